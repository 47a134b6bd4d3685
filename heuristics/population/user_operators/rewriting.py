"""Letting a user's operator rewrite a string, and checking that the result is a permutation."""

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
    """An operator's result is no permutation of its input. `UserOperators` holds both."""


class UserOperators(Struct):
    """This holds the user's functions, and the copies of strings that they work on."""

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
def apply_user_move(population: Population, user: UserOperators, plan: int, period: int) -> bool:
    """Apply the user's move as an edit that can be undone, and evaluate the changed routes."""
    length, journal = population.lengths[plan, period], population.journal
    string, old, new = population.strings[plan, period], user.given[:length], user.result[:length]
    copy(string[:length], old)
    copy(old, new)
    user.state, user.length = MOVING, length
    user.move(new, user.rng)
    first, last = 0, length - 1
    while first < length and new[first] == old[first]:
        first += 1
    if first == length:
        user.state = IDLE
        return False
    while new[last] == old[last]:
        last -= 1
    _require_rearranged(user, first, last + 1)

    copy(population.totals[plan], journal.totals)
    copy(old, journal.string)
    journal.rewritten = period
    copy(new, string)
    head = last_separator(string, first - 1)
    while head <= last:
        end = next_separator(string, head)
        was = head if head < first or old[head] == new[head] else user.position[string[head]]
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
def apply_user_crossover(
    population: Population, user: UserOperators, child: int, father: int
) -> None:
    """Cross `child`, a copy of its mother, with `father`. The caller evaluates the result."""
    for period in range(population.lengths.shape[1]):
        length = population.lengths[child, period]
        if length == 0:
            continue
        string, new = population.strings[child, period, :length], user.result[:length]
        copy(string, user.given)
        copy(string, user.mother)
        fathers = population.strings[father, period, : population.lengths[father, period]]
        _align(user, string, fathers)
        for k in range(length):
            new[k] = 0 if k else string[0]
        user.state, user.length = CROSSING, length
        user.crossover(user.mother[:length], user.father[:length], new, user.rng)
        _require_rearranged(user, int(new[0] == string[0]), length)
        copy(new, string)


@inlined
def _align(user: UserOperators, mother: Ints, father: Ints) -> None:
    """Write the father's string with the mother's entries, from her first separator on.

    A customer that only she has follows the same entry as in her string.
    """
    position, is_shared = user.position, user.result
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
            user.father[written] = mother[k]
            written += 1
            k = k + 1 if k + 1 < len(mother) and not is_shared[k + 1] else ABSENT


@inlined
def _require_rearranged(user: UserOperators, first: int, end: int) -> None:
    """Raise an error unless the result is a permutation between these positions.

    Afterwards, `position` gives the old position of each entry that moved.
    """
    old, new, position = user.given, user.result, user.position
    if first == 0:
        raise NoRearrangementError
    moved = 0
    for k in range(first, end):
        if old[k] != new[k]:
            user.mother[moved], position[old[k]] = k, ~k
            moved += 1
    for k in user.mother[:moved]:
        symbol = new[k]
        if (
            not user.n_places - len(position) <= symbol < user.n_places
            or position[symbol] >= ABSENT
        ):
            raise NoRearrangementError
        position[symbol] = ~position[symbol]
    user.state = IDLE
