"""The best further visit to a customer: its period, route, position and amount.

A route's room is found by augmenting paths, so it counts what the route can shed to others that
share a customer with it, and what its customers can do without. Routes are tried by rising
detour, until no later one can win.
"""

import math
from typing import Any

from vrpmodel.analysis.amounts.network import ROOT
from vrpmodel.codegen.jit import hot, inlined

from ...primitives.randomness import uniform
from ..network import ANY_DEPTH, NO_ARC, PULL, augment, intake, settle
from ..plan import add_visit, has_space, keep_visit, node_of, open_route
from ..pricing import penalty, price_across_routes, price_route, refresh
from .candidates import NEEDED, PROFITABLE, list_candidates
from .state import Repair, touch


@hot
def insert(repair: Repair, place: int, reason: int) -> int:
    """Make the best further visit, and return its arc, or NO_ARC if there is none."""
    plan, network, best = repair.plan, repair.plan.network, -1
    for everywhere in (False, True):
        if best < 0 and has_space(plan) and (reason == NEEDED or not everywhere):
            count = list_candidates(repair, place, reason, everywhere)
            best = _choose(repair, place, count, reason) if count else -1
    if best < 0:
        return NO_ARC
    candidate = repair.candidates[best]
    route = candidate.route
    if route < plan.first_route:
        route = open_route(plan, candidate.vehicle_type)
        repair.n_closed -= 1
    touch(repair, route)
    repair.slack -= candidate.delta
    number = add_visit(plan, route, candidate.after, place, candidate.units)
    arc = network.arcs[number]
    if reason != NEEDED and uniform(repair.rng) < 0.5:
        keep_visit(plan, number)
    depth, network.depth = network.depth, ANY_DEPTH
    settle(network, route)
    is_short = intake(network, arc.head)[0] > 0
    network.depth = depth if is_short else ANY_DEPTH
    if not (is_short and plan.reads_amounts):  # Those rules may have limited the visit's units.
        settle(network, arc.head)
    network.depth = depth
    return number


@inlined
def _choose(repair: Repair, place: int, count: int, reason: int) -> int:
    """Return the position of the best candidate, or -1."""
    plan, candidates = repair.plan, repair.candidates[:count]
    _find_detours(repair, candidates, place, repair.blink)
    for candidate in candidates:
        candidate.detour = candidate.delta
        bound = candidate.delta - _penalty_of(repair, candidate.route)
        bound = _discounted(repair, candidate, bound)
        if reason == PROFITABLE:
            bound = -math.inf if plan.reads_amounts else bound + _gain(repair, candidate, place)
        candidate.score = _score(repair, bound, candidate.wanted, reason)
    best, least = -1, 0.0 if reason == PROFITABLE else math.inf
    while not (repair.is_hurried and best >= 0):
        first = 0
        for k in range(1, count):
            first = k if candidates[k].score < candidates[first].score else first
        candidate = candidates[first]
        if not candidate.score < least:
            break
        candidate.score = math.inf
        if _evaluate(repair, first, place, reason):
            delta = _discounted(repair, candidate, candidate.delta)
            score = _score(repair, delta, candidate.units, reason)
            if score < least:
                best, least = first, score
    return best


@inlined
def _find_detours(repair: Repair, candidates: Any, place: int, blink: float) -> None:
    plan = repair.plan
    plan.stops_priced += repair.shortest_detours(
        plan.cost_evaluator.numbers,
        plan.network,
        candidates,
        place,
        blink,
        repair.detours,
        repair.rng,
    )


@inlined
def _discounted(repair: Repair, candidate: Any, delta: float) -> float:
    """Make a new route look cheaper while it only replaces one that the ruin has emptied.

    Otherwise the first customers would be cut up to fill all the room that is left.
    """
    is_spare = candidate.route < repair.plan.first_route and repair.n_closed > 0
    return delta - repair.discount * min(delta, candidate.detour) if is_spare else delta


@inlined
def _gain(repair: Repair, candidate: Any, place: int) -> float:
    return float(
        min(repair.plan.limits.unit_cost[candidate.vehicle_type, place], 0.0) * candidate.wanted
    )


@inlined
def _score(repair: Repair, delta: float, units: int, reason: int) -> float:
    if reason == PROFITABLE or not repair.ranks_by_unit:
        return delta
    return (delta + repair.visit_cost) / units if delta > -repair.visit_cost else delta


@inlined
def _penalty_of(repair: Repair, route: int) -> float:
    """Return a route's penalties, which a further visit may cure."""
    plan = repair.plan
    if repair.has_only_leg_costs or route < plan.first_route:
        return 0.0
    refresh(plan, route)
    row = plan.rows[route - plan.first_route]
    return penalty(plan, row, 0, plan.cost_evaluator.n_route_requirements)


@inlined
def _evaluate(repair: Repair, k: int, place: int, reason: int) -> bool:
    """Set a candidate's units and its change in value, or return False if it has no room."""
    plan, network, limits, candidate = (
        repair.plan,
        repair.plan.network,
        repair.plan.limits,
        repair.candidates[k],
    )
    vehicle_type, is_new = candidate.vehicle_type, candidate.route < plan.first_route
    customer, least = node_of(plan, vehicle_type, place), limits.visit_least[vehicle_type, place]
    if network.nodes[customer].n_in + 1 >= limits.visits[customer]:  # No visit can follow.
        least = max(least, -network.nodes[customer].excess)
    units = min(max(candidate.wanted, least), limits.visit_most[vehicle_type, place])
    if is_new:
        units = min(units, limits.route_upper[vehicle_type])
    start = limits.source[vehicle_type] if is_new else candidate.route
    if start != ROOT:
        units = augment(network, start, PULL, units, False)
    if units < least:
        return False
    candidate.units = units
    if is_new or not repair.has_only_leg_costs:
        _evaluate_by_rules(repair, k, place, least)
    if reason == PROFITABLE:
        candidate.delta += limits.unit_cost[vehicle_type, place] * candidate.units
    return True


@hot
def _evaluate_by_rules(repair: Repair, k: int, place: int, least: int) -> None:
    """Find the best position. If it breaks a rule, find the most units that break none."""
    plan, candidate = repair.plan, repair.candidates[k]
    value, violation, units = 0.0, 0.0, candidate.units
    if candidate.route >= plan.first_route:
        value = _penalty_of(repair, candidate.route)
        value, violation = value + plan.network.nodes[candidate.route].cost, value
    if plan.cost_evaluator.has_plan_rules:
        charges, penalties = _across_routes(repair, 0, 0, 0)
        value, violation = value + charges + penalties, violation + penalties
    violation *= 1 + 1e-12
    breaks = _best_position(repair, k, place, units, value) > violation
    if not (breaks and plan.reads_amounts and units > least):
        return
    after, delta = candidate.after, candidate.delta
    if _best_position(repair, k, place, least, value) > violation:
        candidate.after, candidate.delta = after, delta
        return
    while units > least + 1:
        middle = (least + units) // 2
        new, penalties = _value_with(repair, candidate, candidate.after, place, middle)
        if penalties > violation:
            units = middle
        else:
            least, candidate.delta = middle, new - value
    candidate.units = least


@hot
def _best_position(repair: Repair, k: int, place: int, units: int, value: float) -> float:
    """Set a candidate's position and change in value, and return the penalties that it leaves."""
    network, candidate = repair.plan.network, repair.candidates[k]
    _find_detours(repair, repair.candidates[k : k + 1], place, repair.blink)
    shortest, detour = candidate.after, candidate.delta
    new, penalties = _value_with(repair, candidate, shortest, place, units)
    candidate.delta = new - value
    rest = min(candidate.delta - detour, -_penalty_of(repair, candidate.route))
    after, number = NO_ARC, network.nodes[candidate.route].first_out
    for position in range(0 if repair.is_hurried else network.nodes[candidate.route].n_out + 1):
        may_win = repair.detours[position] + rest < candidate.delta and after != shortest
        if may_win and uniform(repair.rng) >= repair.blink:
            new, left = _value_with(repair, candidate, after, place, units)
            if new - value < candidate.delta:
                candidate.after, candidate.delta, penalties = after, new - value, left
        after, number = number, network.arcs[number].next_out
    return penalties


@hot
def _value_with(
    repair: Repair, candidate: Any, after: int, place: int, units: int
) -> tuple[float, float]:
    """Return the value of the route with the visit and of the plan's rules, and its penalties.

    The cost of the new units is left out, since other visits might bring them at a like cost.
    """
    plan, route, vehicle_type = repair.plan, candidate.route, candidate.vehicle_type
    cost = price_route(plan, route, vehicle_type, after, place, units, plan.row)
    cost -= plan.limits.unit_cost[vehicle_type, place] * units
    penalties = penalty(plan, plan.row, 0, plan.cost_evaluator.n_route_requirements)
    if plan.cost_evaluator.has_plan_rules:
        charges, more = _across_routes(repair, route, node_of(plan, vehicle_type, place), units)
        cost, penalties = cost + charges, penalties + more
    return cost + penalties, penalties


@inlined
def _across_routes(repair: Repair, replaced: int, customer: int, units: int) -> tuple[float, float]:
    plan, evaluator = repair.plan, repair.plan.cost_evaluator
    charges = price_across_routes(plan, replaced, customer, units)
    first, end = evaluator.n_route_requirements, evaluator.n_requirements
    return charges, penalty(plan, plan.violations, first, end)
