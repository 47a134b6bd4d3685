"""This module makes the arrays of a CVRP or VRPTW, if that is all that a model's rules state."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vrpmodel.analysis.classical import ClassicalRules, classical_rules, static_costs
from vrpmodel.analysis.features import features_of
from vrpmodel.analysis.term_shapes import TermShape
from vrpmodel.arrays import Floats
from vrpmodel.language.arithmetic import ABSOLUTE_TOLERANCE
from vrpmodel.lowering.lower import lower
from vrpmodel.lowering.shift import from_epoch
from vrpmodel.model.model import Model
from vrpmodel.model.requests import requests_of

from ..evaluation.magnitudes import cost_of_big_m

MIN_PLACES, MAX_PLACES = 3, 3000  # The search holds a matrix of all legs.
SPARE_SHARE = 1.5  # A fleet below about this many times what the loads fill is too tight.


class Windows(NamedTuple):
    """These arrays are by place. The depot's window runs from departure to the latest return."""

    times: Floats  # from the start of one service to the arrival at the next
    opens: Floats
    closes: Floats


class Classical(NamedTuple):
    """This is a CVRP or VRPTW. A route's fixed cost is shared by its two arcs at the depot."""

    arcs: Floats
    demands: Floats
    capacity: float
    windows: Windows | None

    def is_on_time(self, stops: Sequence[int]) -> bool:
        if not self.windows:
            return True
        times, opens, closes = self.windows
        start = opens[0]
        for previous, stop in pairwise([0, *stops, 0]):
            if (start := max(start + times[previous, stop], opens[stop])) > closes[stop]:
                return False
        return True


def classical(model: Model) -> Classical | None:
    """Return the model as a CVRP or VRPTW, or None if it is neither.

    It must have symmetric costs, one vehicle type, and no rules but one capacity and deadlines.
    """
    if not _has_plain_structure(model):
        return None
    program = from_epoch(model, lower(model))
    if program.measures or program.plan_requirements or not program.evaluates_prefixes:
        return None
    if not (costs := static_costs(model, program)):
        return None
    rules = classical_rules(model, program)
    arcs, load = _arcs(model, *costs), _load(model, rules)
    windows = _windows(model, rules) if rules.stop_requirements else None
    if arcs is None or load is None or (rules.stop_requirements and not windows):
        return None
    demands, capacity = load
    needed = min(SPARE_SHARE * demands.sum() / capacity + 5, len(model.customers))
    return Classical(arcs, demands, capacity, windows) if model.count(0, 0) >= needed else None


def _has_plain_structure(model: Model) -> bool:
    return (
        model.n_vehicle_types == model.n_depots == 1
        and MIN_PLACES <= len(model.places) <= MAX_PLACES
        and not features_of(model)
        and all(len(request.visits) == len(request.options) == 1 for request in requests_of(model))
        and cost_of_big_m(model) == math.inf
    )


def _matrix(model: Model, table: Floats) -> Floats:
    size = len(model.places)
    return np.broadcast_to(table[0], (size, size)).astype(np.float64)


def _column(model: Model, table: Floats) -> Floats:
    return np.broadcast_to(table[0, 0], len(model.places)).astype(np.float64)


def _depends_on_previous(table: Floats) -> bool:
    return bool(table.shape[1] > 1)


def _arcs(model: Model, of_arcs: Floats, of_route: Floats) -> Floats | None:
    arcs, half = _matrix(model, of_arcs), of_route.item() / 2
    arcs[0] += half
    arcs[:, 0] += half
    np.fill_diagonal(arcs, 0.0)
    is_ordinary = np.isfinite(arcs).all() and arcs.min() >= 0 and arcs[1:, 1:].any()
    return arcs if is_ordinary and np.array_equal(arcs, arcs.T) else None


def _load(model: Model, rules: ClassicalRules) -> tuple[Floats, float] | None:
    if not rules.route_requirements:
        return np.zeros(len(model.places)), 1.0
    if [term.shape for term in rules.route_requirements] != [TermShape.TOTAL_LIMIT]:
        return None
    added, limit = rules.route_requirements[0].tables
    if _depends_on_previous(added):
        return None
    demands = _column(model, added)
    capacity = min(limit.item() - demands[0], demands.sum() + 1)
    demands[0] = 0.0
    return (demands, capacity) if 0 <= demands.min() <= demands.max() <= capacity > 0 else None


def _windows(model: Model, rules: ClassicalRules) -> Windows | None:
    """Return the time windows, or None for other rules or a customer who is late even alone."""
    if not (clock := rules.clock) or clock.has_speeds or clock.is_state:
        return None
    if any(term.shape is not TermShape.DEADLINE for term in rules.stop_requirements):
        return None
    deadlines = [term.tables[0] for term in rules.stop_requirements]
    if any(map(_depends_on_previous, (*deadlines, clock.earliest, clock.service))):
        return None
    closes = np.min([_column(model, table) for table in deadlines], axis=0)
    opens, stays = _column(model, clock.earliest), _column(model, clock.service)
    opens[0], stays[0] = clock.opening.item(), 0.0
    times = stays[:, None] + _matrix(model, clock.travel)
    closes += ABSOLUTE_TOLERANCE / 2
    times[0, 0] = 0.0
    alone = np.maximum(opens[0] + times[0], opens)
    can = (alone <= closes).all() and (alone + times[:, 0] <= closes[0]).all()
    return (
        Windows(times, opens, closes)
        if can and 0 <= times.min() <= times.max() < math.inf
        else None
    )
