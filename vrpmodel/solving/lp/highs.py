"""HiGHS, set up and run in one way for every solver that uses it.

It keeps a scheduler for each thread that calls it, and fails if a later run there asks for another
number of threads. So it never runs on the caller's thread, which may be the user's.
"""

import math
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from vrpmodel.arrays import Floats
from vrpmodel.solving.clock.waiting import wait_for
from vrpmodel.solving.run import Run

Status = highspy.HighsModelStatus

# HiGHS takes 1e20 for infinity, and beside duals of this size it still sees a cost of 1e-6.
# A greater cost is lowered to it, which relaxes the program.
GREATEST_COST = 1e10
SUITABLE = (1e-2, 1e5)  # the sizes that need no scaling
# Seconds to wait after Ctrl-C. In the root LP of an integer program HiGHS cannot be reached.
PATIENCE = 1.0


def unit_of(size: float) -> float:
    """The power of two by which to divide numbers of this size, for HiGHS's tolerances to suit."""
    if size == 0 or SUITABLE[0] <= size <= SUITABLE[1]:
        return 1.0
    return math.ldexp(1.0, max(math.frexp(size)[1] - 10, -1000))


def new_highs(lower: Floats, upper: Floats, **options: float | str | bool) -> Any:
    """A silent solver with these rows and no columns yet. It runs on one thread, unpresolved."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "presolve": "off", **options}.items():
        highs.setOptionValue(name, value)
    highs.addRows(len(lower), lower, upper, 0, [], [], [])
    return highs


def add_columns(
    highs: Any, matrix: sparse.csc_array, costs: Floats, most: Floats | float = math.inf
) -> bool:
    """Variables from 0 to `most`. False if HiGHS refuses them, as it does an entry above 1e15."""
    count = len(costs)
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    bounds = np.zeros(count), np.full(count, most, dtype=np.float64)
    status = highs.addCols(count, np.minimum(costs, GREATEST_COST), *bounds, *entries)
    return bool(status != highspy.HighsStatus.kError)


def change_costs(highs: Any, costs: Floats) -> None:
    """Of all columns."""
    highs.changeColsCost(len(costs), np.arange(len(costs)), np.minimum(costs, GREATEST_COST))


def solve_lp(highs: Any, run: Run) -> Any:
    """Returns the status. The time limit of a linear program counts all earlier runs too."""
    highs.setOptionValue("time_limit", highs.getRunTime() + run.remaining())
    wait_for(highs.run, highs.cancelSolve, run)
    return highs.getModelStatus()


def solve_mip(highs: Any, run: Run) -> Any:
    """Returns the status, or raises `AbandonedError`. Each run has a clock of its own."""
    highs.setOptionValue("time_limit", run.remaining())
    is_stopping = False

    def stop() -> None:
        nonlocal is_stopping
        is_stopping = True

    highs.cbMipInterrupt.subscribe(
        lambda event: event.interrupt(is_stopping or not run.remaining())
    )
    wait_for(highs.run, stop, run, PATIENCE)
    highs.clearCallbacks()
    return highs.getModelStatus()
