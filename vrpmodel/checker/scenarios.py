"""A route is evaluated here in all scenarios at once, and then seen in one or in the mean."""

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.checker.interpreter import ONCE, Journey, received
from vrpmodel.data.attributes import PerScenario
from vrpmodel.data.legs import UncertainMatrix
from vrpmodel.data.speeds import Speeds
from vrpmodel.language.amounts import amount
from vrpmodel.language.arithmetic import ABSOLUTE_TOLERANCE, ARITHMETIC
from vrpmodel.language.nodes import DEPOT_OPENS, ZERO, Node, Op, node
from vrpmodel.language.recording import Term
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.tables import ON_ARRAYS, applied

Values = Any  # a float that holds in every scenario, or an array with one for each


def operate(item: Node, args: Sequence[Values]) -> Values:
    """Apply an arithmetic node's operation in each scenario."""
    if item.op is Op.POW and item.value:
        args = [np.where(np.abs(args[0]) <= ABSOLUTE_TOLERANCE, 0.0, args[0])[()], args[1]]
    return _operate(item.op, *args)


def _operate(op: Op, *args: Values) -> Values:
    if not any(isinstance(arg, np.ndarray) for arg in args):
        return ARITHMETIC[op](*args)
    with np.errstate(all="ignore"):
        return np.asarray(ON_ARRAYS[op](*args), dtype=np.float64)


def mean_of(model: Model, values: Values) -> float:
    return float(model.mean(values)) if isinstance(values, np.ndarray) else values


def in_each(model: Model, values: Values) -> Floats:
    return np.broadcast_to(np.asarray(values, dtype=np.float64), model.weights.shape)


class AllScenarios(Journey):
    """A route on which a value that reads uncertain data is an array, by scenario."""

    def value(self, item: Node, position: int = ONCE) -> Values:
        return super().value(item, position)

    def operate(self, op: Op, *args: Values) -> Values:
        return _operate(op, *args)

    @cached_property
    def views(self) -> list["ScenarioView"]:
        return [ScenarioView(self, scenario) for scenario in range(len(self.model.weights))]

    def varies(self, items: Sequence[Node]) -> bool:
        """Whether any of these values is an array at some stop."""
        return any(isinstance(value, np.ndarray) for item in items for value in self.along(item))

    def opening(self) -> Values:
        """Return the earliest time of leaving the depot."""
        times = [DEPOT_OPENS, *(term.node for term in self.model.rules.openings)]
        return self._latest([self.value(time) for time in times])

    def total(self, term: Term, item: Node) -> Floats:
        """Sum a value over the stops at which a term applies. A term per route has one value."""
        positions = [ONCE]
        if term.node.at_each_stop:
            positions = [at for at in self.positions if self.value(term.counts, at)]
        with np.errstate(all="ignore"):
            return in_each(self.model, sum(self.value(item, at) for at in positions))

    def _compute(self, item: Node, position: int) -> Values:
        model = self.model
        if item.op in ARITHMETIC:
            return operate(item, [self.value(arg, position) for arg in item.args])
        match item.op:
            case Op.EXPECTED:
                return mean_of(model, self.value(item.args[0]))
            case Op.WORST:
                return float(np.max(self.value(item.args[0])))
            case Op.FUNCTION if self.varies(item.args):
                return np.array([view.result(item) for view in self.views])
            case Op.BETWEEN:
                ends = (self.value(arg, position) for arg in item.args)
                distances = model.distance_between(self.tour.vehicle, *ends)
                return distances if distances.ndim else float(distances)
            case Op.AHEAD:
                return self._ahead(item.args[0], item.args[1], position)
            case Op.STOP | Op.PREVIOUS | Op.VEHICLE | Op.HOME | Op.APPLY | Op.LEG:
                datum = self._datum(item, position)
                if isinstance(datum, PerScenario):
                    return datum.array
                return datum if isinstance(datum, np.ndarray) else float(datum or 0.0)
        with np.errstate(all="ignore"):
            return super()._compute(item, position)

    def _ahead(self, item: Node, until: Node, position: int) -> Values:
        peak: Values = 0.0
        for later in reversed(range(position + 1, len(self.tour.stops))):
            raised = _operate(Op.MAX, self.value(item, later), peak)
            peak = _operate(Op.WHERE, self.value(until, later), 0.0, raised)
        return peak

    def _latest(self, times: list[Values]) -> Values:
        if any(isinstance(time, np.ndarray) for time in times):
            return reduce(np.maximum, times)
        return super()._latest(times)

    def _arrival(
        self, speeds: Speeds, leg: tuple[int, int], distance: float, time: Values
    ) -> Values:
        arrival = super()._arrival
        if not isinstance(time, np.ndarray):
            return arrival(speeds, leg, distance, time)
        return np.array([arrival(speeds, leg, distance, left) for left in time.tolist()])

    def _attribute(self, owner: Any, item: Node) -> Any:
        return self.model.given(owner, item.value, self.tour.period)

    def _datum(self, item: Node, position: int) -> Any:
        """Return a value as the data has it, which may be a `PerScenario` or an array."""
        legs = self.model.legs(item.value)[self.tour.vehicle] if item.op is Op.LEG else None
        if isinstance(legs, UncertainMatrix):
            return legs.by_scenario[:, self.previous[position], self.stops[position]]
        if item.op is not Op.APPLY:
            return super()._datum(item, position)
        args = [self._datum(arg, position) for arg in item.args]
        if not any(isinstance(arg, PerScenario | np.ndarray) for arg in args):
            return applied(item.value, *args)
        columns = [self._by_scenario(arg) for arg in args]
        return PerScenario(applied(item.value, *row) for row in zip(*columns, strict=True))

    def _by_scenario(self, datum: Any) -> Sequence[Any]:
        if isinstance(datum, PerScenario):
            return datum.values
        return (
            list(datum.tolist())
            if isinstance(datum, np.ndarray)
            else [datum] * len(self.model.weights)
        )


class ScenarioView(Journey):
    """A route's values in one scenario or, without one, their weighted means."""

    def __init__(self, every: AllScenarios, scenario: int | None = None) -> None:
        super().__init__(every.model, every.tour, mean_of(every.model, every.departure))
        self.every = every
        self.scenario = scenario

    def value(self, item: Node, position: int = ONCE) -> float:
        values = self.every.value(item, position)
        if self.scenario is None or not isinstance(values, np.ndarray):
            return mean_of(self.model, values)
        return float(values[self.scenario])

    def at_its_worst(self, requirement: Term) -> Journey:
        """Return the view of the scenario in which a requirement fails by most, or is NaN."""
        if not self.every.varies([requirement.node]):
            return self
        failures = self.every.total(requirement, failure(requirement.node))
        return ScenarioView(self.every, int(np.argmax(failures)))

    def result(self, function: Node) -> float:
        """Call a function of the route on this view's values."""
        number: int = function.value.number
        return self._call(function).values[number]

    def details(self, function: Node) -> list[float]:
        if self.scenario is not None or not self.every.varies(function.args):
            return super().details(function)
        by_scenario = np.array([view.details(function) for view in self.every.views])
        return list(self.model.mean(by_scenario).tolist())


def failure(test: Node) -> Node:
    """Return the amount by which a test fails, which is NaN only if the test is, or fails."""
    return node(Op.WHERE, test, ZERO, amount(test))


def in_the_mean(model: Model, tour: Tour, departure: float) -> ScenarioView:
    """Drive a route. If its opening is uncertain, it leaves in each scenario as soon as it may."""
    every = AllScenarios(model, tour, departure)
    opening = every.opening()
    if isinstance(opening, np.ndarray) and not model.rules.free_departure:
        delay = departure - mean_of(model, opening)
        every = AllScenarios(model, tour, opening + delay)  # type: ignore[arg-type]
    return ScenarioView(every)


def opening_in_scenarios(model: Model, tour: Tour) -> float:
    """Return the mean opening or, since a free departure is one for all scenarios, the latest."""
    opening = AllScenarios(model, tour, 0.0).opening()
    return float(np.max(opening) if model.rules.free_departure else mean_of(model, opening))


def plan_values(model: Model, journeys: Sequence[Journey], item: Node) -> Values:
    """Evaluate a node of the plan in each scenario."""
    if item.op is Op.CONSTANT:
        return float(item.value)
    if item.op in ARITHMETIC:
        return operate(item, [plan_values(model, journeys, arg) for arg in item.args])
    if item.op is Op.RECEIVED:
        return received(journeys, item)
    if item.op is Op.PLAN_EXPECTED:
        return mean_of(model, plan_values(model, journeys, item.args[0]))
    values = [every_scenario(journey).value(item.args[0]) for journey in journeys]
    op, empty = (
        (Op.ADD, 0.0) if item.op is Op.PLAN_TOTAL else (Op.MAX, -math.inf if values else 0.0)
    )
    return reduce(lambda so_far, value: _operate(op, value, so_far), values, empty)


def every_scenario(journey: Journey) -> AllScenarios:
    if isinstance(journey, ScenarioView):
        return journey.every
    every = AllScenarios(journey.model, journey.tour, journey.departure)
    every.served, every.awaited = journey.served, journey.awaited
    return every
