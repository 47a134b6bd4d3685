"""The bounds for all vehicle types. Links and a horizon make each type's depend on the others'."""

import math
from collections.abc import Callable
from typing import NamedTuple

from vrpmodel.analysis.links.horizon import horizon_of
from vrpmodel.analysis.links.partners import Partners
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.open_times import has_open_times
from vrpmodel.lowering.program import CLOCK_SLOT, Program
from vrpmodel.model.model import Model

from .reach import Reachability
from .values import RuleFaultError

NO_HORIZON = "needs a hard `latest` on the depot or on all customers"


class Preprocessed(NamedTuple):
    reaches: list[Reachability]  # for each vehicle type that can drive a route
    partners: list[Partners]  # by period


def preprocessed(
    model: Model, program: Program, ranges: Ranges, check_time: Callable[[], None]
) -> Preprocessed:
    partners = [Partners(model, program, ranges, period) for period in range(model.periods)]

    def within(horizon: float | None) -> list[Reachability]:
        every = (
            Reachability(model, program, ranges, vehicle_type, check_time, partners, horizon)
            for vehicle_type in range(model.n_vehicle_types)
        )
        reaches = [r for r in every if r.arcs[:, 0].any() and model.count(r.vehicle, r.period) > 0]
        for period, of_period in enumerate(partners):
            _narrow(of_period, [reach for reach in reaches if reach.period == period])
        return reaches

    rules, names = model.rules, [slot.name for slot in program.slots]
    reaches = within(math.inf if has_open_times(rules) else None)
    if has_open_times(rules):
        horizon = math.inf
        if CLOCK_SLOT in names:
            clock = names.index(CLOCK_SLOT)
            deadline = max((reach.latest(clock) for reach in reaches), default=math.inf)
            horizon = min(deadline, horizon_of(model, program, ranges, clock))
            if reaches and horizon == math.inf:
                rule = rules.free_waiting or rules.free_departure or partners[0].rule
                raise RuleFaultError(rule, NO_HORIZON)
        for _ in range(1 + len(partners[0].named)):
            reaches = within(horizon)
    if rules.free_departure and any(reach.departs_without_limit for reach in reaches):
        raise RuleFaultError(rules.free_departure, NO_HORIZON)
    return Preprocessed(reaches, partners)


def _narrow(partners: Partners, reaches: list[Reachability]) -> None:
    for slot, places in partners.named.items():
        for place in places:
            vertices = ((reach, reach.places.index(place)) for reach in reaches)
            served = [reach.after(slot, v) for reach, v in vertices if reach.arcs[:, v].any()]
            partners.narrow(slot, place, served)
