"""Evaluating the routes of a relaxation by the model's rules in full, with their functions."""

import math
from collections.abc import Callable

import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.checker.plans import refuse_nan_on
from vrpmodel.codegen import evaluation
from vrpmodel.codegen.generated import NAN_IN_ROUTE, UNDEFINED
from vrpmodel.codegen.jit import hot
from vrpmodel.codegen.rules import Rules
from vrpmodel.codegen.structs import Struct

from ...common.errors import check_time
from .. import parameters
from ..routes import NOWHERE, RouteBatch
from .label_storage import LabelStorage


class _CompiledRules(Struct):
    numbers: Floats
    evaluate_route: Callable[[Floats, int, Ints, Floats], float]
    row: Floats  # scratch space for a route's violations and measures
    stops: Ints  # scratch space for a route
    vehicle_types: Ints  # by subproblem
    n_violations: int
    is_backward: bool


class FullEvaluator:
    """Gives routes their real costs. `rules` must read the clock of the storage's run.

    A route keeps its measures, since no rule across routes reads a function.
    """

    def __init__(self, rules: Rules, storage: LabelStorage) -> None:
        self._storage, space, machine = storage, storage.space, rules.machine
        with storage.run.compiling():
            evaluate_route = rules.bind(evaluation.evaluate_route, *evaluation.ROUTE_TYPES)
        self._compiled = _CompiledRules(
            numbers=rules.numbers,
            evaluate_route=evaluate_route,
            row=np.empty(len(machine.violations) + len(machine.program.measures)),
            stops=np.empty(space.n_places * (1 + space.model.max_calls), dtype=np.int32),
            vehicle_types=np.array([each.vehicle_type for each in space.subproblems], np.int32),
            n_violations=len(machine.violations),
            is_backward=space.is_backward,
        )
        self.seconds = 0.0

    def evaluated(self, routes: RouteBatch) -> RouteBatch:
        """Return those of the routes that are elementary and feasible, at their real costs."""
        storage, run, space = self._storage, self._storage.run, self._storage.space
        routes = routes.take(routes.are_elementary() & np.isfinite(routes.costs))
        costs, began = np.empty(routes.size), run.elapsed()
        _evaluate(self._compiled, routes.subproblems, routes.in_full, costs)
        seconds = run.elapsed() - began
        self.seconds += seconds
        check_time(run)  # after the time is up, the rules reject routes without calling functions
        timed = 0 if run.limits.are_counted else int(parameters.WORK_PER_SECOND * seconds)
        storage.work += max(parameters.WORK_PER_STOP * int((routes.paths >= 0).sum()), timed)
        for tour in space.tours(routes.take(costs == NAN_IN_ROUTE)):
            refuse_nan_on(space.model, tour)
        return routes._replace(costs=costs).take(np.abs(costs) < UNDEFINED)


@hot
def _evaluate(rules: _CompiledRules, subproblems: Ints, paths: Ints, costs: Floats) -> None:
    for route in range(len(paths)):
        length = 0
        while paths[route, length] != NOWHERE:
            length += 1
        for position in range(length):
            source = length - 1 - position if rules.is_backward else position
            rules.stops[position] = paths[route, source]
        vehicle_type, stops = int(rules.vehicle_types[subproblems[route]]), rules.stops[:length]
        costs[route] = rules.evaluate_route(rules.numbers, vehicle_type, stops, rules.row)
        for violation in rules.row[: rules.n_violations]:
            if violation != 0:
                costs[route] = math.inf
