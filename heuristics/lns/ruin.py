"""Adjacent string removal (Christiaens and Vanden Berghe, 2020)."""

import math

from vrpmodel.codegen.jit import hot, inlined

from ..primitives.randomness import below, uniform
from .relabelling import tidy_calls
from .solution.routes import NOWHERE
from .solution.solution import cut, is_served, place_at, refresh, remove
from .state import ANY_PERIOD, Lns

SPLIT_RATE = 0.5  # how often a string keeps some stops in its middle
SPLIT_DEPTH = 0.3  # the chance, at each further stop, that the kept part ends
WHOLE_ROUTE_RATE = 0.01  # how often the first route goes altogether, to save its vehicle
REPAIR_RATE = 0.3  # how often the ruin centres on a route that breaks a rule
REPATTERN_RATE = 0.5
ACROSS_PERIODS_RATE = 0.5  # how often the routes are of any periods, and not of one
BANK_RATE = 0.5  # how often it centres on a request in the bank, if there is one
FROM_THE_BANK = 2  # requests, wherever they are
KEEP_CALLS_RATE = 0.7
AREA = 16  # customers
MAX_STAY = 100  # iterations in one area


@hot
def ruin(lns: Lns) -> None:
    """Remove a string from each of a few routes around a random customer, into `lns.loose`."""
    solution, rng, now = lns.solution, lns.rng, lns.now
    now.loose, now.skip_change = 0, 0.0
    now.stamp += 1
    now.ruin = now.stamp
    driven = max(solution.used.sum(), 1)
    longest = min(lns.settings.string, max(now.visits / driven, 1.0))
    strings = int(uniform(rng) * max(4 * lns.settings.removed / (1 + longest) - 1, 1.0)) + 1
    period, centre = _centre(lns)
    visits = period * len(solution.requests.skip_price)
    whole = uniform(rng) < WHOLE_ROUTE_RATE
    now.keeps_calls = solution.requests.most_calls > 0 and uniform(rng) < KEEP_CALLS_RATE
    has_options = solution.requests.has_options or lns.bank.is_used
    spans_periods = len(lns.insertions) > 1 and uniform(rng) < ACROSS_PERIODS_RATE
    for customer in lns.geography.nearest[centre]:
        if spans_periods:
            period = _a_period_of(lns, customer)
            visits = period * len(solution.requests.skip_price)
        r = solution.routes.where[visits + customer].route
        if r == NOWHERE:
            if has_options:
                _reconsider(lns, solution.requests.leader[customer])
        elif lns.marks[r] != now.ruin:
            lns.marks[r] = now.ruin
            position = solution.routes.where[visits + customer].position
            _remove_string(lns, r, position, period, longest, whole)
            strings, whole = strings - 1, False
            if strings == 0:
                break
    for _ in range(min(lns.bank.size, FROM_THE_BANK)):
        _reconsider(lns, lns.bank.absent[below(rng, lns.bank.size)])
    if len(lns.insertions) == 1 or spans_periods or uniform(rng) < REPATTERN_RATE:
        _open_patterns(lns, has_options or ties_periods(lns))


@inlined
def ties_periods(lns: Lns) -> bool:
    """Whether a customer's visits may depend on each other, through the plan's own rules."""
    return len(lns.insertions) > 1 and lns.solution.cost_evaluator.has_plan_rules


@inlined
def _a_period_of(lns: Lns, customer: int) -> int:
    """One in which it is visited, if there is any."""
    periods, places = len(lns.insertions), len(lns.solution.requests.skip_price)
    period = below(lns.rng, periods)
    for _ in range(periods):
        period = (period + 1) % periods
        if lns.solution.routes.where[period * places + customer].route != NOWHERE:
            break
    return period


@inlined
def _open_patterns(lns: Lns, is_wanted: bool) -> None:
    """A request that is loose in all its periods is listed once."""
    kept = 0
    for i in range(lns.now.loose * is_wanted):
        _open_pattern(lns, i)
        entry = lns.loose[i]
        if (
            entry.period != ANY_PERIOD
            or len(lns.insertions) == 1
            or not _is_among(lns, entry.customer, 0, kept)
        ):
            lns.loose[kept] = entry
            kept += 1
    lns.now.loose = kept if is_wanted else lns.now.loose


@hot
def ruin_route(lns: Lns, r: int) -> None:
    """Take all of a route's requests out of the plan. Each must have a price."""
    route, lns.now.loose = lns.solution.routes.info[r], 0
    period = route.vehicle_type // lns.solution.requests.n_vehicles
    _loosen_requests(lns, r, 0, route.length, 0, route.length, period)
    for i in range(lns.now.loose):
        _open_pattern(lns, i)


@inlined
def _centre(lns: Lns) -> tuple[int, int]:
    """A period and a customer."""
    solution, rng = lns.solution, lns.rng
    if lns.bank.size and uniform(rng) < BANK_RATE:
        return below(rng, len(lns.insertions)), int(lns.bank.absent[below(rng, lns.bank.size)])
    if lns.now.violation > 0 and uniform(rng) < REPAIR_RATE:
        first = below(rng, solution.n_routes)
        for step in range(solution.n_routes):
            r = (first + step) % solution.n_routes
            route = solution.routes.info[r]
            if solution.routes.rows[r, : solution.cost_evaluator.n_route_requirements].sum() > 0:
                stop = solution.requests.first_facility
                while stop >= solution.requests.first_facility:
                    stop = place_at(solution, r, below(rng, route.length))
                return route.vehicle_type // solution.requests.n_vehicles, int(stop)
    return below(rng, len(lns.insertions)), _nearby_customer(lns)


@inlined
def _nearby_customer(lns: Lns) -> int:
    """On a large problem the ruins stay in one area for a while, which keeps its data in cache."""
    depots, places = lns.solution.requests.n_depots, lns.solution.requests.first_facility
    stay = min((places - depots) // AREA, MAX_STAY) + 1
    if (lns.best.counters.iterations - 1) % stay == 0:
        lns.now.area = depots + below(lns.rng, places - depots)
    return int(lns.geography.nearest[lns.now.area, below(lns.rng, min(stay, AREA))])


@inlined
def _remove_string(
    lns: Lns, r: int, through: int, period: int, longest: float, whole: bool
) -> None:
    """Remove stops around the position `through`, perhaps keeping some in the middle."""
    rng, length = lns.rng, lns.solution.routes.info[r].length
    removed = int(uniform(rng) * min(length, longest)) + 1
    if whole and length <= 3 * lns.settings.string:
        removed = length
    kept = 0
    if 1 < removed < length and uniform(rng) < SPLIT_RATE:
        further = math.log(1 - uniform(rng)) / math.log(1 - SPLIT_DEPTH)
        kept = min(1 + int(further), length - removed)
    span = removed + kept
    earliest = max(through - span + 1, 0)
    first = earliest + below(rng, min(through, length - span) - earliest + 1)
    before = 1 + below(rng, removed - 1) if kept else removed
    if lns.solution.requests.has_links:
        _loosen_requests(lns, r, first, before, kept, span, period)
        return
    _loosen(lns, r, first + before + kept, removed - before, period)
    _loosen(lns, r, first, before, period)
    refresh(lns.solution, r, first)


@inlined
def _loosen(lns: Lns, r: int, first: int, count: int, period: int) -> None:
    for position in range(first, first + count):
        add_loose(lns, place_at(lns.solution, r, position), period, r)
    cut(lns.solution, r, first, count)
    lns.now.visits -= count


@hot
def _loosen_requests(
    lns: Lns, r: int, first: int, before: int, kept: int, span: int, period: int
) -> None:
    """A pair leaves as one, and a call is not loose: it is gone."""
    solution, requests, now = lns.solution, lns.solution.requests, lns.now
    begun = now.loose
    for position in range(first, first + span):
        stop = place_at(solution, r, position)
        goes = stop < requests.first_facility and not before <= position - first < before + kept
        if goes and not _is_loose(lns, requests.member[stop], begun):
            add_loose(lns, requests.member[stop], period, r)
    changed = first
    for position in range(solution.routes.info[r].length - 1, -1, -1):
        stop = place_at(solution, r, position)
        if stop < requests.first_facility:
            goes = _is_loose(lns, requests.member[stop], begun)
            now.visits -= goes
        else:
            goes = 0 <= position - first < span and not now.keeps_calls
        if goes:
            cut(solution, r, position, 1)
            changed = position
    refresh(solution, r, min(changed, first))
    tidy_calls(lns, r)


@inlined
def _is_loose(lns: Lns, customer: int, first: int) -> bool:
    return _is_among(lns, customer, first, lns.now.loose)


@inlined
def _is_among(lns: Lns, customer: int, first: int, end: int) -> bool:
    found = False
    for entry in lns.loose[first:end]:
        found |= entry.customer == customer
    return found


@inlined
def add_loose(lns: Lns, customer: int, period: int, home: int) -> None:
    entry = lns.loose[lns.now.loose]
    entry.customer, entry.period, entry.home = customer, period, home
    lns.now.loose += 1


@hot
def _reconsider(lns: Lns, customer: int) -> None:
    """A skipped request near the ruin, given by its leader, gets another chance."""
    price = lns.solution.requests.skip_price[customer]
    if price == math.inf or is_served(lns.solution, customer):
        return
    for entry in lns.loose[: lns.now.loose]:
        if lns.solution.requests.leader[entry.customer] == customer:
            return
    if lns.now.loose < 2 * lns.settings.removed:
        lns.now.skip_change -= price
        add_loose(lns, customer, ANY_PERIOD, NOWHERE)


@hot
def _open_pattern(lns: Lns, i: int) -> None:
    """Where a loose customer's request has other options, take it out of all periods."""
    solution, entry = lns.solution, lns.loose[i]
    requests, customer = solution.requests, entry.customer
    patterns = requests.first_pattern[customer + 1] - requests.first_pattern[customer]
    leader = requests.leader[customer]
    if (
        patterns == 1
        and requests.skip_price[leader] == math.inf
        and not requests.next_member[leader]
        and not ties_periods(lns)
    ):
        return
    entry.period = ANY_PERIOD
    for visits in range(0, len(solution.routes.where), len(requests.skip_price)):
        r = solution.routes.where[visits + customer].route
        if r != NOWHERE:
            for stop in (requests.delivery[customer], customer):
                if stop:
                    remove(solution, r, solution.routes.where[visits + stop].position)
                    lns.now.visits -= 1
            if requests.most_calls:
                tidy_calls(lns, r)
