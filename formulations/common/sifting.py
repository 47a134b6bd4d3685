"""Sifting: HiGHS holds only those of an LP's many columns that have priced out so far."""

from typing import Any

import numpy as np

from vrpmodel.arrays import Flags, Floats, Longs
from vrpmodel.solving.lp.highs import add_columns

from .linear_program import LagrangianBound, LinearProgram, lagrangian, smallest


class Sifting:
    """The working set. `columns` are those added to HiGHS, after any that it had before."""

    def __init__(self, highs: Any, eligible: Flags) -> None:
        self._highs = highs
        self._first = highs.getNumCol()
        self._outside = eligible.copy()
        self.columns: Longs = np.empty(0, dtype=np.int64)

    def add(self, program: LinearProgram, columns: Longs) -> None:
        # With a bound of its own, a column could keep a negative reduced cost.
        most = np.where(columns < program.n_binary, np.inf, program.most[columns])
        add_columns(self._highs, program.matrix[:, columns].tocsc(), program.costs[columns], most)
        self._outside[columns] = False
        self.columns = np.concatenate([self.columns, columns])

    def bound(self, program: LinearProgram) -> tuple[LagrangianBound, Floats]:
        """Return the Lagrangian bound over all columns, and the duals that give it."""
        duals = np.array(self._highs.getSolution().row_dual)
        return lagrangian(program, duals), duals

    def cheapest_outside(self, costs: Floats, below: float, count: int) -> Longs:
        return smallest(costs, np.flatnonzero(self._outside & (costs < below)), count)

    def values(self) -> Floats:
        """Return the values of the working set's columns."""
        return np.array(self._highs.getSolution().col_value)[self._first :]
