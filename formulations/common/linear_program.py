"""Linear programs with very many columns, and bounds on them that we verify."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from vrpmodel.arrays import Floats, Longs


class LinearProgram(NamedTuple):
    """Minimise `offset + costs @ x`, with `lower <= matrix @ x <= upper` and `0 <= x <= most`."""

    matrix: sparse.csc_array
    costs: Floats
    lower: Floats
    upper: Floats
    most: Floats  # finite
    n_binary: int  # these columns come first, and the rows already keep them from passing 1
    offset: float = 0.0


class LagrangianBound(NamedTuple):
    """Every solution costs at least `bound`, plus the positive `reduced` costs of its columns."""

    bound: float
    reduced: Floats


def lagrangian(program: LinearProgram, duals: Floats) -> LagrangianBound:
    """Return the Lagrangian bound. It is valid for any duals, whatever the solver's tolerances."""
    sides = np.where(duals > 0, program.lower, program.upper)
    usable = np.isfinite(sides)
    duals = np.where(usable, duals, 0.0)
    reduced = program.costs - duals @ program.matrix
    negative = reduced < 0
    terms = duals[usable] * sides[usable], reduced[negative] * program.most[negative]
    return LagrangianBound(program.offset + math.fsum(terms[0]) + float(terms[1].sum()), reduced)


def smallest(values: Floats, among: Longs, count: int) -> Longs:
    """Return the `count` positions in `among` with the least values, in ascending order."""
    if len(among) <= count:
        return among
    return np.sort(among[np.argpartition(values[among], count)[:count]])
