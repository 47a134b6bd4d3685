"""Listing the routes that might make a further visit to a customer, and the units wanted."""

from vrpmodel.codegen.jit import inlined

from ...primitives.randomness import below, uniform
from ..network import intake, residual
from .state import Repair

NEAR = 16  # The routes of this many nearest neighbours are always tried.
FEW_ROUTES = 12  # In a period with at most this many routes, all are tried.
FEW_IF_MOSTLY_FULL = 100  # Likewise where the full routes are left out at once.
FAR_ROUTES = 2  # Otherwise all are tried so seldom that an insertion averages this many.
# A visit is made because the customer has a deficit, because it lowers the cost, at any cost in a
# random period, or at any cost on a new route.
NEEDED, PROFITABLE, FORCED, OPENING = range(4)
BARRED = -1  # the position of a route that makes the visit already


@inlined
def list_candidates(repair: Repair, place: int, reason: int, everywhere: bool) -> int:
    """Fill `repair.candidates`, and return their number."""
    plan, count = repair.plan, 0
    periods = len(plan.used) // plan.n_vehicles
    only = below(repair.rng, periods) if reason >= FORCED else -1
    for period in range(periods):
        customer = period * plan.n_places + place
        is_open = plan.network.nodes[customer].n_in < plan.limits.visits[customer]
        wanted = _wanted(repair, customer, reason) if is_open and only in (-1, period) else 0
        if wanted:
            first, by_room = count, reason == NEEDED and not repair.has_optional_amounts
            if reason != OPENING:
                count = _list_routes(repair, period, place, count, everywhere, by_room)
            if by_room and plan.limits.visits[customer] > 1:
                count = _list_partners(repair, place, first, count)
            count = _list_new_routes(repair, period, place, count)
            count = _with_enough_room(repair, customer, wanted, first, count)
    if reason == OPENING and count:
        repair.candidates[0], count = repair.candidates[below(repair.rng, count)], 1
    return count


@inlined
def _with_enough_room(repair: Repair, customer: int, wanted: int, first: int, count: int) -> int:
    """Keep the candidates that may cure the customer's own deficit, if no visit can follow."""
    node, kept = repair.plan.network.nodes[customer], first
    least = -node.excess if node.n_in + 1 >= repair.plan.limits.visits[customer] else 0
    for k in range(first, count):
        room = repair.candidates[k].wanted
        repair.candidates[kept] = repair.candidates[k]
        repair.candidates[kept].wanted = min(room, max(wanted, least))
        kept += room >= least
    return kept


@inlined
def _wanted(repair: Repair, customer: int, reason: int) -> int:
    """Return how much a further visit is to bring. It may take that from the other visits."""
    network = repair.plan.network
    wanted, spare = intake(network, customer)
    if reason != NEEDED:
        if reason == PROFITABLE or not wanted:
            wanted += spare
        if not wanted:
            half = network.arcs[network.nodes[customer].up].flow // 2
            wanted = (
                min(half, 1) if reason == PROFITABLE and not repair.plan.reads_amounts else half
            )
        if repair.plan.reads_amounts and wanted and uniform(repair.rng) < 0.5:
            wanted = 1 + below(repair.rng, wanted)
    return wanted


@inlined
def _list_routes(
    repair: Repair, period: int, place: int, count: int, everywhere: bool, by_room: bool
) -> int:
    """List all routes or those nearby. If `by_room`, the full ones are left out."""
    plan, network, start = repair.plan, repair.plan.network, period * repair.plan.n_places
    repair.stamp += 1
    number = network.nodes[start + place].first_in
    while number:
        route = network.arcs[number].tail
        repair.candidate_in[route], repair.position[route] = repair.stamp, BARRED
        number = network.arcs[number].next_in
    routes = network.n_nodes - plan.first_route
    is_few = routes * plan.n_vehicles <= (FEW_IF_MOSTLY_FULL if by_room else FEW_ROUTES) * len(
        plan.used
    )
    if everywhere or is_few or uniform(repair.rng) * routes < FAR_ROUTES:
        for route in range(plan.first_route, network.n_nodes):
            count = _list(repair, route, period, place, count, by_room)
        return count
    for route in repair.touched[: repair.n_touched]:
        count = _list(repair, route, period, place, count, by_room)
    for neighbour in repair.geography.nearest[place, 1 : NEAR + 1]:
        number = network.nodes[start + neighbour].first_in
        while number:
            count = _list(repair, network.arcs[number].tail, period, place, count, by_room)
            number = network.arcs[number].next_in
    return count


@inlined
def _list(repair: Repair, route: int, period: int, place: int, count: int, by_room: bool) -> int:
    plan, node = repair.plan, repair.plan.network.nodes[route]
    room = residual(plan.network.arcs[node.up], 1) if by_room else 2**60
    is_then = 0 <= node.vehicle_type - period * plan.n_vehicles < plan.n_vehicles
    is_new = (repair.candidate_in[route] != repair.stamp) & (node.n_out > 0) & (room > 0) & is_then
    return _add(repair, route, place, count, room) if is_new else count


@inlined
def _add(repair: Repair, route: int, place: int, count: int, room: int) -> int:
    candidate, vehicle_type = (
        repair.candidates[count],
        repair.plan.network.nodes[route].vehicle_type,
    )
    if repair.plan.limits.visit_most[vehicle_type, place] == 0:
        return count
    repair.candidate_in[route], repair.position[route] = repair.stamp, count
    candidate.route, candidate.vehicle_type, candidate.wanted = route, vehicle_type, room
    return count + 1


@inlined
def _list_partners(repair: Repair, place: int, first: int, count: int) -> int:
    """Pass the room of the listed routes on to those that share a customer with them.

    That may count some room twice, so it is only a bound.
    """
    network = repair.plan.network
    for _ in range(min(network.depth // 2, 3)):
        start, first = first, count
        for giver in repair.candidates[start:first]:
            visit = network.nodes[giver.route].first_out
            while visit:
                customer = network.nodes[network.arcs[visit].head]
                number = customer.first_in if customer.n_in > 1 else 0
                while number:
                    arc = network.arcs[number]
                    room = min(giver.wanted, residual(arc, -1)) if number != visit else 0
                    if repair.candidate_in[arc.tail] != repair.stamp:
                        count = _add(repair, arc.tail, place, count, room) if room else count
                    elif repair.position[arc.tail] >= start:
                        repair.candidates[repair.position[arc.tail]].wanted += room
                    number = arc.next_in
                visit = network.arcs[visit].next_out
    return count


@inlined
def _list_new_routes(repair: Repair, period: int, place: int, count: int) -> int:
    plan, limits = repair.plan, repair.plan.limits
    for vehicle_type in range(period * plan.n_vehicles, (period + 1) * plan.n_vehicles):
        is_free = plan.used[vehicle_type] < limits.count[vehicle_type]
        if is_free and limits.visit_most[vehicle_type, place] > 0:
            candidate = repair.candidates[count]
            candidate.route, candidate.vehicle_type = plan.first_route - 1, vehicle_type
            candidate.wanted = limits.route_upper[vehicle_type]
            count += 1
    return count
