"""The arc model as a PuLP problem, and its export."""

import copy
import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pulp

from vrpmodel.errors import InputError, brief
from vrpmodel.model.model import Model
from vrpmodel.solving.lp.highs import Status

from ..compact.carrying import Flows
from ..compact.formulation import ArcFormulation, require_small
from ..compact.graph import Graph
from ..compact.linear import LinearModel, LinearRow, Sum, ones, plus, times
from .conditioning import Scaling

LONGEST_NAME = 90  # PuLP writes no name above 100 characters, and a repeat takes a number
SMALLEST = 1e-12  # a coefficient below this is what cancellation left of a 0
WHOLE = 1e-4  # a solver's value may be so far from a whole number
MAX_EXCESS = 1e-2  # over a row's limit, since some solvers write only eight digits of a value
# CBC prunes all that is within its `increment` of the best plan. Its preprocessing and its cuts
# have both removed the optimum of an arc model, in release 2.10.
CBC_OPTIONS = ["increment 1e-8", "preprocess off", "cuts off"]
# HiGHS 1.16 has done so too: for one model with its presolve, and for another without. So a proof
# counts only if both of these runs give it.
HIGHS_RUNS = {"presolve": "on"}, {"presolve": "off"}
CONCLUSIVE = Status.kOptimal, Status.kInfeasible, Status.kUnboundedOrInfeasible


def export_model(model: Model, path: str | PathLike[str]) -> None:
    suffix = Path(path).suffix.lower() if isinstance(path, str | PathLike) else None
    if suffix not in (".lp", ".mps"):
        raise InputError(f"A MILP is written to a file ending in .lp or .mps, not {brief(path)}.")
    require_small(model, "milp")
    problem = Milp(model, lambda: None, is_exact=True).problem
    try:
        (problem.writeLP if suffix == ".lp" else problem.writeMPS)(str(path))
    except (OSError, pulp.PulpError) as error:  # PuLP 4 raises its own
        raise InputError(f"Cannot write {path}: {error}.") from None


class Guarded(pulp.LpProblem):  # type: ignore[misc]
    """A PuLP problem that avoids known solver faults, by `CBC_OPTIONS` and `HIGHS_RUNS`."""

    def solve(self, solver: Any = None, **others: Any) -> Any:
        solver = solver or self.solver or pulp.LpSolverDefault
        if isinstance(solver, pulp.HiGHS) and solver.mip and "presolve" not in solver.optionsDict:
            return self._solve_twice(solver, **others)
        if isinstance(solver, pulp.COIN_CMD):
            solver = copy.copy(solver)
            solver.options = [*CBC_OPTIONS, *(o for o in solver.options if o not in CBC_OPTIONS)]
        return super().solve(solver, **others)

    def _solve_twice(self, solver: Any, **others: Any) -> Any:
        """Solve with each of `HIGHS_RUNS`. The second starts from the first one's solution."""
        first, second = copy.copy(solver), copy.copy(solver)
        first.optionsDict, second.optionsDict = (solver.optionsDict | run for run in HIGHS_RUNS)
        status = super().solve(first, **others)
        highs = self.solverModel
        if highs.getModelStatus() not in CONCLUSIVE:
            return status
        if solver.timeLimit is not None:
            second.timeLimit = max(solver.timeLimit - highs.getRunTime(), 0.01)
        if highs.getModelStatus() == Status.kOptimal:
            second.callSolver = partial(_from_plan, highs.getSolution(), second.callSolver)
        return super().solve(second, **others)


def _from_plan(solution: Any, call: Callable[..., Any], problem: Any, **others: Any) -> Any:
    problem.solverModel.setSolution(solution)
    return call(problem, **others)


class Milp:
    """The arc model in PuLP. `variables` are PuLP's, in the order of the formulation's.

    Unless `is_exact`, costs and rows that are numerically unsafe for HiGHS are relaxed.
    """

    def __init__(
        self,
        model: Model,
        check_time: Callable[[], None],
        is_exact: bool = False,
        is_for_highs: bool = False,
        copies: float = math.inf,
    ) -> None:
        self.formulation = ArcFormulation(model, "milp", Flows, check_time, copies)
        linear, graphs = self.formulation.linear, self.formulation.graphs
        if model.amounts:
            for graph in graphs:
                with linear.summing(int(graph.count) if graph.is_aggregate else 1):
                    _forbid_subtours(linear, [graph], graph.name)
        else:
            for period in range(model.periods):
                _forbid_subtours(linear, [g for g in graphs if g.period == period], f"p{period}")
        self.problem = Guarded("routing", pulp.LpMinimize)
        self.variables = []
        scaling, unique = Scaling(linear), _Names()
        for (name, low, high, _, integer), unit in zip(
            linear.variables, scaling.units, strict=True
        ):
            check_time()
            category = pulp.LpInteger if integer else pulp.LpContinuous
            # Rows imply a real variable's upper bound. Given both, CBC's probing cuts optima off.
            is_implied = not (integer or is_for_highs) and high > 0
            ends = low / unit, None if is_implied else high / unit
            self.variables.append(self.problem.add_variable(unique(name), *ends, category))
        objective = linear.objective if is_exact else linear.capped_objective()
        self.problem += self.sum(scaling.terms(objective)), "cost"
        self._scaling, self._is_exact, self._unique = scaling, is_exact, _Names()
        for row in linear.rows:
            check_time()
            self.add(row)

    def add(self, row: LinearRow) -> None:
        assert row.when is None
        name, coefficients, low, high, _ = self._scaling.row(row, may_loosen=not self._is_exact)
        terms = self.sum(coefficients)
        self.problem += (terms == high if low == high else terms <= high), self._unique(name)
        if -math.inf < low < high:
            self.problem += terms >= low, self._unique(name)

    def solution(self) -> list[float] | None:
        """Return the values that a solver has left in the variables, if they are a solution.

        A solver that has found none may leave zeros, or the values of a relaxation.
        """
        found = [variable.varValue for variable in self.variables]
        values = [value or 0.0 for value in found]
        if all(value is None for value in found) or not all(map(math.isfinite, values)):
            return None
        for variable, value in zip(self.formulation.linear.variables, found, strict=True):
            if variable.integer and value is not None:
                is_within = variable.low - WHOLE <= value <= variable.high + WHOLE
                if not is_within or abs(value - round(value)) > WHOLE:
                    return None
        is_feasible = all(_excess(row) < MAX_EXCESS for row in self.problem.constraints())
        return values if is_feasible else None

    def sum(self, terms: Sum) -> Any:
        pairs = [(self.variables[v], c) for v, c in terms.items() if abs(c) > SMALLEST]
        # PuLP 4 has a factory where PuLP 3 has a constructor.
        make = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
        return make(pairs or [(self.variables[self.formulation.linear.one], 0.0)])


def _excess(row: Any) -> float:
    value = row.value() or 0.0
    return abs(value) if row.sense == pulp.LpConstraintEQ else -value * row.sense


def _forbid_subtours(linear: LinearModel, graphs: list[Graph], label: str) -> None:
    """Add a single-commodity flow that grows by one at each visit, which no cycle allows.

    This holds whatever the demands and distances are. The graphs share the flow, so no two of them
    may visit one customer.
    """
    legs: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    visits: defaultdict[int, list[int]] = defaultdict(list)
    ids: dict[int, str] = {}
    for graph in graphs:
        ids.update(enumerate(graph.ids))
        for place, visit in graph.visits.items():
            visits[place].append(visit)
        for leg, arc in graph.arcs.items():
            legs[leg].append(arc)
    balance: defaultdict[int, dict[int, float]] = defaultdict(dict)
    for (i, j), arcs in legs.items():
        if i == 0:
            continue
        name, most = f"{label}_{ids[i]}_{ids[j]}", len(visits) - (j != 0)
        count = linear.real(f"stops_{name}", 0, most, 0)
        linear.at_most(f"stops_{name}", {count: 1}, times(most, ones(arcs)))
        linear.at_most(f"stops_{name}", ones(arcs), {count: 1})
        balance[i][count], balance[j][count] = 1, -1
        if i < j and (j, i) in legs:
            linear.at_most(f"one_way_{name}", plus(ones(arcs), ones(legs[j, i])), ones(visits[i]))
    for place, variables in visits.items():
        linear.equal(f"count_{label}_{ids[place]}", balance[place], ones(variables))


class _Names:
    """Makes unique names that are valid in both LP and MPS files."""

    def __init__(self) -> None:
        self._seen: Counter[str] = Counter()

    def __call__(self, wanted: str) -> str:
        name = re.sub(r"[^A-Za-z0-9_]", "_", wanted)[:LONGEST_NAME]
        name = name if name[0].isalpha() and not re.match("(?i)inf|nan", name) else f"r_{name}"
        self._seen[name] += 1
        return name if self._seen[name] == 1 else f"{name}.{self._seen[name]}"
