"""Routes that are enumerated once, so that each subproblem of a front solves only a master.

A route is left out only if another through the same customers is no worse in any objective, or for
any rule across routes. So each non-dominated vector has a plan among these routes.
"""

import math
from functools import partial

import numpy as np

from vrpmodel.analysis.features import COMPILED_FEATURES
from vrpmodel.arrays import Flags, Floats, Ints, Longs
from vrpmodel.checker.plans import refuse_nan_on
from vrpmodel.codegen import evaluation
from vrpmodel.codegen.generated import NAN_IN_ROUTE, UNDEFINED
from vrpmodel.codegen.jit import hot
from vrpmodel.codegen.rules import Rules
from vrpmodel.lowering.lower import lower
from vrpmodel.lowering.one_pass.directions import in_one_pass
from vrpmodel.lowering.program import Program
from vrpmodel.model.model import Model
from vrpmodel.model.objectives import with_objectives_charged
from vrpmodel.solving.features import require_features
from vrpmodel.solving.fronts.archive import just_above
from vrpmodel.solving.run import Outcome, Run

from ..common.errors import check_time
from ..common.fewest_routes import solve_exactly
from ..common.incumbent import Incumbent
from ..common.label_extension import LabelExtension
from ..enumeration.catalogue import Catalogue, RouteGroup
from ..enumeration.levels import RouteEvaluator
from ..enumeration.master import Master, VehicleClass
from ..enumeration.solver import solve_master, vehicle_classes
from ..enumeration.ways import write_route
from .subproblems import Subproblem


class SharedRoutes:
    """The routes of a model that has visits to make, for the objectives of a run.

    The constructor raises `SearchLimitError` if the time runs out. It raises `UnsupportedError` if
    there are too many routes, or if an objective depends on a free departure.
    """

    def __init__(self, model: Model, run: Run, max_labels: int) -> None:
        joint = with_objectives_charged(model, run.objectives)
        require_features("A pool of routes", joint, COMPILED_FEATURES)
        rules = Rules(joint, _forwards, run.compiling, run.remaining)
        self._catalogue = Catalogue(rules, run, max_labels)
        for _ in self._catalogue.fill():
            check_time(run)
            run.report()
        self._classes = vehicle_classes(joint, self._catalogue)
        self.n_routes = sum(len(batch.costs) for _, batches in self._classes for batch in batches)
        # By objective and route: a lower bound on that objective in any plan that has the route.
        self._floors: dict[int, Floats] = {}

    def solve(self, subproblem: Subproblem, run: Run) -> Outcome:
        return solve_exactly(partial(self._solve, subproblem), subproblem.model, run, False)

    def _solve(self, subproblem: Subproblem, model: Model, run: Run) -> Outcome:
        """`model` is the subproblem's, perhaps with its costs in another unit."""
        incumbent, rules = Incumbent(model, run, False), Rules(model, remaining=run.remaining)
        limits, is_restated = np.array(subproblem.limits), model is not subproblem.model
        limits[subproblem.axis] = math.inf if is_restated else incumbent.cost
        is_useful = np.ones(self.n_routes, dtype=bool)
        for axis, floors in self._floors.items():
            is_useful &= floors <= just_above(limits)[axis]
        master, routes = self._master(rules, is_useful, run)
        if not run.remaining():  # a function of the route may then have ruled routes out unseen
            return incumbent.outcome("enumerate")
        # Where the front is not convex, the relaxation meets a limit by mixing plans far apart.
        has_limits = bool(rules.machine.program.plan_requirements)
        relaxed = solve_master(master, rules, incumbent, run, has_weak_bound=has_limits)
        is_first = subproblem.axis not in self._floors and min(subproblem.limits) == math.inf
        if relaxed and is_first and not is_restated:
            floors = self._floors[subproblem.axis] = np.full(self.n_routes, math.inf)
            floors[routes] = relaxed.bound + np.maximum(relaxed.reduced[: len(routes)], 0.0)
        return incumbent.outcome("enumerate")

    def _master(self, rules: Rules, is_useful: Flags, run: Run) -> tuple[Master, Longs]:
        """Return the master of the useful routes that keep to these rules, and their numbers."""
        with run.compiling():
            extension = _evaluating_by(self._catalogue.extension, rules)
            evaluator = RouteEvaluator(evaluate_route=extension.evaluate_route)
            evaluate = partial(_evaluate, extension, evaluator)
            nothing = np.empty((0, 0), dtype=np.int32)
            evaluate(0, nothing, nothing, np.empty((0, 0)))
        model, first = rules.machine.model, 0
        classes, numbers = [], [np.empty(0, dtype=np.int64)]
        for vehicle_types, batches in self._classes:
            kept = []
            for batch in batches:
                rows = np.flatnonzero(is_useful[first : first + len(batch.costs)])
                values = np.empty((len(rows), 1 + extension.n_measures))
                evaluate(batch.vehicle_type, batch.paths[rows], batch.ways[rows], values)
                self._refuse_nan(model, batch, rows[values[:, 0] == NAN_IN_ROUTE])
                is_feasible = values[:, 0] < UNDEFINED
                kept.append(_with_values(batch, rows[is_feasible], values[is_feasible]))
                numbers.append(first + rows[is_feasible])
                first += len(batch.costs)
            classes.append(VehicleClass(vehicle_types, kept))
        master = Master(model, classes, extension.n_measures, self._catalogue.stops)
        return master, np.concatenate(numbers)

    def _refuse_nan(self, model: Model, batch: RouteGroup, rows: Longs) -> None:
        for row in rows.tolist():
            refuse_nan_on(model, model.tour(batch.vehicle_type, self._catalogue.stops(batch, row)))


def _with_values(batch: RouteGroup, rows: Longs, values: Floats) -> RouteGroup:
    """Return some routes of a batch, with the cost and the measures in each row of `values`."""
    paths, ways = batch.paths[rows], batch.ways[rows]
    return RouteGroup(batch.vehicle_type, paths, ways, values[:, 0], values[:, 1:])


def _forwards(model: Model) -> Program:
    """Rewrite the rules that look ahead, where that lets partial routes be compared."""
    program = lower(model)
    if program.functions or not program.looks_ahead:
        return program
    directed = in_one_pass(model)
    return program if directed.is_backward else directed.program


def _evaluating_by(extension: LabelExtension, rules: Rules) -> LabelExtension:
    """Return a copy that evaluates whole routes by other rules, and must not extend labels."""
    n_violations, n_measures = len(rules.machine.violations), len(rules.machine.program.measures)
    return extension._replace(
        numbers=rules.numbers,
        evaluate_route=rules.bind(evaluation.evaluate_route, *evaluation.ROUTE_TYPES),
        row=np.empty(n_violations + n_measures),
        n_violations=n_violations,
        n_measures=n_measures,
    )


@hot
def _evaluate(
    extension: LabelExtension,
    evaluator: RouteEvaluator,
    vehicle_type: int,
    paths: Ints,
    ways: Ints,
    values: Floats,
) -> None:
    """Write each route's cost and then its measures. An infeasible route's cost is `UNDEFINED`."""
    row = extension.row
    for route in range(len(paths)):
        last_way = ways[route, -1] if ways.shape[1] else 0
        length = write_route(extension, paths[route], ways[route], last_way)
        stops = extension.stops[:length]
        values[route, 0] = evaluator.evaluate_route(extension.numbers, vehicle_type, stops, row)
        for violation in range(extension.n_violations):
            if row[violation] != 0:
                values[route, 0] = UNDEFINED
        for measure in range(extension.n_measures):
            values[route, 1 + measure] = row[extension.n_violations + measure]
