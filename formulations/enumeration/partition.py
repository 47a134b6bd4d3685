"""The integer master, solved by HiGHS on as few columns as the reduced costs allow."""

import math
from collections.abc import Iterable
from itertools import islice
from typing import Any

import highspy
import numpy as np

from vrpmodel.arrays import Longs
from vrpmodel.solving.clock.waiting import AbandonedError
from vrpmodel.solving.lp.highs import GREATEST_COST, Status, add_columns, new_highs, solve_mip
from vrpmodel.solving.run import Run

from ..common.incumbent import Incumbent
from ..common.linear_program import LagrangianBound, LinearProgram, smallest
from .master import Master

FIRST_COLUMNS = 1000
GROWTH = 4
SLICES_PER_COLUMN = 0.2  # of another search, after an integer program has not ended the proof
STOPPED = (Status.kTimeLimit, Status.kInterrupt)
OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-8, "mip_feasibility_tolerance": 1e-8}


def partition(
    master: Master,
    program: LinearProgram,
    relaxed: LagrangianBound,
    incumbent: Incumbent,
    run: Run,
    other_search: Iterable[None] = (),
) -> None:
    """Solve on ever more columns, until those left out can be in no better plan.

    The slices of `other_search` take turns with the integer programs.
    """
    reduced, size = relaxed.reduced[: program.n_binary], FIRST_COLUMNS
    while run.remaining() and not incumbent.is_closed:
        if size > FIRST_COLUMNS:
            incumbent.search()
        useful = np.flatnonzero(relaxed.bound + reduced <= incumbent.cost)
        columns = smallest(reduced, useful, size)
        elsewhere = relaxed.bound + max(np.delete(reduced, columns).min(initial=math.inf), 0.0)
        bound = _solve(master, program, columns, incumbent, run)
        incumbent.prove(min(bound, elsewhere))
        if elsewhere >= incumbent.cost or incumbent.is_closed or not run.remaining():
            return
        for _ in islice(other_search, math.ceil(SLICES_PER_COLUMN * size)):
            pass
        size *= GROWTH


def _solve(
    master: Master, program: LinearProgram, columns: Longs, incumbent: Incumbent, run: Run
) -> float:
    """Return a bound on the plans made of these columns, and offer the best to the incumbent."""
    if not len(columns):
        return math.inf  # there is a partitioning row, or there would be no master
    if program.costs[columns].min() < -GREATEST_COST:
        return -math.inf
    cutoff = incumbent.cost
    highs = _integer_program(program, columns, cutoff)
    while True:
        try:
            status = solve_mip(highs, run)
        except AbandonedError:
            return -math.inf
        if status == Status.kInfeasible:
            return cutoff
        if status != Status.kOptimal and status not in STOPPED:
            return -math.inf
        bound = min(float(highs.getInfo().mip_dual_bound) + program.offset, cutoff)
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return bound
        chosen = np.flatnonzero(np.array(highs.getSolution().col_value)[: len(columns)] > 0.5)
        if incumbent.offer(master.tours(columns[chosen])).feasible or not run.remaining():
            return bound
        # HiGHS is more tolerant than the checker: rule this plan out, and go on.
        highs.addRow(-math.inf, len(chosen) - 1, len(chosen), chosen, np.ones(len(chosen)))


def _integer_program(program: LinearProgram, columns: Longs, cutoff: float) -> Any:
    highs = new_highs(
        program.lower, program.upper, objective_bound=cutoff - program.offset, **OPTIONS
    )
    every = np.concatenate([columns, np.arange(program.n_binary, len(program.costs))])
    add_columns(highs, program.matrix[:, every], program.costs[every], program.most[every])
    whole = np.full(len(columns), highspy.HighsVarType.kInteger.value, dtype=np.uint8)
    highs.changeColsIntegrality(len(columns), np.arange(len(columns)), whole)
    return highs
