"""Plans that rank by their number of routes first, and the models without that which stand in.

A search pays a *surcharge* for each route. An exact method is given a limit on the routes instead,
so that no proof rests on the surcharge being large enough.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vrpmodel.checker.findings import Check, size_of
from vrpmodel.checker.plans import check_tours
from vrpmodel.language.nodes import ONE, Op, constant, node
from vrpmodel.language.recording import Term
from vrpmodel.model.model import Model, Tour

MARGIN = 4.0  # of the surcharge over the cost of a bad plan
SAMPLED = 50  # requests in such a plan


def rank_of(model: Model, check: Check | None) -> tuple[float, float]:
    """Less is better. Both parts are infinite without a feasible plan."""
    if check is None or not check.feasible:
        return math.inf, math.inf
    return len(check.routes) if model.rules.fewest_routes else 0, check.cost


def surcharged(model: Model) -> tuple[Model, float]:
    """The model with a surcharge in each fixed cost, and that surcharge: 0 where there is
    no need.
    """
    if not model.rules.fewest_routes:
        return model, 0.0
    surcharge, dearer = above_any_cost(model), _by_cost(model)
    dearer.rates = model.rates | {"fixed": node(Op.ADD, model.rates["fixed"], constant(surcharge))}
    return dearer, surcharge


def with_at_most(model: Model, routes: float) -> Model:
    """The plans with at most so many routes, ranked by cost."""
    limited = _by_cost(model)
    limited.max_routes = routes
    if model.n_vehicle_types > 1 and routes < math.inf:
        test = node(Op.LE, node(Op.PLAN_TOTAL, ONE), constant(routes))
        limit = Term(model.rules.fewest_routes or "", test)
        limited.rules.plan_requirements = [*model.rules.plan_requirements, limit]
    return limited


def _by_cost(model: Model) -> Model:
    plain = copy.copy(model)
    plain.rules = replace(model.rules, fewest_routes=None)
    return plain


def above_any_cost(model: Model) -> float:
    """Above the costs of two bad plans: a route for each request, and one route for all."""
    step = len(model.groups) // SAMPLED + 1
    requests = [model.with_delivery(group[0]) for group in model.groups[::step]]
    prices = model.skip_prices[np.isfinite(model.skip_prices)]
    sizes = [1e-300]
    for vehicle in range(0, len(model.fleet), len(model.fleet) // 4 + 1):
        for routes in (requests, [sum(requests, ())] if requests else []):
            sizes.append(_size(model, [Tour(vehicle, 0, stops) for stops in routes]))
    size = max(sizes) * step * model.periods + float(np.abs(prices).sum())
    return 2.0 ** math.ceil(math.log2(MARGIN * (size if size > 1e-290 else 1.0)))


def _size(model: Model, tours: Sequence[Tour]) -> float:
    size = size_of(check_tours(model, map(model.decided, tours)))
    return size if size < 1e25 else 0.0
