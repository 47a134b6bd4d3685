"""This module finds simple causes of infeasibility. Each is a proof, and is quick at any size."""

import math
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from vrpmodel.analysis.relaxation import relaxed_requirements
from vrpmodel.arrays import Flags, Floats
from vrpmodel.diagnosis import wording
from vrpmodel.diagnosis.decisions import short_of_room, without_decisions
from vrpmodel.diagnosis.delays import delaying_rules, with_releases_as_waits
from vrpmodel.diagnosis.detours import WorkBudget, customers_of, split
from vrpmodel.diagnosis.limits import Barrier, Limit, barriers_of, limits_of
from vrpmodel.diagnosis.obstacles import MARGIN, Obstacle, obstacles, surely_above
from vrpmodel.errors import UnsupportedError
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.lower import lower
from vrpmodel.model.model import Model
from vrpmodel.model.requests import required_customers
from vrpmodel.model.scenarios.uncertainty import certain_part
from vrpmodel.model.vehicle_types import VehicleType, vehicle_types_in
from vrpmodel.solving.features import require_features

_causes: WeakKeyDictionary[Model, str | None] = WeakKeyDictionary()


class _Cause(NamedTuple):
    text: str
    rules: Sequence[str]  # those that the text names
    customers: Sequence[int] = ()  # by place: those that no route can serve


def plain_cause(model: Model) -> str | None:
    """Return why no plan exists, or None, which does not prove that one does."""
    if model not in _causes:
        relaxed = relaxed_requirements(without_decisions(certain_part(model)))
        _causes[model] = _explained(with_releases_as_waits(relaxed)) or short_of_room(model)
    return _causes[model]


def _explained(model: Model) -> str | None:
    """Return the cause, with the rules without whose delays it would not arise."""
    if (cause := _cause_of(model)) is None:
        return None

    def persists(faster: Model) -> bool:
        other = _cause_of(faster)
        return bool(other and {*cause.customers[:1]} <= {*other.customers})

    culprits = delaying_rules(model, cause.rules, persists)
    return cause.text + wording.delays(model, culprits, cause.customers[:1])


def _cause_of(model: Model) -> _Cause | None:
    required = _RequiredVisits(model)
    if not required.groups:
        return None
    try:
        program = lower(require_features("The diagnosis", model))
    except UnsupportedError:
        return None
    ranges = Ranges(model, program)
    with np.errstate(all="ignore"):
        limits = limits_of(program, ranges)
        if cause := _unservable(model, required, barriers_of(program), limits):
            return cause
        shortages = (_shortage(model, required, limit, ranges) for limit in limits if limit.at_end)
        return next(filter(None, shortages), None)


class _RequiredVisits:
    """This holds the customers that must be served, grouped by their patterns."""

    def __init__(self, model: Model) -> None:
        self.count = len(model.places) - model.n_depots
        self.groups: dict[tuple[tuple[int, ...], ...], list[int]] = {}
        for place in required_customers(model):
            self.groups.setdefault(model.patterns[place], []).append(place - model.n_depots)

    def least(self, by_period: Floats) -> Floats:
        """Return, for each customer, the least sum over the periods of one of its patterns."""
        sums = np.zeros(self.count)
        for patterns, members in self.groups.items():
            of_members = by_period[:, members]
            sums[members] = np.min(
                [of_members[list(pattern)].sum(axis=0) for pattern in patterns], axis=0
            )
        return sums

    def due(self, period: int) -> Flags:
        """Flag the customers that every one of their patterns puts in this period."""
        flags = np.zeros(self.count, dtype=bool)
        for patterns, members in self.groups.items():
            flags[members] = all(period in pattern for pattern in patterns)
        return flags


def _unservable(
    model: Model, required: _RequiredVisits, barriers: Sequence[Barrier], limits: Sequence[Limit]
) -> _Cause | None:
    """Find a customer that no route can serve. One that can be served alone needs no search."""
    for budget in (None, WorkBudget()):
        found: dict[VehicleType, list[Obstacle]] = {}
        barred = np.ones((model.periods, required.count), dtype=bool)
        for period in range(model.periods):
            for vehicle_type in vehicle_types_in(model, period):
                candidates = obstacles(vehicle_type, barriers, limits, budget)
                found[vehicle_type] = [
                    obstacle for obstacle in candidates if obstacle.customers.any()
                ]
                barred[period] &= np.any([o.customers for o in found[vehicle_type]], axis=0)
                if not barred[period].any():
                    break
        doomed = np.flatnonzero(required.least(barred * 1.0)).tolist()
        if not doomed:
            return None
    first = doomed[0]
    patterns = model.patterns[model.n_depots + first]
    periods = sorted({next(p for p in pattern if barred[p, first]) for pattern in patterns})
    reasons = {
        p: [
            next(o for o in found[vehicle_type] if o.customers[first])
            for vehicle_type in vehicle_types_in(model, p)
        ]
        for p in periods
    }
    return _Cause(
        wording.unservable(model, first, reasons, others=len(doomed) - 1),
        rules=wording.rules_of(reasons),
        customers=[model.n_depots + customer for customer in doomed],
    )


def _shortage(
    model: Model, required: _RequiredVisits, limit: Limit, ranges: Ranges
) -> _Cause | None:
    """Test whether the customers need more of a limited sum than all routes together may have."""
    legs, stays = split(limit.step.gain)
    on_the_way = sum(float(ranges.of(part).low) for part in legs)
    needs, room = np.zeros((model.periods, required.count)), np.zeros(model.periods)
    for period in range(model.periods):
        vehicle_types = vehicle_types_in(model, period)
        room[period] = sum(_room(vehicle_type, limit) for vehicle_type in vehicle_types)
        if vehicle_types and room[period] < math.inf:
            by_type = [
                vehicle_type.on_legs(stays, vehicle_type.depot, customers_of(vehicle_type))
                for vehicle_type in vehicle_types
            ]
            needs[period] = np.fmax(np.min(by_type, axis=0) + on_the_way, 0)
    totals: list[tuple[int | None, float, float]] = [
        *((p, needs[p, required.due(p)].sum(), room[p]) for p in range(model.periods)),
        (None, required.least(needs).sum(), room.sum()),
    ]
    for period_short, need, most in totals:
        periods = range(model.periods) if period_short is None else [period_short]
        vehicle_types = [
            vehicle_type for period in periods for vehicle_type in vehicle_types_in(model, period)
        ]
        if surely_above(
            need, most + sum(_leeway(vehicle_type, limit) for vehicle_type in vehicle_types)
        ):
            text = wording.shortage(model, limit, period_short, need, most)
            return _Cause(text, [limit.rule])
    return None


def _room(vehicle_type: VehicleType, limit: Limit) -> float:
    """Return how much all the routes of a vehicle type may add to the limited value together."""
    each = (
        vehicle_type.at_home(limit.most)
        - vehicle_type.at_home(limit.start)
        - vehicle_type.at_home(limit.value.gain)
    )
    if math.isnan(each) or not vehicle_type.at_home(limit.applies):
        return math.inf
    count = vehicle_type.model.count(vehicle_type.vehicle, vehicle_type.period)
    return math.inf if count == math.inf else max(each, 0.0) * count


def _leeway(vehicle_type: VehicleType, limit: Limit) -> float:
    """Return by how much the tolerance lets the routes of a type exceed their limits together."""
    routes = min(
        vehicle_type.model.count(vehicle_type.vehicle, vehicle_type.period),
        len(vehicle_type.model.customers),
    )
    return (
        routes
        * MARGIN
        * (1 + abs(vehicle_type.at_home(limit.most)) + abs(vehicle_type.at_home(limit.start)))
    )
