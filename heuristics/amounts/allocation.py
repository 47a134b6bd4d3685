"""Loading given routes into a plan, and choosing the amounts for them."""

from vrpmodel.arrays import Ints, Longs
from vrpmodel.codegen.jit import hot, inlined

from ..primitives.randomness import Random
from .cancelling import minimise_cost
from .network import NO_ARC, settle_all
from .plan import Plan, add_visit, has_space, node_of, open_route, remove_empty_visits, take_option
from .pricing import EXCESS, plan_value
from .trading import trade

IDLE_ROUNDS = 3  # The trades end after this many rounds in a row without a gain,
MAX_ROUNDS = 30  # or after this many in all.


@hot
def load(plan: Plan, stops: Ints, starts: Ints, vehicle_types: Ints, units: Longs) -> None:
    """Add routes to an empty plan, without the visits and routes that the limits rule out.

    `units` is by stop, and may be empty.
    """
    _take_options(plan, stops, starts, vehicle_types)
    for r, vehicle_type in enumerate(vehicle_types):
        route, last = 0, NO_ARC
        if plan.used[vehicle_type] >= plan.limits.count[vehicle_type]:
            continue
        for k in range(starts[r], starts[r + 1]):
            if has_space(plan) and _may_visit(plan, route, vehicle_type, stops[k]):
                route = route or open_route(plan, vehicle_type)
                last = add_visit(plan, route, last, stops[k], units[k] if len(units) else 0)


@inlined
def _may_visit(plan: Plan, route: int, vehicle_type: int, place: int) -> bool:
    network, customer = plan.network, node_of(plan, vehicle_type, place)
    node = network.nodes[customer]
    return bool(
        plan.limits.visit_most[vehicle_type, place] > 0
        and network.arcs[node.up].upper > 0
        and node.n_in < plan.limits.visits[customer]
        and not (node.n_in and network.arcs[node.first_in].tail == route)
    )


@inlined
def _take_options(plan: Plan, stops: Ints, starts: Ints, vehicle_types: Ints) -> None:
    """Give each request the option that covers most of its visits, and lacks fewest."""
    network, options = plan.network, plan.options
    if not len(options.flexible):
        return
    network.stamp += 1
    for r, vehicle_type in enumerate(vehicle_types):
        for place in stops[starts[r] : starts[r + 1]]:
            network.reached[node_of(plan, vehicle_type, place)].stamp = network.stamp
    for request in options.flexible:
        chosen, most = 0, -(2**60)
        for option in range(options.first[request], options.first[request + 1]):
            fit = 0
            for node in options.nodes[options.first_node[option] : options.first_node[option + 1]]:
                is_visited = network.reached[node].stamp == network.stamp
                fit += len(options.nodes) if is_visited else -int(plan.limits.least[node] > 0)
            if fit > most:
                chosen, most = option, fit
        take_option(plan, request, chosen)


@hot
def choose_amounts(plan: Plan, rng: Random) -> float:
    """Find good amounts for the plan's routes, and return its value.

    They are the best if the network states all the rules that read amounts.
    """
    network = plan.network
    plan.violations[EXCESS] = settle_all(network)
    if plan.limits.cost_tolerance:
        minimise_cost(network, plan.limits.cost_tolerance)
    value, idle = plan_value(plan), 0
    for _ in range(MAX_ROUNDS if plan.reads_amounts else 0):
        before = value
        for route in range(plan.first_route, network.n_nodes):
            value = trade_on(plan, route, value, rng)
        idle = idle + 1 if value == before else 0
        if idle == IDLE_ROUNDS:
            break
    remove_empty_visits(plan, True)
    return settled_value(plan)


@hot
def settled_value(plan: Plan) -> float:
    """Repair the flow as far as the visits allow, and return the plan's value."""
    plan.violations[EXCESS] = settle_all(plan.network)
    remove_empty_visits(plan, False)
    return plan_value(plan)


@hot
def trade_on(plan: Plan, route: int, value: float, rng: Random) -> float:
    """Try one trade for each visit of a route, given the plan's value. Return the new value."""
    number = plan.network.nodes[route].first_out
    while number:
        value = trade(plan, number, value, rng)
        number = plan.network.arcs[number].next_out
    return value
