"""The ruin step: adjacent string removal, where a customer may be on several routes."""

from vrpmodel.codegen.jit import hot, inlined

from ...amounts.network import NO_ARC
from ...amounts.plan import remove_visit, take_option
from ...amounts.pricing import EXCESS, penalty
from ...amounts.repair.recreate import has_deficit
from ...amounts.repair.state import Repair, list_customer, touch
from ...primitives.randomness import below, uniform
from ..ruin import ACROSS_PERIODS_RATE, REPAIR_RATE
from ..strings import draw_string, draw_strings
from .state import Search

# Each rate is the chance of what its comment says.
WHOLE_ROUTE_RATE = 0.02  # The first route is removed whole.
ALL_VISITS_RATE = 0.5  # The listed customers lose their other visits too.
SUPPLIERS_RATE = 0.35  # All visits to the customers that supply other routes are removed.
UNVISITED_RATE = 0.3  # A customer nearby that has no visit in the period is listed.
OPTION_RATE = 0.3  # A listed request draws its option anew.
NEEDY = 3  # Up to this many customers with a deficit are listed.


@hot
def ruin(search: Search) -> None:
    """Remove a string from each of a few routes near a random customer, and list its customers."""
    repair, plan, rng = search.repair, search.repair.plan, search.repair.rng
    network, settings, routes = plan.network, search.settings, plan.used.sum()
    strings, longest = draw_strings(
        rng, settings, (network.n_arcs - network.n_nodes) / max(routes, 1)
    )
    periods = len(plan.used) // plan.n_vehicles
    period, centre = below(rng, periods), _centre(search)
    spans_periods, whole = uniform(rng) < ACROSS_PERIODS_RATE, uniform(rng) < WHOLE_ROUTE_RATE
    for place in repair.geography.nearest[centre]:
        period = below(rng, periods) if spans_periods else period
        number = network.nodes[period * plan.n_places + place].first_in
        if (
            number == NO_ARC
            and repair.n_listed < settings.removed
            and uniform(rng) < UNVISITED_RATE
        ):
            list_customer(repair, place)
        while number and strings:
            visit, number = number, network.arcs[number].next_in
            if repair.touched_in[network.arcs[visit].tail] != repair.round:
                _remove_string(search, visit, longest, whole)
                strings, whole = strings - 1, False
        if strings == 0:
            break
    _remove_related(search)
    repair.n_closed = routes - plan.used.sum()
    if search.violations[EXCESS] > 0:
        _list_needy(repair)


@inlined
def _centre(search: Search) -> int:
    """Draw a customer, often one on a route that breaks a rule."""
    plan, rng, customers = search.repair.plan, search.repair.rng, search.repair.customers
    n_requirements = plan.cost_evaluator.n_route_requirements
    if search.violations[:n_requirements].sum() > 0 and uniform(rng) < REPAIR_RATE:
        routes = plan.network.n_nodes - plan.first_route
        first = below(rng, routes)
        for step in range(routes):
            r = (first + step) % routes
            node = plan.network.nodes[plan.first_route + r]
            if node.n_out and penalty(plan, plan.rows[r], 0, n_requirements) > 0:
                return int(plan.network.arcs[node.first_out].place)
    return int(customers[below(rng, len(customers))])


@inlined
def _remove_string(search: Search, visit: int, longest: float, whole: bool) -> None:
    repair, network = search.repair, search.repair.plan.network
    route, through = network.arcs[visit].tail, 0
    while network.arcs[visit].previous_out != NO_ARC:
        visit, through = network.arcs[visit].previous_out, through + 1
    length = network.nodes[route].n_out
    first, before, kept, span = draw_string(
        repair.rng, search.settings, length, through, longest, whole
    )
    touch(repair, route)
    number = network.nodes[route].first_out
    for position in range(first + span):
        visit, number = number, network.arcs[number].next_out
        if position >= first and not before <= position - first < before + kept:
            list_customer(repair, network.arcs[visit].place)
            remove_visit(repair.plan, visit)


@inlined
def _remove_related(search: Search) -> None:
    """Perhaps remove the listed customers' other visits, and let their requests change options."""
    repair, plan, options, rng = (
        search.repair,
        search.repair.plan,
        search.repair.plan.options,
        search.repair.rng,
    )
    removes_all = uniform(rng) < ALL_VISITS_RATE
    if uniform(rng) < SUPPLIERS_RATE:
        for place in repair.suppliers:
            _remove_customer(repair, place)
    for place in repair.listed[: repair.n_listed]:
        if removes_all or search.partner[place]:
            _remove_customer(repair, place)
        if search.partner[place]:
            _remove_customer(repair, search.partner[place])
        request = options.request[place]
        count = options.first[request + 1] - options.first[request]
        if count > 1 and uniform(rng) < OPTION_RATE:
            option = options.first[request] + below(rng, count)
            take_option(plan, request, option)
            for node in options.nodes[options.first_node[option] : options.first_node[option + 1]]:
                list_customer(repair, node % plan.n_places)


@hot
def _remove_customer(repair: Repair, place: int) -> None:
    plan, network = repair.plan, repair.plan.network
    list_customer(repair, place)
    for customer in range(place, len(plan.limits.most), plan.n_places):
        for _ in range(network.nodes[customer].n_in):
            number = network.nodes[customer].first_in
            touch(repair, network.arcs[number].tail)
            remove_visit(plan, number)


@inlined
def _list_needy(repair: Repair) -> None:
    customers, most = repair.customers, repair.n_listed + NEEDY
    first = below(repair.rng, len(customers))
    for step in range(len(customers)):
        place = customers[(first + step) % len(customers)]
        if repair.n_listed < most and has_deficit(repair, place):
            list_customer(repair, place)
