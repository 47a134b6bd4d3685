"""The vehicles that have a separator in a string."""

from collections import Counter

import numpy as np

from vrpmodel.analysis.vehicle_attributes import by_vehicle_type
from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.jit import compiled
from vrpmodel.codegen.structs import Struct
from vrpmodel.model.model import Model, Tour

from ...evaluation.cost_evaluator import CostEvaluator, RequestArrays, row_width

MIN_VEHICLES = 10  # A type without a limit gets at least this many vehicles.
SPARE_SHARE = 0.25
OPEN_ROUTES = 64  # First fit tries only this many of the latest routes.
MAX_ROUTE_LENGTH = 256


class Fleet(Struct):
    """The arrays are by vehicle, sorted by type. A vehicle drives one route in one period."""

    vehicle_type: Ints
    depot: Ints
    distance_cost: Floats
    fixed_cost: Floats
    inverse_cost: Floats  # 1 / distance_cost, where 0 counts as half the least other
    first: Ints  # by period p: its vehicles run from entry p to entry p + 1
    is_mixed: bool


def fleet_of(
    model: Model,
    cost_evaluator: CostEvaluator,
    requests: RequestArrays,
    start: list[Tour],
    is_whole: bool = False,
) -> Fleet:
    """List the vehicles. A type without a limit gets somewhat more than it needs to serve all.

    If `is_whole`, or under rules across routes, it gets one for each request.
    """
    counts, customers = requests.count.copy(), np.array(model.customers, dtype=np.int32)
    given = Counter(model.vehicle_type_of(tour.vehicle, tour.period) for tour in start)
    if requests.has_links:  # first fit knows only single customers
        counts = np.minimum(counts, len(model.groups))
    elif len(customers) > MIN_VEHICLES and not (is_whole or cost_evaluator.has_plan_rules):
        for vehicle_type in np.flatnonzero(counts == len(customers)).tolist():
            needed = max(first_fit(cost_evaluator, vehicle_type, customers), given[vehicle_type])
            counts[vehicle_type] = min(
                max(needed * (1 + SPARE_SHARE) + 2, MIN_VEHICLES), counts[vehicle_type]
            )
    vehicle_types = np.repeat(np.arange(model.n_vehicle_types, dtype=np.int32), counts)
    types = len(model.fleet)
    rates = by_vehicle_type(model, "distance_cost")[vehicle_types]
    least = np.min(rates, where=rates > 0, initial=rates.max(initial=1.0)) / 2
    return Fleet(
        vehicle_type=vehicle_types,
        depot=np.array(model.depot_of, dtype=np.int32)[vehicle_types % types],
        distance_cost=rates,
        inverse_cost=1 / np.maximum(rates, least),
        fixed_cost=by_vehicle_type(model, "fixed_cost")[vehicle_types],
        first=np.searchsorted(vehicle_types, types * np.arange(model.periods + 1)).astype(np.int32),
        is_mixed=types > 1,
    )


@compiled
def first_fit(cost_evaluator: CostEvaluator, vehicle_type: int, customers: Ints) -> int:
    """Count the routes needed if each customer joins the first where it is feasible and pays."""
    stops = np.empty((OPEN_ROUTES, MAX_ROUTE_LENGTH + 1), dtype=np.int32)
    sizes, costs = np.empty(OPEN_ROUTES, dtype=np.int32), np.empty(OPEN_ROUTES)
    row, routes = np.empty(row_width(cost_evaluator)), 0
    for i, customer in enumerate(customers):
        alone = cost_evaluator.evaluate_route(
            cost_evaluator.numbers, vehicle_type, customers[i : i + 1], row
        )
        if row[: cost_evaluator.n_route_requirements].sum() > 0:
            continue
        for r in range(min(routes, OPEN_ROUTES)):
            if sizes[r] == MAX_ROUTE_LENGTH:
                continue
            stops[r, sizes[r]] = customer
            cost = cost_evaluator.evaluate_route(
                cost_evaluator.numbers, vehicle_type, stops[r, : sizes[r] + 1], row
            )
            fits = row[: cost_evaluator.n_route_requirements].sum() == 0
            if fits and cost - costs[r] <= alone + 1e-9 * abs(alone):
                sizes[r], costs[r] = sizes[r] + 1, cost
                break
        else:
            r = routes % OPEN_ROUTES
            stops[r, 0], sizes[r], costs[r] = customer, 1, alone
            routes += 1
    return routes
