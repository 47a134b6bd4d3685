"""Letting a user's operator rewrite one string of a plan, and holding it to a rearrangement."""

from collections.abc import Callable

import numpy as np

from vrpmodel.arrays import Ints
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.structs import Struct

from ...primitives.compiling import copy
from ..encoding.edits import evaluate_again
from ..encoding.plans import last_separator, next_separator
from ..encoding.population import Population

IDLE, MOVING, CROSSING = range(3)
ABSENT = -1


class NoRearrangementError(Exception):
    """`Own` holds what was given and what came back."""


class Own(Struct):
    """The user's functions, and the copies that they work on."""

    move: Callable[[Ints, np.random.Generator], None]
    crossover: Callable[[Ints, Ints, Ints, np.random.Generator], None]
    rng: np.random.Generator
    given: Ints  # the string as it was
    mother: Ints
    father: Ints
    result: Ints
    position: Ints  # by symbol, in `given`; the separators count from the end
    n_places: int
    length: int = 0
    state: int = IDLE


@hot
def move_by_own(population: Population, own: Own, plan: int, period: int) -> bool:
    """An edit, like an exchange. Only the routes that have changed are evaluated."""
    length, journal = population.lengths[plan, period], population.journal
    string, old, new = population.strings[plan, period], own.given[:length], own.result[:length]
    copy(string[:length], old)
    copy(old, new)
    own.state, own.length = MOVING, length
    own.move(new, own.rng)
    first, last = 0, length - 1
    while first < length and new[first] == old[first]:
        first += 1
    if first == length:
        own.state = IDLE
        return False
    while new[last] == old[last]:
        last -= 1
    _require_rearranged(own, first, last + 1)

    copy(population.totals[plan], journal.totals)
    copy(old, journal.string)
    journal.rewritten = period
    copy(new, string)
    head = last_separator(string, first - 1)
    while head <= last:
        end = next_separator(string, head)
        was = head if head < first or old[head] == new[head] else own.position[string[head]]
        if not _is_same_route(old, was, new[head:end]):
            evaluate_again(population, plan, string, head)
        head = end
    return True


@inlined
def _is_same_route(old: Ints, head: int, route: Ints) -> bool:
    end = head + len(route)
    if end > len(old) or (end < len(old) and old[end] >= 0):
        return False
    for k in range(1, len(route)):  # noqa: SIM110
        if old[head + k] != route[k]:
            return False
    return True


@hot
def cross_by_own(population: Population, own: Own, child: int, father: int) -> None:
    """The child is a copy of its mother, and is left to be evaluated."""
    for period in range(population.lengths.shape[1]):
        length = population.lengths[child, period]
        if length == 0:
            continue
        string, new = population.strings[child, period, :length], own.result[:length]
        copy(string, own.given)
        copy(string, own.mother)
        fathers = population.strings[father, period, : population.lengths[father, period]]
        _align(own, string, fathers)
        for k in range(length):
            new[k] = 0 if k else string[0]
        own.state, own.length = CROSSING, length
        own.crossover(own.mother[:length], own.father[:length], new, own.rng)
        _require_rearranged(own, int(new[0] == string[0]), length)
        copy(new, string)


@inlined
def _align(own: Own, mother: Ints, father: Ints) -> None:
    """Write the father's string with the mother's entries, from her first separator on.

    A customer that only she has follows the same entry as in her string.
    """
    position, is_shared = own.position, own.result
    for symbol in father:
        position[symbol] = ABSENT
    for k, symbol in enumerate(mother):
        position[symbol], is_shared[k] = k, 0
    start = 0
    for k, symbol in enumerate(father):
        if position[symbol] != ABSENT:
            is_shared[position[symbol]] = 1
        if symbol == mother[0]:
            start = k
    written = 0
    for step in range(len(father)):
        k = position[father[(start + step) % len(father)]]
        while k != ABSENT:
            own.father[written] = mother[k]
            written += 1
            k = k + 1 if k + 1 < len(mother) and not is_shared[k + 1] else ABSENT


@inlined
def _require_rearranged(own: Own, first: int, end: int) -> None:
    """Between these positions. Afterwards `position` says where each entry that moved was."""
    old, new, position = own.given, own.result, own.position
    if first == 0:
        raise NoRearrangementError
    moved = 0
    for k in range(first, end):
        if old[k] != new[k]:
            own.mother[moved], position[old[k]] = k, ~k
            moved += 1
    for k in own.mother[:moved]:
        symbol = new[k]
        if not own.n_places - len(position) <= symbol < own.n_places or position[symbol] >= ABSENT:
            raise NoRearrangementError
        position[symbol] = ~position[symbol]
    own.state = IDLE
