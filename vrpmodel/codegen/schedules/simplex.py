"""The simplex method on a small dense tableau, with two objectives in order."""

import math
from typing import NamedTuple

from vrpmodel.arrays import Floats, Longs
from vrpmodel.codegen.jit import hot, inlined

OPTIMAL, UNBOUNDED, STALLED = range(3)
N_OBJECTIVES = 2
NEGLIGIBLE = 1e-11  # of a reduced cost, relative to the objective's largest coefficient
LEAST_PIVOT = 1e-9
FAR = 1e7  # An unbounded program is left at this distance along its ray.


class Tableau(NamedTuple):
    """The rows are the objectives, and then the basic variables, which must not fall below 0.

    Each is an affine function of the others, which are 0. Its constant is in the last column.
    """

    entries: Floats
    basic: Longs  # by row: its variable, or -1 for a slack
    others: Longs  # by column, likewise


@hot
def minimise(tableau: Tableau, values: Floats) -> int:
    """Start from a feasible tableau, and fill in the variables' values."""
    entries = tableau.entries
    negligible = NEGLIGIBLE * _largest(entries[0, :-1]), NEGLIGIBLE * _largest(entries[1, :-1])
    for _ in range(10 * (entries.shape[0] + entries.shape[1])):
        column = _entering(entries, negligible)
        row = _leaving(entries, column) if column >= 0 else -1
        if row < 0:
            _read(tableau, column, values)
            return OPTIMAL if column < 0 else UNBOUNDED
        _pivot(entries, row, column)
        tableau.basic[row], tableau.others[column] = tableau.others[column], tableau.basic[row]
    return STALLED


@inlined
def _largest(coefficients: Floats) -> float:
    largest = 0.0
    for coefficient in coefficients:
        largest = max(largest, abs(coefficient))
    return largest


@inlined
def _entering(entries: Floats, negligible: tuple[float, float]) -> int:
    """Dantzig's rule. The second objective may fall only where the first does not rise."""
    for objective in range(N_OBJECTIVES):
        column, steepest = -1, -negligible[objective]
        for j in range(entries.shape[1] - 1):
            if entries[objective, j] < steepest and entries[0, j] <= negligible[0]:
                column, steepest = j, entries[objective, j]
        if column >= 0:
            return column
    return -1


@inlined
def _leaving(entries: Floats, column: int) -> int:
    row, least = -1, math.inf
    for i in range(N_OBJECTIVES, entries.shape[0]):
        if entries[i, column] < -LEAST_PIVOT:
            step = max(entries[i, -1], 0.0) / -entries[i, column]
            if step < least:
                row, least = i, step
    return row


@inlined
def _pivot(entries: Floats, row: int, column: int) -> None:
    pivot, solved = entries[row, column], entries[row]
    solved[column] = -1.0
    for j in range(len(solved)):
        solved[j] /= -pivot
    for i in range(entries.shape[0]):
        factor, other = entries[i, column], entries[i]
        if i != row and factor != 0:
            other[column] = 0.0
            for j in range(len(solved)):
                other[j] += factor * solved[j]


@inlined
def _read(tableau: Tableau, ray: int, values: Floats) -> None:
    entries = tableau.entries
    for j, variable in enumerate(tableau.others):
        if variable >= 0:
            values[variable] = FAR if j == ray else 0.0
    for i, variable in enumerate(tableau.basic):
        if variable >= 0:
            values[variable] = entries[i, -1] + (FAR * entries[i, ray] if ray >= 0 else 0.0)
