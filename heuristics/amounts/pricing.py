"""The value of a plan with amounts, by the compiled rules and the costs of the units."""

import math

from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.jit import hot, inlined

from ..evaluation.cost_evaluator import add_measures, clear_measures, evaluate_plan_rules
from ..evaluation.route_labelling import label_route
from .network import NO_ARC
from .plan import Plan

NO_PLACE = 0
EXCESS = -1  # the entry of the network in `weights` and `violations`


@inlined
def gather(
    plan: Plan, route: int, vehicle_type: int, after: int, place: int, units: int
) -> tuple[Ints, float]:
    """Return a route's stops with their calls and choices, and what its units cost.

    A further visit, which brings `units` to `place`, follows the arc `after`.
    """
    network, length, cost = plan.network, 0, 0.0
    previous, number = NO_ARC, network.nodes[route].first_out
    while True:
        if place != NO_PLACE and previous == after:
            length = _add_stop(plan, vehicle_type, length, place, units)
            cost += plan.limits.unit_cost[vehicle_type, place] * units
        if number == NO_ARC:
            break
        arc = network.arcs[number]
        if arc.flow:
            length = _add_stop(plan, vehicle_type, length, arc.place, arc.flow)
            cost += arc.cost * arc.flow
        previous, number = number, arc.next_out
    if not (length and plan.labeller.is_needed):
        return plan.stops[:length], cost
    numbers = plan.cost_evaluator.numbers
    length = label_route(plan.labeller, numbers, vehicle_type, plan.stops[:length], math.inf)
    return plan.labeller.labels.route[:length], cost


@inlined
def _add_stop(plan: Plan, vehicle_type: int, length: int, place: int, units: int) -> int:
    plan.stops[length] = place
    if len(plan.amount_at):
        plan.cost_evaluator.numbers[plan.amount_at[vehicle_type, place]] = units * plan.limits.unit
    return length + 1


@hot
def price_route(
    plan: Plan, route: int, vehicle_type: int, after: int, place: int, units: int, row: Floats
) -> float:
    """Return the cost of the route that `gather` gives, and fill its row."""
    stops, cost = gather(plan, route, vehicle_type, after, place, units)
    evaluator = plan.cost_evaluator
    plan.stops_priced += len(stops)
    if len(stops):
        return cost + evaluator.evaluate_route(evaluator.numbers, vehicle_type, stops, row)
    for q in range(evaluator.n_route_requirements):
        row[q] = 0.0
    clear_measures(evaluator, row[evaluator.n_route_requirements :])
    return 0.0


@inlined
def refresh(plan: Plan, route: int) -> None:
    node, row = plan.network.nodes[route], plan.rows[route - plan.first_route]
    if node.is_changed:
        node.cost = price_route(plan, route, node.vehicle_type, NO_ARC, NO_PLACE, 0, row)
        node.is_changed = False


@inlined
def penalty(plan: Plan, violations: Floats, first: int, end: int) -> float:
    total = 0.0
    for q in range(first, end):
        total += plan.weights[q] * violations[q]
    return total


@hot
def price_across_routes(plan: Plan, replaced: int, customer: int, units: int) -> float:
    """Return the charges across routes, and fill their violations.

    Unless `replaced` is 0, `plan.row` stands for that route, and the customer gets `units` more.
    """
    network, evaluator = plan.network, plan.cost_evaluator
    clear_measures(evaluator, plan.measures)
    for route in range(plan.first_route, network.n_nodes):
        if network.nodes[route].n_out and route != replaced:
            refresh(plan, route)
            add_measures(evaluator, plan.rows[route - plan.first_route], plan.measures)
    if replaced:
        add_measures(evaluator, plan.row, plan.measures)
    for k in range(len(plan.received_at)):
        read, node = plan.received_at[k, 0], network.nodes[plan.received_at[k, 0]]
        received = network.arcs[node.up].flow + node.excess + (units if read == customer else 0)
        evaluator.numbers[plan.received_at[k, 1]] = received * plan.limits.unit
    return evaluate_plan_rules(evaluator, plan.measures, plan.violations)


@hot
def plan_value(plan: Plan) -> float:
    """Return the penalised cost, and set `cost` and `violations` but for the network's excess."""
    network, evaluator, cost = plan.network, plan.cost_evaluator, 0.0
    for q in range(evaluator.n_route_requirements):
        plan.violations[q] = 0.0
    for route in range(plan.first_route, network.n_nodes):
        if network.nodes[route].n_out:
            refresh(plan, route)
            cost += network.nodes[route].cost
            for q in range(evaluator.n_route_requirements):
                plan.violations[q] += plan.rows[route - plan.first_route, q]
    if evaluator.has_plan_rules:
        cost += price_across_routes(plan, 0, 0, 0)
    for request in plan.options.flexible:
        cost += plan.options.price[plan.taken[request]]
    plan.cost = cost
    return cost + penalty(plan, plan.violations, 0, len(plan.weights))
