"""The recreate step: greedy insertion with blinks (Christiaens and Vanden Berghe, 2020)."""

import math

from vrpmodel.arrays import Flags
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.model.visits import with_place

from ..primitives.randomness import below, uniform
from .relabelling import choose_facilities
from .ruin import ties_periods
from .schedule import scale
from .solution.routes import NOWHERE
from .solution.solution import insert, remove, try_routes, update_plan_rules
from .state import ANY_PERIOD, Lns

NEAR = 24  # The routes of this many nearest neighbours are always tried.
FEW_ROUTES = 12  # In a plan with at most this many routes, all are tried.
FEW_SCREENED_ROUTES = 6  # Likewise under functions, where no sum rules out a full route at once.
FAR_ROUTES = 1  # Otherwise all are tried so seldom that an insertion averages this many.
FAR_ROUTES_IN_NEED = 10  # This is the average when no route nearby takes the customer.
HIGH_BLINK_RATE = 0.02  # This share of iterations blinks often, to reach plans that greed misses.
HIGH_BLINK = 0.3
NEW_ROUTE_RATE = 0.03  # In this share of iterations, the first customer must open a route.
LIGHT = 2.0**-200  # This factor makes a weight negligible, and can be undone exactly.
BROKEN = 1e3  # An insertion that adds more units of `scale` is taken to be infeasible.
FORCED_RATE = 0.3  # This share inserts optional customers at a loss, as they may pay together.


@hot
def recreate(lns: Lns) -> bool:
    """Insert each removed visit where it adds least. Return False if `now.slack` runs out."""
    rng, query = lns.rng, lns.solution.inserter.query
    _sort(lns)
    query.blink = HIGH_BLINK if uniform(rng) < HIGH_BLINK_RATE else lns.settings.blink
    forced = below(rng, lns.now.n_removed + 1) if uniform(rng) < FORCED_RATE else 0
    if lns.bank.is_open:
        forced = 0
    opens = uniform(rng) < NEW_ROUTE_RATE
    for i in range(lns.now.n_removed):
        entry = lns.removed[i]
        lns.now.home = entry.home
        if not place(lns, entry.customer, entry.period, i < forced, opens and i == 0):
            return False
    return True


@hot
def place(lns: Lns, customer: int, period: int, forced: bool, opens: bool) -> bool:
    """Insert one visit or, for ANY_PERIOD, the cheapest option of the customer's request.

    If `forced`, an optional request is served even at a loss. If `opens`, a new route is tried
    first. Return False if the iteration is to be abandoned.
    """
    if period != ANY_PERIOD:
        _find(lns, customer, period, opens)
        if lns.insertions[period].route == NOWHERE:
            return False
        _take(lns, customer, period)
        return True
    requests = lns.solution.requests
    customer = int(requests.leader[customer]) if requests.has_links else customer
    price, is_tied = requests.skip_price[customer], ties_periods(lns)
    if is_tied:
        _scale_plan_weights(lns, LIGHT)
    if requests.has_links and requests.next_member[customer]:
        customer, pattern, delta = _cheapest_member(lns, customer, opens)
    else:
        pattern, delta = _cheapest_pattern(lns, customer, opens)
    if is_tied:
        _scale_plan_weights(lns, 1 / LIGHT)
    if delta < price or (forced and delta < math.inf):
        if is_tied:
            _take_together(lns, customer, pattern)
        else:
            for period in range(len(lns.insertions)):
                if requests.patterns[pattern, period]:
                    _take(lns, customer, period)
    elif price < math.inf:
        lns.now.skip_change += price
        lns.now.slack -= price
    elif lns.now.slack < math.inf:
        return False
    else:
        lns.now.stranded += 1
    return lns.now.slack >= 0


@inlined
def _scale_plan_weights(lns: Lns, factor: float) -> None:
    """Scale the weights of the rules across routes.

    A rule that ties a customer's visits together cannot judge the first of them alone.
    """
    solution = lns.solution
    for q in range(solution.cost_evaluator.n_route_requirements, len(solution.weights)):
        solution.weights[q] *= factor


@hot
def _take_together(lns: Lns, customer: int, pattern: int) -> None:
    """Insert one visit of the pattern, and then the others where the rules across routes want.

    If that breaks a rule, the first visit tries its next best route.
    """
    solution, is_due = lns.solution, lns.solution.requests.patterns[pattern]
    periods, places = len(is_due), len(solution.requests.skip_price)
    leader = below(lns.rng, periods)
    while not is_due[leader]:
        leader = (leader + 1) % periods
        if leader == 0 and not _has_visits(is_due, -1):
            return
    if not _has_visits(is_due, leader):
        _find(lns, customer, leader, False)
    for attempt in range(len(lns.barred) + 1):
        _take(lns, customer, leader)
        followed = 0.0
        for period in range(periods):
            if is_due[period] and period != leader:
                _find(lns, customer, period, False)
                _take(lns, customer, period)
                followed += lns.insertions[period].delta
        if (
            followed < BROKEN * scale(lns)
            or attempt == len(lns.barred)
            or solution.requests.has_links
        ):
            break
        lns.barred[attempt] = solution.routes.where[leader * places + customer].route
        lns.now.barred = attempt + 1
        for period in range(periods):
            if is_due[period]:
                where = solution.routes.where[period * places + customer]
                remove(solution, where.route, where.position)
                lns.now.visits -= 1
        _scale_plan_weights(lns, LIGHT)
        _find(lns, customer, leader, False)
        if lns.insertions[leader].route == NOWHERE:
            lns.now.barred = 0
            _find(lns, customer, leader, False)
        _scale_plan_weights(lns, 1 / LIGHT)
    lns.now.barred = 0


@inlined
def _has_visits(is_due: Flags, besides: int) -> bool:
    found = False
    for period in range(len(is_due)):
        found |= is_due[period] and period != besides
    return found


@hot
def _cheapest_member(lns: Lns, leader: int, opens: bool) -> tuple[int, int, float]:
    """Return the group's cheapest member, its pattern and the cost that it adds.

    Its insertions are left in `lns.insertions`.
    """
    member, cheapest, slack = leader, (leader, 0, math.inf), lns.now.slack
    while member:
        if cheapest[2] == math.inf or uniform(lns.rng) >= lns.solution.inserter.query.blink:
            pattern, delta = _cheapest_pattern(lns, member, opens)
            blinks = delta < math.inf and uniform(lns.rng) < lns.solution.inserter.query.blink
            if delta < cheapest[2] or blinks:
                cheapest = member, pattern, delta
                for period in range(len(lns.chosen)):
                    lns.chosen[period] = lns.insertions[period]
                if len(lns.chosen) == 1:  # a later member must do better
                    lns.now.slack = min(slack, delta)
        member = int(lns.solution.requests.next_member[member])
    lns.now.slack = slack
    for period in range(len(lns.chosen)):
        lns.insertions[period] = lns.chosen[period]
    return cheapest


@hot
def _cheapest_pattern(lns: Lns, customer: int, opens: bool) -> tuple[int, float]:
    requests = lns.solution.requests
    for insertion in lns.insertions:
        insertion.delta = math.nan
    cheapest, least = 0, math.inf
    for pattern in range(requests.first_pattern[customer], requests.first_pattern[customer + 1]):
        if least < math.inf and uniform(lns.rng) < lns.solution.inserter.query.blink:
            continue
        delta = 0.0
        for period in range(len(lns.insertions)):
            if requests.patterns[pattern, period]:
                if math.isnan(lns.insertions[period].delta):
                    _find(lns, customer, period, opens)
                delta += lns.insertions[period].delta
        if delta < least or (
            delta < math.inf and uniform(lns.rng) < lns.solution.inserter.query.blink
        ):
            cheapest, least = pattern, delta
    return cheapest, least


@hot
def _take(lns: Lns, customer: int, period: int) -> None:
    insertion, now = lns.insertions[period], lns.now
    visit = with_place(insertion.choices, customer)
    r = insert(lns.solution, insertion.route, insertion.position, visit)
    if lns.solution.requests.has_links:
        _take_linked(lns, customer, period, r)
    if lns.solution.linking.is_used:
        lns.pass_on_delay(lns.solution, r, customer)
    now.visits += 1
    now.slack -= insertion.delta
    if now.ruin_is_feasible:
        now.max_saving = max(now.max_saving, -insertion.delta)


@hot
def _take_linked(lns: Lns, customer: int, period: int, r: int) -> None:
    """Insert the delivery and the calls that go in with a customer."""
    solution, insertion = lns.solution, lns.insertions[period]
    delivery, choices = solution.requests.delivery[customer], insertion.choices
    if delivery:
        insert(solution, r, insertion.second + 1, with_place(choices, delivery))
        lns.now.visits += 1
    if insertion.call_after:
        insert(solution, r, insertion.position + 1, with_place(choices, insertion.call_after))
    if insertion.call_before:
        insert(solution, r, insertion.position, with_place(choices, insertion.call_before))


@hot
def _find(lns: Lns, customer: int, period: int, opens: bool) -> None:
    """Store the customer's best insertion in the period in `lns.insertions`.

    Its delta is infinite if there is no vehicle, or if no insertion fits the slack.
    """
    solution, query = lns.solution, lns.solution.inserter.query
    if solution.cost_evaluator.has_plan_rules:
        update_plan_rules(solution)
    query.customer, query.delta, query.route = customer, lns.now.slack, NOWHERE
    if lns.bank.is_open:
        query.delta = min(
            query.delta, solution.requests.skip_price[solution.requests.leader[customer]]
        )
    if solution.requests.has_links:
        query.delivery = solution.requests.delivery[customer]
        choose_facilities(lns, customer)
    if opens:
        new = _list_new_routes(lns, period, 0)
        lns.candidates[0] = lns.candidates[below(lns.rng, new)]
        _try(lns, min(new, 1))
    if query.route == NOWHERE:
        _search(lns, customer, period)
    if query.route == NOWHERE and lns.now.slack == math.inf:
        blink, query.blink = query.blink, 0.0
        _search(lns, customer, period)
        query.blink = blink
    insertion = lns.insertions[period]
    insertion.route, insertion.position = query.route, query.position
    insertion.choices = query.choices
    if solution.requests.has_links:
        insertion.second = query.second
        insertion.call_before, insertion.call_after = query.call_before, query.call_after
    insertion.delta = math.inf if query.route == NOWHERE else query.delta


@hot
def _search(lns: Lns, customer: int, period: int) -> None:
    """Try the routes nearby first, since a good early insertion prunes most of the others."""
    solution, query = lns.solution, lns.solution.inserter.query
    lns.now.stamp += 1
    for r in lns.barred[: lns.now.barred]:
        lns.marks[r] = lns.now.stamp
    period_start = period * len(solution.requests.skip_price)
    most = FEW_SCREENED_ROUTES if solution.screening.is_used else FEW_ROUTES
    few = solution.n_routes - len(solution.used) <= most
    count, home = 0, solution.routes.info[lns.now.home]
    if lns.now.home != NOWHERE and home.length and home.period_start == period_start:
        count = _list(lns, lns.now.home, count)
    for neighbour in lns.geography.nearest[customer, 1 : 4 if few else NEAR + 1]:
        count = _list(lns, solution.routes.where[period_start + neighbour].route, count)
    if not few:
        for r in solution.journal.touched[: solution.journal.n_touched]:
            if (
                solution.routes.info[r].length
                and solution.routes.info[r].period_start == period_start
            ):
                count = _list(lns, r, count)
        _try(lns, _list_new_routes(lns, period, count))
        count = 0
        effort = FAR_ROUTES if query.route >= len(solution.used) else FAR_ROUTES_IN_NEED
        is_lost = query.route == NOWHERE and lns.now.slack == math.inf
        if uniform(lns.rng) * solution.n_routes >= effort and not is_lost:
            return
    for r in range(len(solution.used), solution.n_routes):
        if solution.routes.info[r].length and solution.routes.info[r].period_start == period_start:
            count = _list(lns, r, count)
    _try(lns, _list_new_routes(lns, period, count) if few else count)


@inlined
def _list(lns: Lns, r: int, count: int) -> int:
    """Add a route to the candidates unless it is listed or NOWHERE. This is branch-free."""
    is_new = (lns.marks[r] != lns.now.stamp) & (r != NOWHERE)
    lns.marks[r] = lns.now.stamp
    lns.candidates[count] = r
    return count + int(is_new)


@inlined
def _list_new_routes(lns: Lns, period: int, count: int) -> int:
    requests = lns.solution.requests
    if lns.bank.is_open and lns.solution.used.sum() >= lns.bank.max_routes:
        return count
    for vehicle_type in range(period * requests.n_vehicles, (period + 1) * requests.n_vehicles):
        if lns.solution.used[vehicle_type] < lns.solution.count[vehicle_type]:
            lns.candidates[count] = vehicle_type
            count += 1
    return count


@inlined
def _try(lns: Lns, count: int) -> None:
    if lns.solution.linking.is_used:
        lns.try_linked_routes(lns.solution, lns.candidates[:count], lns.rng)
    else:
        try_routes(lns.solution, lns.candidates[:count], lns.rng)


@inlined
def _sort(lns: Lns) -> None:
    """Sort the removed visits at random, by demand, far first or close first (odds 4:4:2:1)."""
    removed, geography = lns.removed, lns.geography
    order = below(lns.rng, 11)
    for i in range(lns.now.n_removed):
        customer, period, home = removed[i].customer, removed[i].period, removed[i].home
        key = 1e-9 * uniform(lns.rng)
        if order >= 8:
            key += geography.remoteness[customer] * (1 if order == 10 else -1)
        elif order >= 4:
            key -= geography.demand[customer]
        if lns.bank.is_open and order % 2 == 0 and home == NOWHERE:
            key = -math.inf  # Requests from the bank come first.
        j = i
        while j > 0 and removed[j - 1].key > key:
            removed[j] = removed[j - 1]
            j -= 1
        removed[j].customer, removed[j].period, removed[j].home = customer, period, home
        removed[j].key = key
