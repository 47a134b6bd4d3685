"""The function of a route that finds its cheapest schedule."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from vrpmodel.checker.decisions.cheapest import cheapest
from vrpmodel.checker.interpreter import Journey
from vrpmodel.checker.plans import check_alone
from vrpmodel.checker.routes import departure_of
from vrpmodel.language.amounts import amount
from vrpmodel.language.nodes import AMOUNTS, ZERO, Node, Op, combine, constant, node, rewrite, walk
from vrpmodel.language.recording import Term
from vrpmodel.language.route_functions import Output, Passed, Returned, RouteFunction
from vrpmodel.lowering.program import Program
from vrpmodel.lowering.scenarios.equivalent import whole
from vrpmodel.lowering.scenarios.statistics import as_node
from vrpmodel.lowering.waiting.convex import ConvexCosts, convex_costs
from vrpmodel.lowering.waiting.differences import Differences, Limit, differences, tightest
from vrpmodel.lowering.waiting.instructions import Instructions, instructions_for
from vrpmodel.lowering.waiting.times import DURATION, Times
from vrpmodel.lowering.waiting.windows import Windows
from vrpmodel.model.model import Model, Tour

VIOLATION, REMAINDER = 0, 1  # the first two outputs; the observed values follow
AMOUNT = node(Op.AMOUNT)
N_SHARED = 2  # The first arguments per route are the bound and the vehicle type.
_METHODS: dict[type, str] = {
    Differences: "by sweeps over its limits on differences of times",
    ConvexCosts: "by dynamic programming over its convex costs",
    Instructions: "by a compiled linear program",
}


class Scheduling(NamedTuple):
    """The problem of choosing a route's times: the least violation, and then the least cost."""

    requirements: list[Term]
    limits: list[Limit]  # among those
    has_only_limits: bool
    unmendable: list[Term]  # those that no schedule keeps unless the earliest does
    charges: list[Term]
    bound: Node  # a part of the cost that other terms charge
    is_bounded: bool  # whether the cost is never below that
    observed: list[Node]  # values of the route that are wanted for the cheapest schedule
    preferred: Windows


class ScheduleFunction(RouteFunction):
    """Its outputs are the violation, the cost less its bound, and the observed values.

    Compiled code works on `form`. In Python it asks the checker, which is needed only if there is
    no such form, or if compiled code gives up on a route.
    """

    def __init__(self, times: Times, problem: Scheduling, rule: str) -> None:
        self.model, self._problem, self.preferred = times.model, problem, problem.preferred
        self._values = [
            _violation(problem.requirements),
            combine(Op.ADD, (whole(term, term.node) for term in problem.charges), ZERO),
            *problem.observed,
            _violation(problem.unmendable),
        ]
        self.form = _form_of(times, problem, self._values)
        model = times.model
        types = np.arange(model.n_vehicle_types, dtype=np.float64).reshape(model.periods, -1, 1, 1)
        per_route = [problem.bound, as_node(model, types), *getattr(self.form, "per_route", ())]
        at_stops = list(getattr(self.form, "at_each_stop", ()))
        parameters = _parameters_in(model, self._values)
        self._others = [node(Op.PLACE), *parameters]
        self._others += [
            node(Op.ROUTE_CHOICE if choice.per_route else Op.CHOICE, value=choice)
            for choice in model.rules.choices
        ]
        read = walk(term.node for term in model.rules.terms())
        self._others += [AMOUNT] if any(item.op in AMOUNTS for item in read) else []
        self._args = [*per_route, *at_stops, *self._others]
        passed = [Passed.PER_ROUTE] * len(per_route) + [Passed.AT_EACH_STOP] * len(at_stops)
        passed += [
            Passed.AT_EACH_STOP if a.at_each_stop else Passed.PER_ROUTE for a in self._others
        ]
        super().__init__(cheapest, passed, rule, outputs=2 + len(problem.observed))
        self.name, self.parameters = "cheapest_schedule", parameters

    @property
    def method(self) -> str:
        """How a route is scheduled, in words."""
        return _METHODS.get(type(self.form), "by the checker's program, in Python")

    def output(self, number: int) -> Node:
        is_signed = number > REMAINDER or (number == REMAINDER and not self._problem.is_bounded)
        at_least = constant(-math.inf if is_signed else 0.0)
        return node(Op.FUNCTION, at_least, *self._args, value=Output(self, number))

    def __call__(
        self, values: Sequence[Any], at_least: Sequence[float], stops: Callable[[], object]
    ) -> Returned:
        bound, vehicle_type = values[:N_SHARED]
        given = dict(zip(self._others, values[-len(self._others) :], strict=True))
        model, wanted = self._stated({item: constant(given[item]) for item in self.parameters})
        tour = self._tour(int(vehicle_type), given)
        violation, cost, *observed, unmendable = _values_on(model, tour, wanted)
        if math.isnan(violation + cost):
            check_alone(self.model, tour)  # This raises, unless another rule rules the route out.
            return Returned([1.0, *[0.0] * (self.outputs - 1)], None)
        is_best = violation == 0 and cost - bound <= at_least[REMAINDER]
        if not (is_best or unmendable > 0):
            [tour] = cheapest(model, [tour], as_plan=False)
            violation, cost, *observed, _ = _values_on(model, tour, wanted)
        return Returned([violation, max(cost - bound, at_least[REMAINDER]), *observed], None)

    def _tour(self, vehicle_type: int, given: dict[Node, Any]) -> Tour:
        places = given[node(Op.PLACE)]
        taken = tuple(
            tuple(map(item.value.values.index, np.atleast_1d(values).tolist()))
            for item, values in given.items()
            if item.op in (Op.CHOICE, Op.ROUTE_CHOICE)
        )
        period, vehicle = divmod(vehicle_type, len(self.model.fleet))
        stops = tuple(map(int, places[: len(places) - self.model.returns]))
        amounts = tuple(given[AMOUNT][: len(stops)].tolist()) if AMOUNT in given else None
        return Tour(vehicle, period, stops, choices=taken, amounts=amounts)

    def _stated(self, parameters: dict[Node, Node]) -> tuple[Model, list[Node]]:
        """Return a model with only this problem's terms, and the values to read from it."""

        def given(root: Node) -> Node:
            return rewrite(root, lambda item: parameters.get(item, item))

        model = copy.copy(self.model)
        model.rates = model.rates | {"duration": ZERO}
        model.rules = replace(
            model.rules,
            requirements=[t._replace(node=given(t.node)) for t in self._problem.requirements],
            charges=[term._replace(node=given(term.node)) for term in self._problem.charges],
            scenarios=None,
        )
        return model, [*map(given, self._values)]


def schedule_in(program: Program) -> ScheduleFunction | None:
    functions = (item.value.function for item in program.functions)
    return next((f for f in functions if isinstance(f, ScheduleFunction)), None)


def _form_of(
    times: Times, problem: Scheduling, values: list[Node]
) -> Differences | ConvexCosts | Instructions | None:
    """Return the data of the quickest method that solves the problem."""
    limits = problem.limits
    if times.are_fixed_apart and problem.has_only_limits and not problem.observed:
        if all(term.node is DURATION for term in problem.charges):
            return differences(times, limits)
        if convex := convex_costs(times, limits, problem.charges):
            return convex
    return instructions_for(times, values, tightest([] if problem.observed else limits, ZERO))


def _violation(requirements: list[Term]) -> Node:
    return combine(Op.ADD, (whole(term, amount(term.node)) for term in requirements), ZERO)


def _parameters_in(model: Model, values: list[Node]) -> list[Node]:
    """Return the attributes that no vehicle has. A search may set them in its compiled rules."""
    attributes = (item for item in walk(values) if item.op is Op.VEHICLE)
    return [
        item
        for item in attributes
        if isinstance(item.value.default, float)
        and all(vehicle.get(item.value.name) is None for vehicle in model.fleet)
    ]


def _values_on(model: Model, tour: Tour, values: list[Node]) -> list[float]:
    journey = Journey(model, tour, departure_of(model, tour))
    return [float(journey.value(value)) for value in values]
