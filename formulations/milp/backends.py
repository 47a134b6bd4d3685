"""Solving the arc model with any other solver that PuLP supports.

PuLP's status is no proof, because it may say optimal after a time-out or with a gap left. So the
bound is read from the solver itself. A solver whose bound cannot be read gives plans but no proof.
"""

import copy
import inspect
import math
import re
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pulp

from vrpmodel.errors import InputError, UnsupportedError, brief, suggestion
from vrpmodel.model.model import Model
from vrpmodel.solving.clock.waiting import AbandonedError, wait_for
from vrpmodel.solving.lp.highs import Status
from vrpmodel.solving.run import Run

from ..compact.linear import LinearRow
from ..compact.refinement import Answer, Known, Listener
from .problem import Milp
from .processes import Programs

NO_BOUND = "PuLP's {} reports no bound that can be read, so nothing is proven."
CBC_INFEASIBLE = r"^(Result - (Problem proven|Linear relaxation)|Problem is) infeasible"
CBC_LAST_DIGIT = 1e-3  # of a bound in its log
PATIENCE = 0.5  # seconds for a solver that was asked to stop, before it is killed
OVERTIME_SHARE = 0.05  # of its time: a solver that runs so much longer is asked to stop
# Of the time that it took to state the model: what PuLP needs to pass it on and read the answer.
HANDOVER_SHARE = 0.7


class Verdict(NamedTuple):
    """What a solver itself reports. The bound is infinite if it finds the model infeasible."""

    bound: float = -math.inf
    is_optimal: bool = False


def solver_of(backend: Any) -> Any:
    """Return a PuLP solver, given its name or one that the user has set up."""
    if isinstance(backend, pulp.LpSolver):
        solver = backend
    else:
        known = {name.lower(): name for name in pulp.listSolvers()}
        known["cbc"] = known.get("pulp_cbc_cmd", "COIN_CMD")
        if not isinstance(backend, str) or backend.lower() not in known:
            advice = suggestion(backend, [*pulp.listSolvers(), "CBC"])
            raise InputError(f"PuLP has no solver {brief(backend)}. {advice}")
        solver = _with_no_gap(known[backend.lower()])
    if not solver.available():
        raise InputError(f"The solver {solver.name} is not installed where PuLP can find it.")
    if not solver.mip:
        raise InputError(f"The solver {solver.name} is set to ignore that variables are whole.")
    return solver


def has_bound(solver: Any) -> bool:
    return solver.name in VERDICTS


def _with_no_gap(name: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of PuLP 3, for its own copy of CBC
        taken = inspect.signature(type(pulp.getSolver(name, msg=False))).parameters
        return pulp.getSolver(name, msg=False, **{k: 0 for k in ("gapRel", "gapAbs") if k in taken})


class Other:
    """A backend other than the built-in HiGHS.

    `is_as_named` is false if the user has configured the solver. Its settings may then cut plans
    off, so its claim of infeasibility is not trusted.
    """

    def __init__(
        self,
        solver: Any,
        is_as_named: bool,
        model: Model,
        check_time: Callable[[], None],
        copies: float,
    ) -> None:
        began = time.perf_counter()
        self._milp = Milp(model, check_time, copies=copies)
        self._solver, self._is_as_named = solver, is_as_named
        self._handover = HANDOVER_SHARE * (time.perf_counter() - began)
        self.formulation = self._milp.formulation

    def add(self, row: LinearRow) -> None:
        self._milp.add(row)

    def solve(self, run: Run, known: Known, listener: Listener) -> Answer:
        try:
            verdict = self._supervised(run)
        except AbandonedError:
            return Answer()
        if verdict.bound == math.inf:
            return Answer(math.inf if self._is_as_named else -math.inf)
        if (values := self._milp.solution()) is not None:
            listener.solution(values)
        return Answer(verdict.bound, values if verdict.is_optimal else None)

    def _supervised(self, run: Run) -> Verdict:
        """Run the solver, and stop it if it overruns, as CBC may in its first linear program.

        Its folder is deleted before its processes are killed, so one that has yet to start finds no
        model.
        """
        scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        programs = Programs(self._solver, scratch.name)

        def was_stopped() -> bool:
            return programs.were_interrupted or run.timeline.interrupted

        work = partial(self._verdict, run, scratch.name, was_stopped)
        try:
            overtime = OVERTIME_SHARE * run.remaining()
            return wait_for(work, programs.interrupt, run, PATIENCE, overtime)
        finally:
            scratch.cleanup()
            programs.kill()

    def _verdict(self, run: Run, folder: str, was_stopped: Callable[[], bool]) -> Verdict:
        """Run the solver and read its result.

        A run that was cut short proves nothing, because it may misread an unfinished LP.
        """
        solver, problem, log = copy.copy(self._solver), self._milp.problem, Path(folder, "log")
        solver.optionsDict, solver.tmpDir = dict(solver.optionsDict), folder
        seconds = max(run.remaining() - self._handover, run.remaining() / 2)
        seconds = max(min(seconds, solver.timeLimit or math.inf), 0.01)
        solver.timeLimit = math.ceil(seconds) if "GLPK" in solver.name else seconds
        if run.threads:
            solver.optionsDict.setdefault("threads", run.threads)
        if (read := VERDICTS.get(solver.name)) is _of_cbc:
            solver.msg = False
            solver.optionsDict |= {"logPath": str(log), "gapRel": 0, "gapAbs": 0}
        began = time.perf_counter()
        try:
            problem.solve(solver)
            verdict = read(problem, log) if read and not was_stopped() else Verdict()
        except Exception as error:  # each library has its own, for a licence or a size
            if was_stopped():
                return Verdict()
            raise UnsupportedError(f"{solver.name} failed: {error}") from None
        is_late = read is _of_cbc and time.perf_counter() - began >= seconds
        is_proof = verdict.is_optimal or verdict.bound == math.inf
        return Verdict() if is_late and is_proof else verdict


def _of_cbc(problem: Any, log: Path) -> Verdict:
    text = log.read_text(errors="replace")
    numbers = dict(
        re.findall(r"^(Objective value|Lower bound): +(-?[\d.]+(?:e[-+]\d+)?)$", text, re.M)
    )
    if re.search(r"^Result - Optimal solution found$", text, re.M) and "Objective value" in numbers:
        return Verdict(float(numbers["Objective value"]), True)
    if re.search(CBC_INFEASIBLE, text, re.M):
        return Verdict(math.inf)
    return Verdict(float(numbers.get("Lower bound", -math.inf)) - CBC_LAST_DIGIT)


def _of_gurobi(problem: Any, _: Path) -> Verdict:
    gurobi = problem.solverModel
    if gurobi.Status in (3, 4):  # infeasible; or that or unbounded, and all is bounded
        return Verdict(math.inf)
    return (
        Verdict(_finite(gurobi.ObjBound), gurobi.Status == 2)
        if gurobi.Status in (2, 9)
        else Verdict()
    )


def _of_cplex(problem: Any, _: Path) -> Verdict:
    solution = problem.solverModel.solution
    status, codes = solution.get_status(), solution.status
    if status in (codes.MIP_infeasible, codes.MIP_infeasible_or_unbounded):
        return Verdict(math.inf)
    is_optimal = status in (codes.MIP_optimal, codes.optimal_tolerance)
    has_stopped = status in (codes.MIP_time_limit_feasible, codes.MIP_time_limit_infeasible)
    return (
        Verdict(_finite(solution.MIP.get_best_objective()), is_optimal)
        if is_optimal or has_stopped
        else Verdict()
    )


def _of_scip(problem: Any, _: Path) -> Verdict:
    status = problem.solverModel.getStatus()
    if status in ("infeasible", "inforunbd"):
        return Verdict(math.inf)
    return Verdict(_finite(problem.solverModel.getDualbound()), status == "optimal")


def _of_highs(problem: Any, _: Path) -> Verdict:
    status, info = problem.solverModel.getModelStatus(), problem.solverModel.getInfo()
    if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
        return Verdict(math.inf)
    if status not in (Status.kOptimal, Status.kTimeLimit) or info.mip_node_count < 0:
        return Verdict()
    return Verdict(_finite(info.mip_dual_bound), status == Status.kOptimal)


def _finite(bound: float) -> float:
    """Treat the huge number by which a solver reports no bound as minus infinity."""
    return bound if abs(bound) < 1e19 else -math.inf


VERDICTS: dict[str, Callable[[Any, Path], Verdict]] = {
    "PULP_CBC_CMD": _of_cbc,
    "COIN_CMD": _of_cbc,
    "GUROBI": _of_gurobi,
    "CPLEX_PY": _of_cplex,
    "SCIP_PY": _of_scip,
    "HiGHS": _of_highs,
}
