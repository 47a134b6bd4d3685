"""Settling the link table, whose columns `lowering/links.py` describes.

A route is evaluated again whenever one of its inputs has changed, first in, first out. From times
that are too early, this reaches the earliest schedule, as Bellman and Ford find longest paths.
"""

import math
from collections.abc import Sequence

import numpy as np

from vrpmodel.arrays import Flags, Floats, Ints
from vrpmodel.checker.links import EXTRA_ROUNDS, are_differences
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.rules import Rules
from vrpmodel.codegen.structs import Struct
from vrpmodel.lowering.links import LinkTable, Reading
from vrpmodel.model.visits import place_of

from ..evaluation.cost_evaluator import CostEvaluator

UNSERVED = -1
UNKNOWN = -1e100  # a shared value before its route is evaluated; 0 times it is still a number
SAME_ROUTE, PEAK = int(Reading.SAME_ROUTE), int(Reading.PEAK)


class Links(Struct):
    """A *row* of the table has the number period × places + place."""

    cost_evaluator: CostEvaluator
    table: Floats  # a view of the evaluator's numbers
    blank: Floats  # the row of a place that reads no served customer
    is_time: Flags  # by shared value
    readings: Ints  # by column, as is the next
    shared: Ints
    first_named: Ints  # by place and column: where its customers begin in `named`
    named: Ints
    first_reader: Ints  # by place: where those that read it begin in `readers`
    readers: Ints
    linked: Ints  # the rows that read or are read
    n_places: int
    n_vehicles: int
    has_choices: bool
    has_other_values: bool  # whether some shared value is no time
    are_differences: bool  # whether each wait is a time plus data
    max_rounds: int  # A route that is evaluated more often lies on or behind a cycle.
    route_of: Ints  # by row

    costs: Floats  # by route, as are the next three: from its last evaluation
    rows: Floats
    rounds: Ints
    is_queued: Flags
    queue: Ints  # a ring
    head: int = 0
    n_queued: int = 0
    evaluated: Ints  # the routes whose `rounds` are above 0
    n_evaluated: int = 0
    holds_times: bool = False  # If so, no time is passed on.
    delay: float = 0.0  # the greatest that the last evaluation passed on

    logged: Ints  # the rows that have changed since `begin`
    n_logged: int = 0
    is_logged: Flags  # by row
    old: Floats  # by row: what it was before


def links_of(
    rules: Rules, described: LinkTable, cost_evaluator: CostEvaluator, max_routes: int
) -> Links:
    """Nothing else may use these rules' numbers while the table is being settled."""
    model, table = rules.machine.model, rules.layout.link_table(rules.numbers)
    n_places, width, n_shared = len(model.places), table.shape[1], len(described.is_time)
    inputs = dict(zip(range(2 * n_shared, width), described.inputs, strict=False))
    named: list[Sequence[int]] = [()] * (n_places * width)
    readers: list[set[int]] = [set() for _ in range(n_places if inputs else 0)]
    readings, shared = np.zeros((2, width), dtype=np.int32)
    for column, given in inputs.items():
        readings[column], shared[column] = given.reading, given.shared
        for place, others in given.named.items():
            named[place * width + column] = others
            for other in others:
                readers[other].add(place)
    read = {place for place, found in enumerate(readers) if found}
    places = sorted(read.union(*readers))
    values = {
        (other, shared[entry % width]) for entry, others in enumerate(named) for other in others
    }
    table[:, :n_shared] = UNKNOWN
    is_plain = not inputs or are_differences(model)
    return Links(
        cost_evaluator=cost_evaluator,
        table=table,
        blank=table[0].copy(),
        is_time=np.array(described.is_time, dtype=bool),
        readings=readings,
        shared=shared,
        first_named=_ints(np.cumsum([0, *map(len, named)])),
        named=_ints([other for others in named for other in others]),
        first_reader=_ints(np.cumsum([0, *map(len, readers)])),
        readers=_ints([reader for found in readers for reader in sorted(found)]),
        linked=_ints([day * n_places + p for day in range(model.periods) for p in places]),
        n_places=n_places,
        n_vehicles=len(model.fleet),
        has_choices=model.has_choices,
        has_other_values=not all(described.is_time),
        are_differences=is_plain,
        max_rounds=len(values) + 2 + (0 if is_plain else EXTRA_ROUNDS),
        route_of=np.full(len(table), UNSERVED, dtype=np.int32),
        costs=np.zeros(max_routes),
        rows=np.zeros(
            (max_routes, cost_evaluator.n_route_requirements + len(cost_evaluator.is_peak))
        ),
        rounds=np.zeros(max_routes, dtype=np.int32),
        is_queued=np.zeros(max_routes, dtype=bool),
        queue=np.zeros(max_routes, dtype=np.int32),
        evaluated=np.zeros(max_routes, dtype=np.int32),
        logged=np.zeros(len(table), dtype=np.int32),
        is_logged=np.zeros(len(table), dtype=bool),
        old=np.zeros_like(table),
    )


def _ints(values: object) -> Ints:
    return np.array(values, dtype=np.int32)


@hot
def settle(links: Links, stops: Ints, starts: Ints, vehicle_types: Ints) -> float:
    """Fill the table for a plan, from scratch. Return 0, or a violation if waits form a cycle.

    In that case the table is left blank. The violation grows with the length of the cycle.
    """
    begin(links)
    _blank_rows(links)
    if len(links.linked) == 0:
        return 0.0
    for r in range(len(vehicle_types)):
        first = period_start(links, vehicle_types[r])
        for visit in stops[starts[r] : starts[r + 1]]:
            links.route_of[first + place_of(visit, links.has_choices)] = r
    # A wait may fall with a value that is no time, so those are settled first.
    for stage in range(0 if links.has_other_values else 1, 2):
        links.holds_times = stage == 0
        _clear_queue(links)
        for row in links.linked:
            if links.route_of[row] != UNSERVED:
                gather(links, row)
                enqueue(links, links.route_of[row])
        while links.n_queued:
            r = dequeue(links)
            evaluate(links, r, vehicle_types[r], stops[starts[r] : starts[r + 1]])
            if links.rounds[r] > links.max_rounds:
                violation = 1.0 + links.n_queued + min(links.delay, 1e30)
                links.holds_times = False
                _clear_queue(links)
                _blank_rows(links)
                return violation
    return 0.0


@hot
def begin(links: Links) -> None:
    """Start a new log of the changed rows, with no route queued or evaluated."""
    for row in links.logged[: links.n_logged]:
        links.is_logged[row] = False
    links.n_logged = 0
    _clear_queue(links)


@hot
def roll_back(links: Links) -> None:
    """Put back the rows that have changed since `begin`."""
    for row in links.logged[: links.n_logged]:
        for column in range(links.table.shape[1]):
            links.table[row, column] = links.old[row, column]


@inlined
def _clear_queue(links: Links) -> None:
    while links.n_queued:
        dequeue(links)
    for r in links.evaluated[: links.n_evaluated]:
        links.rounds[r] = 0
    links.n_evaluated = 0


@inlined
def _blank_rows(links: Links) -> None:
    for row in links.linked:
        _log(links, row)
        links.route_of[row] = UNSERVED
        for column in range(len(links.blank)):
            links.table[row, column] = links.blank[column]


@inlined
def _log(links: Links, row: int) -> None:
    if not links.is_logged[row]:
        links.is_logged[row], links.logged[links.n_logged] = True, row
        links.n_logged += 1
        for column in range(links.table.shape[1]):
            links.old[row, column] = links.table[row, column]


@inlined
def period_start(links: Links, vehicle_type: int) -> int:
    return vehicle_type // links.n_vehicles * links.n_places


@inlined
def enqueue(links: Links, r: int) -> None:
    if not links.is_queued[r]:
        end = links.head + links.n_queued
        links.queue[end if end < len(links.queue) else end - len(links.queue)] = r
        links.is_queued[r] = True
        links.n_queued += 1


@inlined
def dequeue(links: Links) -> int:
    r = links.queue[links.head]
    links.head = links.head + 1 if links.head + 1 < len(links.queue) else 0
    links.is_queued[r] = False
    links.n_queued -= 1
    return int(r)


@hot
def evaluate(links: Links, r: int, vehicle_type: int, visits: Ints) -> None:
    """Evaluate a route, and queue those that read a value which has changed on it."""
    cost_evaluator, table, n_shared = links.cost_evaluator, links.table, len(links.is_time)
    if links.rounds[r] == 0:
        links.evaluated[links.n_evaluated] = r
        links.n_evaluated += 1
    links.rounds[r] += 1
    numbers, first, links.delay = cost_evaluator.numbers, period_start(links, vehicle_type), 0.0
    links.costs[r] = cost_evaluator.evaluate_route(numbers, vehicle_type, visits, links.rows[r])
    for visit in visits:
        place = place_of(visit, links.has_choices)
        if links.first_reader[place] == links.first_reader[place + 1]:
            continue
        row, has_changed = first + place, False
        for k in range(n_shared):
            old, new = table[row, k], table[row, n_shared + k]
            if _differ(old, new) and not (links.holds_times and links.is_time[k]):
                _log(links, row)
                table[row, k], has_changed = new, True
                links.delay = new - old if new - old > links.delay else links.delay
        if has_changed:
            notify(links, first, place)


@inlined
def _differ(old: float, new: float) -> bool:
    """Rounding must not count, or two customers that wait for each other would never settle."""
    if math.isfinite(old + new):
        return abs(new - old) > 1e-10 + 4e-15 * abs(new)
    return old != new and not (math.isnan(old) and math.isnan(new))


@hot
def notify(links: Links, first: int, place: int) -> None:
    """Update the inputs of the served customers that read a place, and queue their routes."""
    for reader in links.readers[links.first_reader[place] : links.first_reader[place + 1]]:
        r = links.route_of[first + reader]
        if r != UNSERVED and gather(links, first + reader):
            enqueue(links, r)


@hot
def gather(links: Links, row: int) -> bool:
    """Compute the inputs of a row, and return whether any has changed."""
    table, width, has_changed = links.table, links.table.shape[1], False
    place = row if row < links.n_places else row % links.n_places
    for column in range(2 * len(links.is_time), width):
        entry, reading = place * width + column, links.readings[column]
        value, is_first = links.blank[column], True
        for k in range(links.first_named[entry], links.first_named[entry + 1]):
            other = row - place + links.named[k]
            if links.route_of[other] == UNSERVED:
                continue
            if reading == PEAK:
                found = table[other, links.shared[column]]
                value, is_first = found if is_first or found > value else value, False
            elif reading != SAME_ROUTE or links.route_of[other] == links.route_of[row]:
                value = 1.0
        if value != table[row, column]:
            _log(links, row)
            table[row, column], has_changed = value, True
    return has_changed
