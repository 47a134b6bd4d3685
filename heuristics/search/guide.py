"""Trying a model's functions on a few routes, to set the guide and to time a call."""

import time
from collections.abc import Sequence
from itertools import combinations
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.generated import UNDEFINED
from vrpmodel.codegen.jit import hot
from vrpmodel.codegen.parameters import Parameters
from vrpmodel.codegen.rules import Rules
from vrpmodel.lowering.estimates import GUIDE_BASE, GUIDE_RATE
from vrpmodel.model.model import Model, Tour
from vrpmodel.solving.run import Run

from ..evaluation.cost_evaluator import CostEvaluator, cost_evaluator_of
from .driver import compile_for

SAMPLE_LENGTHS = 1, 1, 2, 3, 4, 5, 7, 9  # the requests on each of the routes that are tried


class Guide(NamedTuple):
    rate: float = 0.0  # what the functions add to their bounds, for each unit of distance
    seconds: float = 0.0  # what evaluating a route typically takes


def set_guide(rules: Rules, run: Run) -> Guide:
    """Fit the guide to what the functions add to their bounds, on routes that keep the other rules.

    It lies below all those costs, so that the estimates stay close to lower bounds.
    """
    model = rules.machine.model
    if rules.estimates is rules or not model.groups:
        return Guide()
    with run.compiling():
        true, estimates = cost_evaluator_of(rules), cost_evaluator_of(rules.estimates)
    row = _empty_row(rules)
    compile_for(run, _cost, true, 0, np.zeros(1, dtype=np.int32), row)
    points, seconds = [], []
    for number, length in enumerate(SAMPLE_LENGTHS):
        places = _nearest_first(model, number * len(model.groups) // len(SAMPLE_LENGTHS), length)
        visits = _visits(model, Tour(0, 0, places))
        estimate = _cost(estimates, 0, visits, row)
        if length > 1 and row[: true.n_route_requirements].any():
            continue
        began, cost = time.perf_counter(), _cost(true, 0, visits, row)
        seconds.append(time.perf_counter() - began)
        path = np.array([model.depot_of[0], *places, *model.end_of[: model.returns]])
        distance = float(model.legs("distance")[0].between(path[:-1], path[1:]).sum())
        if abs(cost) + abs(estimate) < UNDEFINED and not row[: true.n_route_requirements].any():
            points.append((distance, cost - estimate))
    base, rate = _line_below(points or [(0.0, 0.0)])
    values = {GUIDE_BASE: base, GUIDE_RATE: rate} if rate else {GUIDE_BASE: base}
    head = Parameters(rules, values).head(values)
    rules.numbers[: len(head)] = head
    return Guide(rate, median(seconds))


def are_feasible(rules: Rules, tours: Sequence[Tour]) -> bool:
    """Evaluate routes in full, after `set_guide` has compiled what that takes."""
    model, true, row = rules.machine.model, cost_evaluator_of(rules), _empty_row(rules)
    routes = (
        (model.vehicle_type_of(tour.vehicle, tour.period), _visits(model, tour)) for tour in tours
    )
    violations = row[: true.n_route_requirements]
    return all(_cost(true, *route, row) < UNDEFINED and not violations.any() for route in routes)


def _empty_row(rules: Rules) -> Floats:
    return np.zeros(len(rules.machine.violations) + len(rules.machine.program.measures))


def _visits(model: Model, tour: Tour) -> Ints:
    return np.array(model.visits_of(tour), dtype=np.int32)


def _line_below(points: list[tuple[float, float]]) -> tuple[float, float]:
    """Return the intercept and slope of the nearest line that never falls or passes a point."""
    slopes = ((y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in combinations(points, 2) if x0 != x1)
    lines = [
        (min(y - slope * x for x, y in points), slope) for slope in (0.0, *slopes) if slope >= 0
    ]
    middle = fmean(x for x, _ in points)
    return max(lines, key=lambda line: line[0] + line[1] * middle)


def _nearest_first(model: Model, first: int, length: int) -> tuple[int, ...]:
    """Return a route that begins with one request, and goes on to the nearest each time."""
    left = [group[0] for group in model.groups]
    places = model.with_delivery(left.pop(first))
    for _ in range(min(length - 1, len(left))):
        nearest = int(model.legs("distance")[0].between(places[-1], np.array(left)).argmin())
        places += model.with_delivery(left.pop(nearest))
    return places


@hot
def _cost(cost_evaluator: CostEvaluator, vehicle_type: int, visits: Ints, row: Floats) -> float:
    return cost_evaluator.evaluate_route(cost_evaluator.numbers, vehicle_type, visits, row)
