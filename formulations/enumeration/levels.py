"""All labels with one number of customers, and the compiled steps to more labels and to routes.

The labels with the same customers form a chain. Those that also share their last stop all come
from one chain of the level before, so they are made, and compared, together.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Flags, Floats, Ints, Longs
from vrpmodel.codegen.generated import UNDEFINED
from vrpmodel.codegen.jit import compiled, hot, inlined
from vrpmodel.codegen.structs import Struct

from ..common.label_extension import HOME, LabelExtension
from ..common.row_dominance import admit, cost_of
from .ways import count_last_ways, count_ways, drive, has_ways, write_route

SLICE = 500_000  # stops driven before a compiled step hands back control


class Level(NamedTuple):
    """Labels are numbered from 1, so that 0 ends a chain and marks a free place in the table."""

    states: Floats  # by label and slot
    paths: Ints  # by label and position: its customers
    ways: Ints  # likewise, the way to each; no columns where there is only one
    tags: Longs  # scratch space for a new label: its parent × ways + its last way
    links: Ints  # by label: the next of its chain
    table: Ints  # the first label of each chain, by a hash of its customers


class RouteEvaluator(Struct):
    """An exception from a function of the route passes through a struct's field, not a tuple's."""

    evaluate_route: Callable[[Floats, int, Ints, Floats], float]


class EnumerationScope(NamedTuple):
    """The customers that one vehicle type may visit."""

    vehicle_type: int
    customers: Ints
    codes: Longs  # by place: random bits, which add up to the hash of a set (Zobrist, 1970)
    inside: Flags  # by place: scratch space, false between uses
    member: Ints  # by place: its pickup, or else itself
    group: Ints  # by place; empty where every request is a single customer


def empty_level(extension: LabelExtension, stops: int, labels: int, chains: int) -> Level:
    """Allocate so many labels and one spare. Memory is only used as it is written."""
    return Level(
        states=np.empty((labels + 2, extension.n_slots)),
        paths=np.empty((labels + 2, stops), dtype=np.int32),
        ways=np.empty((labels + 2, stops if has_ways(extension) else 0), dtype=np.int32),
        tags=np.empty(labels + 2, dtype=np.int64),
        links=np.zeros(labels + 2, dtype=np.int32),
        table=np.zeros(2 ** math.ceil(math.log2(1.5 * chains + 2)), dtype=np.int32),
    )


@hot
def grow(
    extension: LabelExtension,
    subproblem: EnumerationScope,
    old: Level,
    chains: Ints,
    new: Level,
    end: int,
) -> tuple[int, int]:
    """Extend a slice of the chains by each customer, into the labels from `end` on.

    Returns how many chains are done, and the new end. That is `len(new.links)` if room ran out.
    """
    inside = subproblem.inside
    done = work = 0
    while done < len(chains) and work < SLICE:
        first, code = chains[done], 0
        for stop in old.paths[first]:
            inside[stop] = True
            code ^= subproblem.codes[stop]
        for stop in subproblem.customers:
            if not inside[stop] and _may_follow(subproblem, old.paths[first], stop):
                begin = end
                end, tried = _extend_chain(
                    extension, subproblem.vehicle_type, old, first, stop, new, begin
                )
                work += tried
                if end == len(new.links):
                    return done, end
                if end > begin:
                    _link(new, begin, end, code ^ subproblem.codes[stop], inside, stop)
        for stop in old.paths[first]:
            inside[stop] = False
        done += 1
    return done, end


@inlined
def _extend_chain(
    extension: LabelExtension,
    vehicle_type: int,
    old: Level,
    label: int,
    stop: int,
    new: Level,
    begin: int,
) -> tuple[int, int]:
    """Extend a chain to a stop. Return the end of the surviving labels, and how many were tried."""
    order, depth = extension.labels, old.paths.shape[1]
    end, tried, ways = begin, 0, count_ways(extension, depth)
    while label and end < len(new.links):
        last = old.paths[label, depth - 1] if depth else HOME
        for way in range(ways):
            alive = drive(
                extension, vehicle_type, old.states, label, last, way, stop, new.states, end
            )
            # A cost that is no longer finite stays so, and must not dominate another.
            if alive and (not order.applies or math.isfinite(cost_of(order, new.states, end))):
                new.tags[end - begin] = label * ways + way
                end = begin + admit(order, new.states[begin:], new.tags, 0, end - begin)
                if end == len(new.links):
                    break
        label = old.links[label]
        tried += ways
    for child in range(begin, end):
        parent, way = divmod(new.tags[child - begin], ways)
        for position in range(depth):
            new.paths[child, position] = old.paths[parent, position]
        new.paths[child, depth] = stop
        if new.ways.shape[1]:
            for position in range(depth):
                new.ways[child, position] = old.ways[parent, position]
            new.ways[child, depth] = way
    return end, tried


@inlined
def _may_follow(subproblem: EnumerationScope, path: Ints, stop: int) -> bool:
    """A delivery follows its pickup, and no customer follows another member of its group."""
    if len(subproblem.group) == 0:
        return True
    member = subproblem.member[stop]
    allowed = member == stop
    for place in path:
        if subproblem.group[place] == subproblem.group[stop]:
            allowed = place == member
            break
    return bool(allowed)


@inlined
def _link(level: Level, begin: int, end: int, code: int, inside: Flags, stop: int) -> None:
    """Put labels into the chain of their customers: those `inside`, and `stop`."""
    mask = len(level.table) - 1
    place = code & mask
    while level.table[place] and not _stays_within(level.paths[level.table[place]], inside, stop):
        place = (place + 1) & mask
    for label in range(begin, end):
        level.links[label] = level.table[place]
        level.table[place] = label


@inlined
def _stays_within(path: Ints, inside: Flags, stop: int) -> bool:
    within = True
    for place in path:
        within &= inside[place] or place == stop
    return within


@hot
def close(
    extension: LabelExtension,
    evaluator: RouteEvaluator,
    vehicle_type: int,
    level: Level,
    chains: Ints,
    values: Floats,
    tags: Longs,
    end: int,
) -> tuple[int, int]:
    """Evaluate the labels of a slice of the chains as whole routes, and keep those worth having.

    A route's cost and measures go into `values`, from `end` on. Its tag is its label × ways +
    its last way. Returns how many chains are done, and the new end. That is
    `len(tags)` if room ran out.
    """
    row, ways = extension.row, count_last_ways(extension)
    done = work = 0
    while done < len(chains) and work < SLICE:
        label, begin = chains[done], end
        while label:
            for way in range(ways):
                length = write_route(extension, level.paths[label], level.ways[label], way)
                stops = extension.stops[:length]
                values[end, 0] = evaluator.evaluate_route(
                    extension.numbers, vehicle_type, stops, row
                )
                allowed = values[end, 0] < UNDEFINED
                for violation in range(extension.n_violations):
                    allowed &= row[violation] == 0
                if allowed:
                    for measure in range(extension.n_measures):
                        values[end, 1 + measure] = row[extension.n_violations + measure]
                    tags[end] = label * ways + way
                    end = admit(extension.routes, values, tags, begin, end)
                    if end == len(tags):
                        return done, end
                work += len(stops)
            label = level.links[label]
        done += 1
    return done, end


@compiled
def dive(
    extension: LabelExtension, subproblem: EnumerationScope, draws: Floats, enough: float
) -> float:
    """One random estimate of the number of labels, low on average (after Knuth, 1975).

    The product of the choices along a random path estimates the sequences of each length. Where
    labels compete, all orders of the stops before the last are taken to leave a single label.
    """
    states = np.empty((2, extension.n_slots))
    left, vehicle_type = subproblem.customers.copy(), subproblem.vehicle_type
    choices = np.empty((len(left), 2), dtype=np.int64)
    last, at_level, total = HOME, 1.0, 0.0
    for depth in range(len(left)):
        count = 0
        for i in range(depth, len(left)):
            if not _may_follow(subproblem, left[:depth], left[i]):
                continue
            for way in range(count_ways(extension, depth)):
                if drive(extension, vehicle_type, states, 0, last, way, left[i], states, 1):
                    choices[count, 0], choices[count, 1] = i, way
                    count += 1
                    break
        at_level *= count / max(depth, 1) if extension.labels.applies else count
        total += at_level
        if at_level < 1e-3 or total > enough:
            break
        chosen, way = choices[int(draws[depth] * count)]
        left[depth], left[chosen] = left[chosen], left[depth]
        drive(extension, vehicle_type, states, 0, last, way, left[depth], states, 0)
        last = left[depth]
    return total
