"""HiGHS minimises the objectives of a linear program here, one after the other."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.checker.decisions.affine import factors_of, value_at
from vrpmodel.checker.decisions.program import Program

OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-8,
    "time_limit": 30.0,
}
WHOLE_SLACK = 1e-9  # by which an earlier objective may rise while whole numbers are chosen


class UnboundedError(Exception):
    """An objective has no minimum."""


class UndecidedError(Exception):
    """No optimum was found. The message says why."""


class _TimeLimitError(UndecidedError):
    """HiGHS has run out of time, so a second try is of no use."""


def minimise(program: Program, objectives: Sequence[Any], tie: Any) -> Floats | None:
    """Return the values of the variables, or None if the rows cannot hold.

    The whole numbers are chosen first, and the rest again as a linear program, which is more
    precise and ends by minimising `tie`. HiGHS keeps a scheduler for each thread that calls it, so
    it does not run on the user's.
    """
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(_better_of_two, program, objectives, tie).result()


def _better_of_two(program: Program, objectives: Sequence[Any], tie: Any) -> Floats | None:
    """Where binary variables switch rows, HiGHS may lose an optimum with or without presolve."""
    best, failure = None, None
    for presolve in ("off", "on") if program.horizon < math.inf else ("off",):
        try:
            values = _minimise(program, objectives, tie, presolve)
        except _TimeLimitError:
            raise
        except UndecidedError as error:
            failure = error
            continue
        if values is not None and (best is None or _is_better(values, best, objectives)):
            best = values
    if best is None and failure:
        raise failure
    return best


def _is_better(values: Floats, others: Floats, objectives: Sequence[Any]) -> bool:
    for objective in objectives:
        new, old = value_at(objective, values), value_at(objective, others)
        if not math.isclose(new, old, rel_tol=WHOLE_SLACK, abs_tol=WHOLE_SLACK):
            return new < old
    return False


def _minimise(
    program: Program, objectives: Sequence[Any], tie: Any, presolve: str
) -> Floats | None:
    lower, upper = np.array([(v.lower, v.upper) for v in program.variables], dtype=np.float64).T
    whole = np.flatnonzero([variable.is_whole for variable in program.variables])
    if len(whole):
        highs = _stated(program, lower, upper)
        highs.setOptionValue("presolve", presolve)
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
        if (values := _in_order(highs, objectives, WHOLE_SLACK)) is None:
            return None
        lower[whole] = upper[whole] = np.round(values[whole])
    values = _in_order(_stated(program, lower, upper), objectives, 0.0, tie)
    if values is None and len(whole):
        raise UndecidedError("the numbers are too far apart for a precise answer")
    return values


def _stated(program: Program, lower: Floats, upper: Floats) -> Any:
    import highspy  # Most checks do not need it, and it takes a while to load.

    highs = highspy.Highs()
    for name, value in OPTIONS.items():
        highs.setOptionValue(name, value)
    highs.addVars(len(lower), np.ascontiguousarray(lower), np.ascontiguousarray(upper))
    for row in program.rows:
        _add_row(highs, row.factors, -float(row.constant))
    return highs


def _add_row(highs: Any, factors: dict[int, float], limit: float) -> None:
    highs.addRow(-math.inf, limit, len(factors), list(factors), list(factors.values()))


def _in_order(highs: Any, objectives: Sequence[Any], slack: float, tie: Any = 0.0) -> Floats | None:
    size, values = highs.getNumCol(), None
    stages = [factors for objective in objectives if (factors := factors_of(objective))] or [{}]
    for factors in (*stages, *filter(None, [factors_of(tie)])):
        costs = np.zeros(size)
        costs[list(factors)] = list(factors.values())
        highs.changeColsCost(size, np.arange(size), costs)
        highs.run()
        status = highs.getModelStatus().name
        if status == "kOptimal":
            values = np.array(highs.getSolution().col_value)
            least = float(costs @ values)
            _add_row(highs, factors, least + slack * (1 + abs(least)))
        elif values is None and status == "kInfeasible":
            return None
        elif status in ("kUnbounded", "kUnboundedOrInfeasible"):
            raise UnboundedError
        elif factors is not factors_of(tie):
            kind = _TimeLimitError if status == "kTimeLimit" else UndecidedError
            raise kind(f"HiGHS ends with the status {status.removeprefix('k')}")
    return values
