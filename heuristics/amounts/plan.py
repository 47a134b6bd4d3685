"""A plan with amounts, its edits and its copies.

A route is a node of the flow network, and its visits are its outgoing arcs, in order. Each leads to
the node of a customer in a period, and its flow is the amount in whole units. A visit whose flow is
0 counts as not made. Calls at facilities and choices are placed whenever a route is evaluated.
"""

from typing import Any

from vrpmodel.arrays import Floats, Ints, Longs
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.structs import Struct

from ..evaluation.cost_evaluator import CostEvaluator
from ..evaluation.route_labelling import RouteLabeller
from ..primitives.compiling import copy
from .network import NO_ARC, Network, add_arc, move, release, remove_arc, set_limits


class Limits(Struct):
    """These are the limits on amounts, in whole units, and what a unit costs."""

    unit: float
    visit_least: Longs  # by vehicle type and place, as are the next two
    visit_most: Longs
    unit_cost: Floats
    source: Longs  # by vehicle type, as are the next three
    route_lower: Longs
    route_upper: Longs
    count: Longs
    least: Longs  # by the node of a customer, as are the next two
    most: Longs
    visits: Floats
    cost_tolerance: float  # It is 0 if units cost nothing.


class Options(Struct):
    """The options of the requests. Each lets the customers' nodes that it lists get their due."""

    request: Ints  # by place
    first: Ints  # by request r: its options run from entry r to entry r + 1
    first_node: Ints  # by option, likewise
    nodes: Ints
    price: Floats  # by option
    flexible: Ints  # the requests with several options or a price


class Plan(Struct):
    network: Network
    limits: Limits
    options: Options
    cost_evaluator: CostEvaluator  # of the rules that the network lacks
    labeller: RouteLabeller
    reads_amounts: bool  # whether those rules do
    amount_at: Longs  # by vehicle type and place: where they read an amount, if at all
    received_at: Longs  # rows of a customer's node and where they read what it gets
    n_places: int
    n_vehicles: int
    first_route: int  # The node before it stands for a new route.
    used: Ints  # by vehicle type
    taken: Ints  # by request: its option
    rows: Floats  # by route, from the first on
    weights: Floats  # by requirement, and last for the network's excess
    violations: Floats  # likewise
    stops: Ints  # scratch, as are the next two
    row: Floats
    measures: Floats
    cost: float = 0.0
    stops_priced: int = 0


class Copy(Struct):
    """This holds all that edits change in a plan."""

    arcs: Any
    nodes: Any
    rows: Floats
    used: Ints
    taken: Ints
    n_arcs: int = 0
    n_nodes: int = 0
    free_arc: int = NO_ARC


@hot
def save(plan: Plan, kept: Copy) -> None:
    network = plan.network
    kept.n_arcs, kept.n_nodes, kept.free_arc = network.n_arcs, network.n_nodes, network.free_arc
    copy(network.arcs[: kept.n_arcs], kept.arcs)
    copy(network.nodes[: kept.n_nodes], kept.nodes)
    copy(plan.rows[: kept.n_nodes - plan.first_route], kept.rows)
    copy(plan.used, kept.used)
    copy(plan.taken, kept.taken)


@hot
def restore(plan: Plan, kept: Copy) -> None:
    network = plan.network
    network.n_arcs, network.n_nodes, network.free_arc = kept.n_arcs, kept.n_nodes, kept.free_arc
    copy(kept.arcs[: kept.n_arcs], network.arcs)
    copy(kept.nodes[: kept.n_nodes], network.nodes)
    copy(kept.rows[: kept.n_nodes - plan.first_route], plan.rows)
    copy(kept.used, plan.used)
    copy(kept.taken, plan.taken)


@inlined
def node_of(plan: Plan, vehicle_type: int, place: int) -> int:
    """Return the node of a customer in the period of a vehicle type."""
    return vehicle_type // plan.n_vehicles * plan.n_places + place


@inlined
def has_space(plan: Plan) -> bool:
    """Whether the arrays can hold one more route and visit."""
    network = plan.network
    return network.n_nodes < len(network.nodes) and network.n_arcs + 2 < len(network.arcs)


@hot
def open_route(plan: Plan, vehicle_type: int) -> int:
    network, limits, route = plan.network, plan.limits, plan.first_route
    while route < network.n_nodes and network.nodes[route].up != NO_ARC:
        route += 1
    network.n_nodes = max(network.n_nodes, route + 1)
    node = network.nodes[route]
    node.first_out = node.first_in = node.n_out = node.n_in = node.excess = 0
    node.vehicle_type, node.is_changed = vehicle_type, True
    lower, upper = limits.route_lower[vehicle_type], limits.route_upper[vehicle_type]
    node.up = add_arc(network, limits.source[vehicle_type], route, NO_ARC, lower, upper)
    plan.used[vehicle_type] += 1
    return route


@hot
def add_visit(plan: Plan, route: int, after: int, place: int, units: int) -> int:
    """Add a visit after another, or first, and return its arc. It brings `units`, if it may.

    Its flow may fall to 0, unless the rules ask a visit for more than one unit.
    """
    network, limits = plan.network, plan.limits
    vehicle_type = network.nodes[route].vehicle_type
    least, most = limits.visit_least[vehicle_type, place], limits.visit_most[vehicle_type, place]
    customer = node_of(plan, vehicle_type, place)
    number = add_arc(network, route, customer, after, least if least > 1 else 0, most)
    arc = network.arcs[number]
    arc.place, arc.cost = place, limits.unit_cost[vehicle_type, place]
    move(network, number, max(min(units, most) - arc.flow, 0))
    release(network, customer)
    release(network, route)
    return number


@hot
def keep_visit(plan: Plan, number: int) -> None:
    """Let a visit bring at least one unit from now on. It may pay as a short cut."""
    network, arc = plan.network, plan.network.arcs[number]
    set_limits(network, number, max(arc.lower, 1), arc.upper)
    release(network, arc.head)
    release(network, arc.tail)


@hot
def remove_visit(plan: Plan, number: int) -> None:
    """Remove a visit, and close its route if that was the last."""
    network = plan.network
    route, customer = network.arcs[number].tail, network.arcs[number].head
    remove_arc(network, number)
    release(network, customer)
    node = network.nodes[route]
    if node.n_out:
        release(network, route)
        return
    remove_arc(network, node.up)
    release(network, plan.limits.source[node.vehicle_type])
    node.up, node.cost, node.is_changed = NO_ARC, 0.0, False
    plan.used[node.vehicle_type] -= 1


@hot
def remove_visits(plan: Plan, customer: int) -> None:
    """Remove all visits to the node of a customer."""
    for _ in range(plan.network.nodes[customer].n_in):
        remove_visit(plan, plan.network.nodes[customer].first_in)


@hot
def remove_empty_visits(plan: Plan, everywhere: bool) -> None:
    """Remove the visits that bring nothing, from all routes or from those that have changed."""
    network = plan.network
    for route in range(plan.first_route, network.n_nodes):
        node = network.nodes[route]
        number = node.first_out if everywhere or node.is_changed else NO_ARC
        while number:
            visit, number = number, network.arcs[number].next_out
            if network.arcs[visit].flow == 0:
                remove_visit(plan, visit)


@hot
def take_option(plan: Plan, request: int, option: int) -> None:
    """Remove a request's visits, and let the customers of another of its options be served."""
    network, options, old = plan.network, plan.options, plan.taken[request]
    for customer in options.nodes[options.first_node[old] : options.first_node[old + 1]]:
        remove_visits(plan, customer)
        set_limits(network, network.nodes[customer].up, 0, 0)
        release(network, customer)
    for customer in options.nodes[options.first_node[option] : options.first_node[option + 1]]:
        least, most = plan.limits.least[customer], plan.limits.most[customer]
        set_limits(network, network.nodes[customer].up, least, most)
        release(network, customer)
    plan.taken[request] = option
