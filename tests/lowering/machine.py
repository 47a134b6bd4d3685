"""A plain interpreter of a lowered program, written from its docstrings."""

import math
from typing import NamedTuple

import numpy as np

from vrpmodel.language.amounts import amount
from vrpmodel.language.arithmetic import ARITHMETIC
from vrpmodel.language.nodes import Op, walk
from vrpmodel.lowering.lower import lower


class Point:
    """A stop, the end of a route or the end of the plan, and every value computed there."""

    def __init__(self, model, carried, tour=None, leg=(0, 0)):
        self.model, self.carried, self.tour, self.leg = model, carried, tour, leg
        self.values = {}

    def __call__(self, root):
        for item in walk([root], lambda n: not n.is_static and n not in self.values):
            if item not in self.values:
                self.values[item] = self._compute(item)
        return self.values[root]

    def _compute(self, item):
        if item.is_static:
            table = self.model.tables.for_vehicle_type(item, *(self.tour or (0, 0))[:2])
            return float(table[self.leg[0] % table.shape[0], self.leg[1] % table.shape[1]])
        if item.op in (Op.BEFORE, Op.FINAL, Op.MEASURE):
            return self.carried[item.value]
        args = [self.values[arg] for arg in item.args]
        if item.op is Op.ARRIVE:
            return _arrive(item.value.breaks, item.value.on_leg(*self.leg), *args)
        return ARITHMETIC[item.op](*args)


def _arrive(breaks, speeds, time, distance):
    for end, speed in zip([*map(float, breaks), math.inf], speeds, strict=True):
        reach = max(end - time, 0) * speed
        if time < end and distance <= reach:
            return time + distance / speed
        distance, time = distance - reach, max(time, end)
    return time


class Outcome(NamedTuple):
    charges: list
    holds: list
    amounts: list
    stops: list
    ends: list
    tests: list

    @property
    def has_nan(self):
        return any(map(math.isnan, self.charges + self.tests))

    @property
    def feasible(self):
        return all(self.holds) and all(map(math.isfinite, self.charges))


def run(model, tours, nudge=None, lowering=lower):
    """Drive a plan. `nudge(route, position, slots)` may edit the slots on the way to a stop."""
    program = lowering(model)
    stops, ends = [], []
    for number, tour in enumerate(tours):
        depot = model.depot_of[tour.vehicle]
        legs = list(zip((depot, *tour.stops), (*tour.stops, depot), strict=True))
        legs = legs if program.returns else legs[:-1]
        slots = [0.0] * len(program.slots)
        for _ in range(max(program.delays, default=0) + 1):
            points, start = [], Point(model, slots, tour)
            slots = [start(slot.start) for slot in program.slots]
            for position, leg in enumerate(legs):
                if nudge:
                    nudge(number, position, slots)
                points.append(Point(model, slots, tour, leg))
                slots = [points[-1](slot.step) for slot in program.slots]
        stops += points
        ends.append(Point(model, slots, tour))
    join = {Op.PLAN_TOTAL: sum, Op.PLAN_PEAK: lambda values: float(np.max(values or [0.0]))}
    whole = Point(model, [join[m.op]([end(m.node) for end in ends]) for m in program.measures])
    outcome = Outcome([], [], [], stops, [*ends, whole], [])
    for points, charges, requirements in (
        (stops, program.stop_charges, program.stop_requirements),
        (ends, program.route_charges, program.route_requirements),
        ([whole], program.plan_charges, program.plan_requirements),
    ):
        for point in points:
            outcome.charges.extend(point(term.node) for term in charges)
            outcome.tests.extend(point(term.node) for term in requirements)
            outcome.holds.extend(abs(point(term.node)) > 0 for term in requirements)
            outcome.amounts.extend(point(amount(term.node)) for term in requirements)
    return outcome
