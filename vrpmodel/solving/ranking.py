"""The order of plans where their number of routes ranks before their cost.

A search pays a *surcharge* for each route. An exact method is given a limit on the routes instead,
so that no proof rests on the surcharge being large enough.
"""

import math
from collections.abc import Sequence

import numpy as np

from vrpmodel.analysis.amounts.limits import unit_limits
from vrpmodel.checker.findings import Check, size_of
from vrpmodel.checker.plans import check_tours
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.objectives import ranked_by, with_route_cost

MARGIN = 4.0  # of the surcharge over the cost of a bad plan
SAMPLED = 50  # requests in such a plan


def rank_of(model: Model, check: Check | None) -> tuple[float, float]:
    """Return the routes that count and the cost. Both are infinite without a feasible plan."""
    if check is None or not check.feasible:
        return math.inf, math.inf
    return ranked_routes(model, len(check.routes)), check.cost


def ranked_routes(model: Model, routes: int) -> int:
    """Return a plan's number of routes where that ranks before its cost, and else 0."""
    return routes if model.ranks_by_routes else 0


def surcharged(model: Model) -> tuple[Model, float]:
    """Return the model with a surcharge in each fixed cost, and the surcharge, which may be 0."""
    if not model.ranks_by_routes:
        return model, 0.0
    surcharge = above_any_cost(model)
    return with_route_cost(ranked_by(model), surcharge), surcharge


def above_any_cost(model: Model) -> float:
    """Above the costs of two bad plans: a route for each request, and one route for all."""
    step = len(model.groups) // SAMPLED + 1
    requests = [model.with_delivery(group[0]) for group in model.groups[::step]]
    prices = model.skip_prices[np.isfinite(model.skip_prices)]
    sizes = [1e-300]
    for vehicle in range(0, len(model.fleet), len(model.fleet) // 4 + 1):
        for routes in (requests, [sum(requests, ())] if requests else []):
            sizes.append(_size(model, [Tour(vehicle, 0, stops) for stops in routes]))
    size = max(sizes) * step * model.periods * _loads_per_order(model) + float(np.abs(prices).sum())
    return 2.0 ** math.ceil(math.log2(MARGIN * (size if size > 1e-290 else 1.0)))


def _loads_per_order(model: Model) -> float:
    """Return how many full loads the largest order takes, where amounts are decided."""
    if not model.amounts:
        return 1.0
    loads = model.amounts.most / unit_limits(model).most.max(axis=1).clip(min=1)
    return float(np.ceil(loads.max(initial=1.0)))


def _size(model: Model, tours: Sequence[Tour]) -> float:
    if limits := model.amounts:
        orders = limits.most.max(axis=0).clip(min=1)
        tours = [t._replace(amounts=tuple(map(limits.amount, orders[[*t.stops]]))) for t in tours]
    size = size_of(check_tours(model, map(model.decided, tours)))
    return size if size < 1e25 else 0.0
