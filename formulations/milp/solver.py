"""The solver `milp`: the arc model, stated in PuLP and solved by HiGHS or another backend.

PuLP only passes the model to HiGHS. The results are read from HiGHS itself, because PuLP reports a
solve that ran out of time as optimal.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import highspy
import numpy as np
import pulp

from vrpmodel.analysis.features import Feature
from vrpmodel.model.model import Model
from vrpmodel.solving.clock.waiting import AbandonedError, wait_for
from vrpmodel.solving.features import takes
from vrpmodel.solving.lp.highs import Status, solve_mip
from vrpmodel.solving.run import Outcome, Run

from ..compact.formulation import ARC_FEATURES
from ..compact.linear import LinearRow
from ..compact.refinement import Answer, Known, Listener, solve_by
from .backends import NO_BOUND, Other, has_bound, solver_of
from .cuts import violated_cuts
from .problem import CONCLUSIVE, HIGHS_RUNS, Milp, export_model

CUTTING_SHARE = 0.2  # of the time, at most
FEW_CUSTOMERS = 6  # so many are solved sooner than the search for capacity cuts is compiled
OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 1e-9,
    "mip_abs_gap": 1e-7,
    "mip_feasibility_tolerance": 1e-7,
    # On routing models the time goes further in plain branching than in these.
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}


@takes(*ARC_FEATURES, Feature.FEWEST_ROUTES)
def milp(
    model: Model,
    run: Run,
    /,
    *,
    warm_start: bool = True,
    export: str | None = None,
    backend: Any = None,
) -> Outcome:
    """Solve with HiGHS, from a heuristic's plan if `warm_start`. `export` names a file to write.

    `backend` is another solver: PuLP's name for it, such as "GUROBI" or "CBC", or PuLP's object.
    """
    solver = None if backend is None else solver_of(backend)
    if export is not None:
        export_model(model, export)
    if solver is None:
        return solve_by(Highs, "milp", model, run, warm_start)
    outcome = solve_by(
        partial(Other, solver, solver is not backend), "milp", model, run, warm_start
    )
    caveat = outcome.caveat if has_bound(solver) else NO_BOUND.format(solver.name)
    return replace(outcome, method=f"milp ({solver.name})", caveat=caveat)


class _TimeChecked:
    """Wraps HiGHS, to check the time whenever PuLP adds a column or a row."""

    def __init__(self, highs: Any, check_time: Callable[[], None]) -> None:
        self._highs, self._check_time = highs, check_time

    def __getattr__(self, name: str) -> Any:
        self._check_time()
        return getattr(self._highs, name)


class Highs:
    """The default backend, which adds connectivity cuts at the root and then branches."""

    def __init__(self, model: Model, check_time: Callable[[], None], copies: float) -> None:
        stated = Milp(model, check_time, is_for_highs=True, copies=copies)
        self.formulation = stated.formulation
        interface = pulp.HiGHS(msg=False)
        if hasattr(interface, "createAndConfigureSolver"):  # a separate step before PuLP 4
            interface.createAndConfigureSolver(stated.problem)
            self._highs = stated.problem.solverModel
            stated.problem.solverModel = _TimeChecked(self._highs, check_time)
            interface.buildSolverModel(stated.problem)
        else:
            interface.buildSolverModel(stated.problem)
            self._highs = stated.problem.solverModel
        # PuLP 3 sorts the columns by name, and leaves out any that no row uses.
        columns = {v.name: column for column, v in enumerate(stated.problem.variables())}
        self._columns = np.array([columns.get(v.name, -1) for v in stated.variables], np.int32)
        self._stopping = False
        self._root_bound = self._heard = -math.inf

    def add(self, row: LinearRow) -> None:
        terms = {v: c for v, c in row.terms.items() if v != self.formulation.linear.one}
        high = row.high - row.terms.get(self.formulation.linear.one, 0.0)
        columns = self._columns[list(terms)]
        self._highs.addRow(-math.inf, high, len(terms), columns, np.array([*terms.values()]))

    def solve(self, run: Run, known: Known, listener: Listener) -> Answer:
        """Solve with each of `HIGHS_RUNS`, and return the answer with the weaker bound.

        The listener gets the plans of both runs, so the better plan is never lost.
        """
        highs = self._highs
        options = {**OPTIONS, "random_seed": run.seed % 2**31, "threads": run.threads or 0}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        if self._root_bound == -math.inf:
            with run.compiling():  # the clock does not stop for the thread that cuts
                self._capacity_cuts([1.0] * len(self._columns))
            cutting = run.part(CUTTING_SHARE * run.remaining())
            wait_for(partial(self._tighten, cutting, listener.bound), self._stop, run)
        if run.remaining() <= 0:
            return Answer(self._root_bound)
        answers: list[Answer] = []
        for settings in HIGHS_RUNS:
            for name, setting in settings.items():
                highs.setOptionValue(name, setting)
            arcs = self._arcs_in(answers[0]) if answers and answers[0].values else known.arcs
            answers.append(self._answer(run, arcs, listener))
            if self._stopping or highs.getModelStatus() not in CONCLUSIVE:
                break
        return min(answers, key=lambda answer: answer.bound)

    def _arcs_in(self, answer: Answer) -> set[int]:
        return {arc for arc in self.formulation.arcs if answer.values and answer.values[arc] > 0.5}

    def _answer(self, run: Run, start: set[int] | None, listener: Listener) -> Answer:
        highs = self._highs
        try:
            highs.clearSolver()
            if start:
                self._start_from(start, run)
            status = self._branch(run, listener)
        except AbandonedError:
            self._stop()
            return Answer(max(self._heard, self._root_bound))
        info = highs.getInfo()
        if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):  # all is bounded
            return Answer(math.inf)
        if status not in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt):
            return Answer(self._root_bound)
        values = self._values(highs.getSolution().col_value) if self._has_solution() else None
        if values is not None:
            listener.solution(values)
        # Before the first node is counted, the field holds no bound.
        bound = info.mip_dual_bound if info.mip_node_count >= 0 else -math.inf
        return Answer(max(bound, self._root_bound), values if status == Status.kOptimal else None)

    def _tighten(self, run: Run, on_bound: Callable[[float], None]) -> None:
        """Add the connectivity cuts that the linear relaxation violates, until it has none."""
        highs = self._highs
        highs.setOptionValue("solve_relaxation", True)
        highs.setOptionValue("time_limit", math.inf)  # it would count all the rounds before
        highs.cbSimplexInterrupt.subscribe(partial(self._poll, run))
        while run.remaining() > 0 and not self._stopping:
            highs.run()
            if highs.getModelStatus() != Status.kOptimal:
                break
            self._root_bound = highs.getObjectiveValue()
            on_bound(self._root_bound)
            values = self._values(highs.getSolution().col_value)
            cuts = [c for graph in self.formulation.graphs for c in violated_cuts(graph, values)]
            cuts += self._capacity_cuts(values)
            if not cuts:
                break
            for cut in cuts:
                self.add(cut)
        highs.clearCallbacks()
        highs.clearSolver()
        highs.setOptionValue("solve_relaxation", False)

    def _capacity_cuts(self, values: list[float]) -> list[LinearRow]:
        model = self.formulation.model
        if not model.amounts or len(model.customers) <= FEW_CUSTOMERS:
            return []
        from .capacity_cuts import violated_capacity_cuts  # which loads numba

        return list(violated_capacity_cuts(self.formulation, values))

    def _poll(self, run: Run, event: Any) -> None:
        event.interrupt(self._stopping or run.remaining() <= 0)

    def _start_from(self, driven: set[int], run: Run) -> None:
        """Give HiGHS a starting solution that drives these arcs.

        A separate solve finds its other variables. That solve's bounds hold only for these arcs,
        and so are not reported.
        """
        highs, arcs = self._highs, self.formulation.arcs
        columns, fixed = self._columns[arcs], np.array([float(arc in driven) for arc in arcs])
        highs.changeColsBounds(len(arcs), columns, fixed, fixed)
        solve_mip(highs, run)
        start = highs.getSolution() if self._has_solution() else None
        highs.changeColsBounds(len(arcs), columns, np.zeros(len(arcs)), np.ones(len(arcs)))
        highs.clearSolver()
        if start is not None:
            highs.setSolution(start)

    def _branch(self, run: Run, listener: Listener) -> Any:
        """Run branch-and-bound and return HiGHS's status. Once abandoned, it reports nothing."""

        def on_solution(event: Any) -> None:
            if not self._stopping:
                listener.solution(self._values(event.data_out.mip_solution))

        def on_poll(event: Any) -> None:
            if self._heard < event.data_out.mip_dual_bound < math.inf and not self._stopping:
                self._heard = event.data_out.mip_dual_bound
                listener.bound(self._heard)

        self._heard = -math.inf
        self._highs.cbMipImprovingSolution.subscribe(on_solution)
        self._highs.cbMipInterrupt.subscribe(on_poll)
        return solve_mip(self._highs, run)

    def _stop(self) -> None:
        self._stopping = True

    def _has_solution(self) -> bool:
        return bool(self._highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)

    def _values(self, by_column: Any) -> list[float]:
        values: list[float] = np.asarray(by_column)[self._columns].tolist()
        return values
