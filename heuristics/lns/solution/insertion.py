"""Incremental evaluation, compiled for each model: the stored states and the best insertion."""

import math
from collections.abc import Callable

import numba
import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.evaluation import drive
from vrpmodel.codegen.generated import (
    BLANK,
    COMBINATIONS,
    HAS_CHOICES,
    HAS_FACILITIES,
    HAS_PAIRS,
    LEG_COST,
    NEEDS_WHOLE_ROUTE,
    RETURNS,
    ROUTE_COMBINATIONS,
    Frame,
    advance,
    begin,
    choosing,
    end_after,
    finish,
    frame_of,
    load,
    order_free_part,
    order_free_plan_part,
    store,
    template,
)
from vrpmodel.codegen.layout import DEPOT
from vrpmodel.codegen.machine import Machine
from vrpmodel.codegen.rules import FLOATS, INT, INTS, Rules
from vrpmodel.codegen.structs import Struct
from vrpmodel.model.visits import AT_RETURN, OF_ROUTE, Visit, combination_of, place_of, visit_to

from ...evaluation.magnitudes import cost_of_big_m
from ...primitives.randomness import Random
from .joint_scans import scan_pair, scan_with_calls
from .routes import Routes, state_row
from .scan import Query, scan

MAX_PLACES_FOR_DETOURS = 128
MAX_TRIED = 48  # A query evaluates at most this many insertions in full, beyond one for each route.
CALLS_TRIED = 4  # Calls at this many facilities are tried beside each customer.


class Inserter(Struct):
    query: Query
    refresh: Callable[[Floats, Routes, int, int], None]
    improve_insertion: Callable[[Floats, Routes, Ints, Floats, Query, Random], None]


def inserter_of(rules: Rules, routes: Routes) -> Inserter:
    """Compile the insertion code, unless the cache has these rules."""
    model = rules.machine.model
    query = Query(
        facilities=np.zeros(min(len(model.facilities), CALLS_TRIED), dtype=np.int32),
        tried=np.zeros(len(routes.info) + 1 + MAX_TRIED, dtype=np.int64),
        first_facility=model.customers.stop,
        max_calls=model.max_calls,
        least_detour=_least_detour(rules.machine),
        big_m=cost_of_big_m(model),
        least_other_cost=rules.machine.least_other_cost(),
    )
    plan, question, rng = map(numba.typeof, (routes, query, np.zeros(1, np.uint64)))
    return Inserter(
        query=query,
        refresh=rules.bind(refresh, FLOATS, plan, INT, INT),
        improve_insertion=rules.bind(improve_insertion, FLOATS, plan, INTS, FLOATS, question, rng),
    )


@template
def refresh(numbers: Floats, routes: Routes, r: int, first: int) -> None:
    """Bring a route's states, cost, row and visits up to date, from position `first` on."""
    route, stops = routes.info[r], routes.stops[r]
    frame = frame_of(numbers, route.vehicle_type)
    if first == 0:
        previous, state = frame[DEPOT], begin(numbers, choosing(frame, stops[0]), BLANK)
        store(routes.states, route.head, state)
    else:
        previous = stops[first - 1]
        state = load(routes.states, state_row(route, first - 1, previous))
    for position in range(first, route.length):
        visit = stops[position]
        state = advance(numbers, frame, state, previous, visit)
        store(routes.states, state_row(route, position, visit), state)
        where = routes.where[route.period_start + place_of(visit, HAS_CHOICES)]
        where.route, where.position = r, position
        previous = visit
    if NEEDS_WHOLE_ROUTE and route.length:
        state = drive(numbers, frame, stops[: route.length], -1, -1)
    elif RETURNS and route.length:
        state = advance(numbers, frame, state, previous, end_after(frame, previous))
    store(routes.states, route.head + 1, state)
    route.cost = finish(numbers, frame, state, routes.rows[r])
    if route.length == 0:
        route.cost = 0.0
        for column in range(routes.rows.shape[1]):
            routes.rows[r, column] = 0.0


@template
def improve_insertion(
    numbers: Floats, routes: Routes, candidates: Ints, weights: Floats, query: Query, rng: Random
) -> None:
    """Update the query if a candidate route has a cheaper position for its customer."""
    violations = routes.rows.shape[1] - routes.others.shape[1]
    for r in candidates:
        route = routes.info[r]
        frame = frame_of(numbers, route.vehicle_type)
        now = route.cost + query.plan_value
        for q in range(violations):
            now += weights[q] * routes.rows[r, q]
        final = load(routes.states, route.head + 1)
        loaded = final
        if HAS_PAIRS and query.delivery:  # only the sums that ignore the order count here
            loaded = advance(numbers, frame, final, query.customer, query.delivery)
        least = order_free_part(numbers, frame, loaded, query.customer, weights)
        least += final[LEG_COST] + query.least_other_cost - now
        if route.length and not HAS_FACILITIES:  # a return or a call would add to the sums too
            least += order_free_plan_part(
                numbers, frame, loaded, query.customer, weights, routes.others, r
            )
        new_stops = 2 if HAS_PAIRS and query.delivery > 0 else 1
        hopeless = route.length and least + query.least_detour * new_stops >= query.delta
        hopeless = hopeless and final[LEG_COST] < query.big_m
        if hopeless or route.length >= routes.stops.shape[1]:
            continue
        for way in range(COMBINATIONS * (1 if route.length else ROUTE_COMBINATIONS)):
            before = query.delta
            if HAS_CHOICES:
                query.trying = _choices(routes, r, way)
            _scan_request(numbers, frame, routes, r, weights, query, rng, now, least)
            if HAS_CHOICES and query.delta < before:
                query.choices = query.trying


@template
def _choices(routes: Routes, r: int, way: int) -> Visit:
    """Encode a new stop's choices. A new route returns with the choices of its one stop."""
    of_route, at_stop = divmod(way, COMBINATIONS)
    at_return, length = at_stop, routes.info[r].length
    if length:
        of_route = combination_of(routes.stops[r, 0], OF_ROUTE)
        at_return = combination_of(routes.stops[r, length - 1], AT_RETURN)
    return visit_to(0, at_stop, at_return, of_route)


@template
def _scan_request(
    numbers: Floats,
    frame: Frame,
    routes: Routes,
    r: int,
    weights: Floats,
    query: Query,
    rng: Random,
    now: float,
    least: float,
) -> None:
    if HAS_PAIRS:  # noqa: SIM102 (numba drops the branch only on a bare constant)
        if query.delivery:
            scan_pair(numbers, frame, routes, r, weights, query, rng, now, least)
            return
    scan(numbers, frame, routes, r, weights, query, rng, now, least)
    if HAS_FACILITIES:
        scan_with_calls(numbers, frame, routes, r, weights, query, rng, now, least)


def _least_detour(machine: Machine) -> float:
    """Return the least that one more stop can add to the cost of a route's legs.

    A large problem, or one with choices, is assumed to satisfy the triangle inequality. Where it
    does not, a good position may be missed, but no value is ever wrong.
    """
    model = machine.model
    if len(model.places) > MAX_PLACES_FOR_DETOURS or not machine.leg_cost.is_static:
        return 0.0 if machine.ranges.of(machine.leg_cost).low >= 0 else -math.inf
    table, size, least = model.tables.of(machine.leg_cost), len(model.places), math.inf
    shape, per_unit = np.zeros((size, size)), 0.0
    for legs in np.broadcast_to(table, (*table.shape[:2], size, size)).reshape(-1, size, size):
        with np.errstate(all="ignore"):
            unit = np.abs(legs).max() or 1.0
            if not np.allclose(legs / unit, shape, rtol=1e-14, atol=0):  # Not just a rate differs.
                shape = legs / unit
                detour = _least_detour_in(legs, model.customers)
                per_unit = detour / unit
            else:
                detour = per_unit * unit
        least = min(least, detour)
    return float(least)


def _least_detour_in(legs: Floats, customers: range) -> float:
    least = math.inf
    for place in customers:
        least = min(least, (legs[:, place, None] + legs[place] - legs).min(), legs[:, place].min())
    return least
