"""The linear relaxation of set partitioning over all routes."""

import math

import numpy as np
from scipy import sparse

from vrpmodel.arrays import Longs
from vrpmodel.solving.lp.highs import Status, add_columns, change_costs, new_highs, solve_lp
from vrpmodel.solving.run import Run

from ..common.linear_program import LagrangianBound, LinearProgram, lagrangian
from ..common.sifting import Sifting

COLUMNS_A_ROUND = 1000
NEGLIGIBLE = 1e-9  # a reduced cost
INFEASIBILITY_TOLERANCE = 1e-5  # a total violation of the rows


class Relaxation:
    """Each row has two artificial columns, which only the first phase may use."""

    def __init__(self, program: LinearProgram, run: Run) -> None:
        self._program = program
        self._run = run
        self._highs = new_highs(program.lower, program.upper)
        unit = sparse.eye_array(len(program.lower), format="csc")
        self._n_artificial = count = 2 * len(program.lower)
        both_ways = sparse.hstack([unit, -unit], format="csc")
        add_columns(self._highs, both_ways, np.ones(count))
        self._sifting = Sifting(self._highs, np.ones(len(program.costs), dtype=bool))

    def solve(self) -> LagrangianBound:
        """Return the best bound found in the time, which is infinite if the LP is infeasible."""
        program, count = self._program, self._n_artificial
        free = program._replace(costs=np.zeros(len(program.costs)), offset=0.0)
        self._sifting.add(
            free, self._sifting.cheapest_outside(program.costs, math.inf, COLUMNS_A_ROUND)
        )
        if self._sift(free).bound > INFEASIBILITY_TOLERANCE:
            return LagrangianBound(math.inf, program.costs)
        costs = np.concatenate([np.zeros(count), program.costs[self._sifting.columns]])
        change_costs(self._highs, costs)
        self._highs.changeColsBounds(count, np.arange(count), np.zeros(count), np.zeros(count))
        return self._sift(program)

    def integer_solution(self) -> Longs | None:
        """Return the columns of the last solution, if it is integer."""
        if self._highs.getModelStatus() != Status.kOptimal:
            return None
        columns, values = self._sifting.columns, self._sifting.values()
        binary = columns < self._program.n_binary
        is_whole = np.allclose(values[binary], values[binary].round(), atol=1e-6)
        return columns[binary & (values > 0.5)] if is_whole else None

    def _sift(self, program: LinearProgram) -> LagrangianBound:
        best = lagrangian(program, np.zeros(len(program.lower)))
        while self._run.remaining() and solve_lp(self._highs, self._run) == Status.kOptimal:
            relaxed, _ = self._sifting.bound(program)
            best = relaxed if relaxed.bound >= best.bound else best
            wanted = self._sifting.cheapest_outside(relaxed.reduced, -NEGLIGIBLE, COLUMNS_A_ROUND)
            if not len(wanted):
                break
            self._sifting.add(program, wanted)
        return best
