"""Every plan of a tiny problem whose routes cannot be checked one by one."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice, product

from vrpmodel.checker.interpreter import Journey
from vrpmodel.checker.ledger import Ledger
from vrpmodel.checker.visits import check_visits
from vrpmodel.model.departure import ties_times_together
from vrpmodel.model.model import Model, Tour

MAX_COMBINED = 20_000  # sets of routes, before those with the wrong visits are dropped


def are_routes_tied(model: Model) -> bool:
    """Whether a route's times or amounts depend on the other routes."""
    rules = model.rules
    is_free = rules.free_waiting or rules.free_departure
    return bool(rules.links or rules.amounts or (is_free and ties_times_together(rules)))


def max_visits(model: Model, period: int, place: int) -> float:
    if not (limits := model.amounts):
        return 1
    return float(min(limits.visits[period, place], limits.most[period, place]))


def plans_from(model: Model, routes: Sequence[Tour]) -> list[list[Tour]] | None:
    """Return each plan of these routes that makes the right visits, or None if there are too many.

    The checker is left to find their times and amounts.
    """
    routes = [tour for tour in routes if _suits_its_data(model, tour)]
    by_period = ([tour for tour in routes if tour.period == p] for p in range(model.periods))
    days = [
        list(islice(_days(model, period, tours), MAX_COMBINED + 1))
        for period, tours in enumerate(by_period)
    ]
    if math.prod(map(len, days)) > MAX_COMBINED:
        return None
    plans = (list(chain(*combined)) for combined in product(*days))
    return [plan for plan in plans if _visits_rightly(model, plan)]


def _suits_its_data(model: Model, tour: Tour) -> bool:
    """Whether a route keeps the requirements at its stops that read data alone, such as skills."""
    journey = Journey(model, tour, 0.0)
    terms = [t for t in model.rules.requirements if t.node.is_static and t.node.at_each_stop]
    return model.has_scenarios or all(
        journey.value(term.node, position) or not journey.value(term.counts, position)
        for term in terms
        for position in journey.positions
    )


def _days(model: Model, period: int, routes: list[Tour]) -> Iterator[list[Tour]]:
    """Yield each set of routes that the fleet and the visits allow. A route may occur twice."""
    pending: list[tuple[list[Tour], list[Tour]]] = [(routes, [])]
    while pending:
        routes, taken = pending.pop()
        yield taken
        visits = Counter(stop for tour in taken for stop in tour.stops if stop in model.customers)
        used = Counter(tour.vehicle for tour in taken)
        full = {c for c in model.customers if visits[c] >= max_visits(model, period, c)}
        fitting = [
            tour
            for tour in routes
            if full.isdisjoint(tour.stops)
            and used[tour.vehicle] < model.count(tour.vehicle, tour.period)
        ]
        pending += ((fitting[first:], [*taken, tour]) for first, tour in enumerate(fitting))


def _visits_rightly(model: Model, plan: list[Tour]) -> bool:
    check_visits(model, plan, ledger := Ledger())
    return not ledger.violations
