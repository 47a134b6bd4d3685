"""Insertions under links, which may delay other routes (compare Masson, Lehuédé and Péton, 2013).

The scans read the link table as it stands. Where a delay can only add cost, they give a lower
bound. So the positions are tried in the order of that bound: the insertion's delay is passed along
routes and links, until it dies out in some slack, costs too much, or comes back in a cycle.
"""

import math
from typing import Any

import numpy as np

from vrpmodel.arrays import Ints
from vrpmodel.codegen.jit import hot, inlined

from ...evaluation.cost_evaluator import add_measures, clear_measures, evaluate_plan_rules
from ...primitives.compiling import copy
from ...primitives.randomness import Random, uniform
from ...whole_plans.links import (
    UNSERVED,
    Links,
    begin,
    dequeue,
    enqueue,
    evaluate,
    gather,
    notify,
    roll_back,
    settle,
)
from .insertion import MAX_TRIED
from .linking import UNCHANGED
from .routes import NOWHERE
from .screening import THOROUGH_RATE, read_proposal, write_proposal, write_proposed_route
from .solution import Solution, refresh, route_value, touch, try_routes

TRIES = 12  # Once a position has been found, an insertion tries at most this many.
CYCLE = 1e25  # An insertion that closes a cycle of waits seems to add this much.
# A cycle is assumed once the new customer's times have risen this often. Waits that are no plain
# differences may settle by and by.
RISES, SLOW_RISES = 2, 30
FADING = 0.999  # `linking.error` fades by this factor with each trial.


@hot
def try_linked_routes(solution: Solution, candidates: Ints, rng: Random) -> None:
    """Update the query if a candidate route has a cheaper position for its customer."""
    linking, query = solution.linking, solution.inserter.query
    if linking.has_cycle or len(linking.links.linked) == 0 or len(candidates) == 0:
        try_routes(solution, candidates, rng)
        return
    best, proposal = linking.proposals[0], linking.proposals[1]
    is_thorough = uniform(rng) * len(solution.routes.where) ** 2 < THOROUGH_RATE
    margin = math.inf if is_thorough else linking.error
    read_proposal(query, best)
    while query.n_tried < MAX_TRIED:
        query.delta, query.route = best.delta + margin, NOWHERE
        _scan(solution, candidates, rng)
        if query.route == NOWHERE:
            break
        read_proposal(query, proposal)
        delta, rounding = _trial(solution, proposal, best.delta + margin), 1e-9 * abs(query.delta)
        linking.error = max(FADING * linking.error, proposal.delta - delta - rounding - 1e-9)
        if delta < best.delta:
            linking.proposals[0] = proposal
            best.delta = delta
        query.tried[query.n_tried] = proposal.key
        query.n_tried += 1
        has_tried_enough = query.is_hurried or (query.n_tried >= TRIES and not is_thorough)
        if best.delta + margin <= proposal.delta + rounding + 1e-9:
            break
        if has_tried_enough and best.delta < CYCLE:
            break
    query.n_tried = 0
    write_proposal(best, query)


@inlined
def _scan(solution: Solution, candidates: Ints, rng: Random) -> None:
    """Find the position with the least bound, among those that have not been tried."""
    links, query = solution.linking.links, solution.inserter.query
    first = solution.routes.info[candidates[0]].period_start
    step = 1 if solution.linking.reads_route else len(candidates)
    for k in range(0, len(candidates), step):
        for place in (query.customer, query.delivery):
            if place:
                links.route_of[first + place] = candidates[k]
                gather(links, first + place)
                links.route_of[first + place] = UNSERVED
        try_routes(solution, candidates[k : k + step], rng)


@inlined
def _trial(solution: Solution, proposal: Any, limit: float) -> float:
    """Return what an insertion adds to the whole plan, or infinity if that seems over the limit."""
    links, routes, query = solution.linking.links, solution.routes, solution.inserter.query
    size = write_proposed_route(routes, query, proposal)
    delta = _propagate(solution, proposal.route, routes.trial[:size], query.customer, limit)
    if delta < CYCLE:
        delta += _plan_value(solution) - query.plan_value
    roll_back(links)
    for place in (query.customer, query.delivery):
        links.route_of[routes.info[proposal.route].period_start + place] = UNSERVED
    return delta


@hot
def pass_on_delay(solution: Solution, r: int, customer: int) -> None:
    """Bring the table and the other routes up to date, after an insertion into this route."""
    linking, routes = solution.linking, solution.routes
    if linking.has_cycle or len(linking.links.linked) == 0:
        return
    if (
        _propagate(solution, r, routes.stops[r, : routes.info[r].length], customer, math.inf)
        < CYCLE
    ):
        _refresh_changed(solution)
    else:
        roll_back(linking.links)
        resettle(solution)


@hot
def _propagate(solution: Solution, r: int, visits: Ints, customer: int, limit: float) -> float:
    """Settle the table for a route that has gained a customer, and return what the routes add."""
    links, info = solution.linking.links, solution.routes.info
    first, delivery = info[r].period_start, int(np.int64(solution.requests.delivery[customer]))
    begin(links)
    for place in (customer, delivery):
        links.route_of[first + place] = r if place else UNSERVED
    for place in (customer, delivery):
        gather(links, first + place)
    enqueue(links, r)
    delta, times, rises = 0.0, math.inf, 0
    while links.n_queued:
        other = dequeue(links)
        stops = visits if other == r else solution.routes.stops[other, : info[other].length]
        if len(stops) == 0:
            continue
        evaluate(links, other, info[other].vehicle_type, stops)
        solution.inserter.query.evaluations += len(stops)
        if other == r:
            for place in (customer, delivery):
                notify(links, first, place)
            earlier, times = times, _sum_of_times(links, first + customer)
            rises += times > earlier + 1e-9 * (1 + 1e-5 * abs(earlier))
        most = RISES if links.are_differences else SLOW_RISES
        if rises >= most or links.rounds[other] > links.max_rounds:
            return CYCLE
        delta = _added(solution)
        if delta > limit and not links.is_queued[other]:
            return math.inf
    return delta


@inlined
def _sum_of_times(links: Links, row: int) -> float:
    total, n_shared = 0.0, len(links.is_time)
    for k in range(n_shared):
        value = links.table[row, n_shared + k]
        total += value if links.is_time[k] and math.isfinite(value) else 0.0
    return total


@inlined
def _added(solution: Solution) -> float:
    """Return the change in the value of the routes that have been evaluated again."""
    links, routes, delta = solution.linking.links, solution.routes, 0.0
    for r in links.evaluated[: links.n_evaluated]:
        new = route_value(solution, links.costs[r], links.rows[r])
        delta += new - route_value(solution, routes.info[r].cost, routes.rows[r])
    return delta


@inlined
def _plan_value(solution: Solution) -> float:
    """Return the charges and penalties of the rules across routes, with those routes' new rows."""
    links, cost_evaluator, measures = (
        solution.linking.links,
        solution.cost_evaluator,
        solution.measures,
    )
    if links.n_evaluated == 1:
        copy(solution.routes.others[links.evaluated[0]], measures)
        add_measures(cost_evaluator, links.rows[links.evaluated[0]], measures)
    elif len(measures):
        clear_measures(cost_evaluator, measures)
        for r in range(solution.n_routes):
            if links.rounds[r] or solution.routes.info[r].length:
                row = links.rows[r] if links.rounds[r] else solution.routes.rows[r]
                add_measures(cost_evaluator, row, measures)
    violations = solution.linking.results
    value = evaluate_plan_rules(cost_evaluator, measures, violations)
    for q in range(cost_evaluator.n_route_requirements, cost_evaluator.n_requirements):
        value += solution.weights[q] * violations[q]
    return value


@hot
def resettle(solution: Solution) -> float:
    """Settle the table from scratch, and return the violation of a cycle, or 0.

    Delays that are only passed on may leave the times too late. This makes them exact.
    """
    linking, routes, n = solution.linking, solution.routes, solution.n_routes
    for r in range(n):
        route = routes.info[r]
        copy(routes.stops[r, : route.length], linking.stops[linking.starts[r] :])
        linking.starts[r + 1] = linking.starts[r] + route.length
        linking.vehicle_types[r] = route.vehicle_type
    violation = settle(linking.links, linking.stops, linking.starts, linking.vehicle_types[:n])
    solution.inserter.query.evaluations += linking.starts[n]
    linking.has_cycle = violation > 0
    _refresh_changed(solution)
    return violation


@hot
def _refresh_changed(solution: Solution) -> None:
    """Refresh each route from its first stop whose inputs have changed."""
    links, where, first = (
        solution.linking.links,
        solution.routes.where,
        solution.linking.first_changed,
    )
    for row in links.logged[: links.n_logged]:
        r = where[row].route
        for column in range(2 * len(links.is_time), links.table.shape[1]):
            if r != NOWHERE and links.table[row, column] != links.old[row, column]:
                first[r] = min(first[r], where[row].position)
    for row in links.logged[: links.n_logged]:
        r = where[row].route
        if r != NOWHERE and first[r] != UNCHANGED:
            touch(solution, r, first[r])
            refresh(solution, r, first[r])
            first[r] = UNCHANGED
