"""A linear relaxation in HiGHS, with cuts that come and go, and bounds that we verify."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from vrpmodel.arrays import Floats, Longs
from vrpmodel.solving.lp.highs import Status, new_highs, solve_lp
from vrpmodel.solving.run import Run

from ...common.errors import SearchLimitError
from ...compact.linear import LinearRow, Sum, Variable

ROUNDING_MARGIN = 1e-6  # of a bound on an integer
MIN_VIOLATION = 1e-3
POOL_SIZE = 2000  # cuts that have left the program, and may return
PROBE_ITERATIONS = 40
NO_LIMIT = 2**31 - 1


class Row(NamedTuple):
    variables: Longs
    factors: Floats
    low: float
    high: float = math.inf

    @property
    def is_cut(self) -> bool:
        """Whether it has the form of a cut. The rows of a `LinearModel` all have an upper limit."""
        return self.high == math.inf

    @classmethod
    def of(cls, terms: Sum, low: float, high: float = math.inf) -> "Row":
        return cls(np.fromiter(terms, np.int64), np.fromiter(terms.values(), float), low, high)

    def shortfall(self, values: Floats) -> float:
        return self.low - float(self.factors @ values[self.variables])


class Box(NamedTuple):
    """The bounds on all variables."""

    lower: Floats
    upper: Floats


class Solution(NamedTuple):
    """No solution in the box costs less than `bound`, which is infinite if there is none."""

    bound: float
    values: Floats
    reduced: Floats  # the reduced costs that go with the bound


def presolved(variables: Sequence[Variable], rows: Iterable[LinearRow]) -> tuple[Box, list[Row]]:
    """Turn the rows that have only one free variable into bounds, and drop the redundant ones."""
    lower, upper = np.array([(v.low, v.high) for v in variables], dtype=np.float64).T.copy()
    kept, count = [Row.of(row.terms, row.low, row.high) for row in rows], math.inf
    while len(kept) < count:
        given, kept, count = kept, [], len(kept)
        for row in given:
            ends = row.factors * np.array([lower[row.variables], upper[row.variables]])
            free = np.flatnonzero(ends[0] != ends[1])
            if len(free) == 1 and variables[number := row.variables[free[0]]].integer:
                rest = math.fsum(np.delete(ends[0], free))
                low, high = sorted((np.array([row.low, row.high]) - rest) / row.factors[free[0]])
                lower[number] = max(lower[number], np.ceil(low - ROUNDING_MARGIN))
                upper[number] = min(upper[number], np.floor(high + ROUNDING_MARGIN))
                if lower[number] > upper[number]:
                    return Box(lower, upper), []
            elif ends.min(axis=0).sum() < row.low or ends.max(axis=0).sum() > row.high:
                kept.append(row)
    return Box(lower, upper), kept


def loaded(box: Box, rows: Sequence[Row], costs: Floats, **options: float | str | bool) -> Any:
    highs = new_highs(np.empty(0), np.empty(0), **options)
    highs.addCols(len(costs), costs, *box, 0, [], [], [])
    add_rows(highs, rows)
    return highs


def add_rows(highs: Any, rows: Sequence[Row]) -> None:
    if rows:
        starts, variables, factors = _flat(rows)
        ends = np.array([(row.low, row.high) for row in rows]).T
        highs.addRows(len(rows), *ends, len(variables), starts, variables, factors)
    if highs.getNumRow() < len(rows):  # it refuses an entry above 1e15
        raise SearchLimitError


def matrix_of(rows: Sequence[Row], size: int) -> sparse.csr_array:
    starts, variables, factors = _flat(rows)
    return sparse.csr_array((factors, variables, [*starts, len(factors)]), (len(rows), size))


class Relaxation:
    def __init__(self, box: Box, rows: Sequence[Row], costs: Floats, run: Run) -> None:
        self._highs = loaded(box, rows, costs)
        self._box, self._costs, self._run = Box(*map(np.copy, box)), costs, run
        self.rows, self._n_fixed = list(rows), len(rows)
        self._idle = np.zeros(len(rows))  # by row: for how many solves its dual has been 0
        self._pool: deque[Row] = deque(maxlen=POOL_SIZE)
        self._pooled: tuple[Longs, Longs, Floats, Floats] | None = None

    def minimise(self, costs: Floats) -> None:
        self._costs = costs
        self._highs.changeColsCost(len(costs), np.arange(len(costs)), costs)

    def solve(self, box: Box) -> Solution:
        """Raise `SearchLimitError` if the time is up, or if HiGHS gives no answer that holds."""
        nothing = np.empty(0)
        if (box.lower > box.upper).any():
            return Solution(math.inf, nothing, nothing)
        self._confine(box)
        for _ in range(2):
            status = solve_lp(self._highs, self._run)
            if status == Status.kOptimal:
                found = self._highs.getSolution()
                duals = np.array(found.row_dual)
                self._idle = np.where(duals, 0, self._idle + 1)
                bound, reduced = self._lagrangian(self._costs, duals)
                return Solution(bound, np.array(found.col_value), reduced)
            if status == Status.kInfeasible and self._is_infeasible():
                return Solution(math.inf, nothing, nothing)
            self._highs.clearSolver()
        raise SearchLimitError

    def probe(self, box: Box) -> float:
        """Estimate the bound in another box, by a few iterations."""
        self._confine(box)
        self._highs.setOptionValue("simplex_iteration_limit", PROBE_ITERATIONS)
        status = solve_lp(self._highs, self._run)
        self._highs.setOptionValue("simplex_iteration_limit", NO_LIMIT)
        return math.inf if status == Status.kInfeasible else self._highs.getObjectiveValue()

    def add(self, cuts: Sequence[Row]) -> None:
        add_rows(self._highs, cuts)
        self.rows += cuts
        self._idle = np.append(self._idle, np.zeros(len(cuts)))

    def pool(self, cuts: Iterable[Row]) -> None:
        self._pool.extend(cuts)
        self._pooled = None

    def retire(self, patience: int, values: Floats) -> None:
        """Move the cuts to the pool that have been idle for so many solves, and are slack now."""
        idle = self._n_fixed + np.flatnonzero(self._idle[self._n_fixed :] >= patience)
        slack = [row for row in idle if self.rows[row].shortfall(values) < -MIN_VIOLATION]
        if len(slack) > 0.1 * len(self.rows):
            self._highs.deleteRows(len(slack), np.array(slack))
            self.pool(self.rows.pop(row) for row in reversed(slack))
            self._idle = np.delete(self._idle, slack)

    def violated_in_pool(self, values: Floats, most: int) -> list[Row]:
        if not self._pool:
            return []
        if self._pooled is None:
            self._pooled = *_flat(self._pool), np.array([row.low for row in self._pool])
        starts, variables, factors, lows = self._pooled
        shortfalls = lows - np.add.reduceat(factors * values[variables], starts)
        violated = np.flatnonzero(shortfalls > MIN_VIOLATION)
        worst = violated[np.argsort(-shortfalls[violated], kind="stable")]
        distinct = {self._pool[k].variables.tobytes(): self._pool[k] for k in worst[most::-1]}
        return list(distinct.values())

    def _confine(self, box: Box) -> None:
        changed = np.flatnonzero((box.lower != self._box.lower) | (box.upper != self._box.upper))
        self._highs.changeColsBounds(len(changed), changed, box.lower[changed], box.upper[changed])
        self._box = Box(*map(np.copy, box))

    def _is_infeasible(self) -> bool:
        """Whether HiGHS has a ray that proves it, by Farkas's lemma."""
        _, has_ray, ray = self._highs.getDualRay()
        if not has_ray or not np.any(ray):  # it gives none for a row that no value can satisfy
            return any(self._refutes(np.eye(1, len(self.rows), k)[0]) for k in range(len(ray)))
        return self._refutes(ray / np.abs(ray).max())

    def _refutes(self, ray: Floats) -> bool:
        return any(self._lagrangian(0 * self._costs, sign * ray)[0] > 1e-9 for sign in (1, -1))

    def _lagrangian(self, costs: Floats, duals: Floats) -> tuple[float, Floats]:
        """Return a bound that holds for any duals, whatever the solver's tolerances."""
        bound, rows, weights = 0.0, [], []
        for number in np.flatnonzero(duals).tolist():
            row, dual = self.rows[number], float(duals[number])
            if math.isfinite(side := row.low if dual > 0 else row.high):
                bound += dual * side
                rows.append(row)
                weights.append(dual)
        reduced = costs
        if rows:
            starts, variables, factors = _flat(rows)
            factors = factors * np.repeat(weights, np.diff(starts, append=len(variables)))
            reduced = costs - np.bincount(variables, factors, len(costs))
        return bound + float(reduced @ np.where(reduced > 0, *self._box)), reduced


def _flat(rows: Sequence[Row]) -> tuple[Longs, Longs, Floats]:
    """Return where each row starts, and the variables and factors of all."""
    variables, factors, *_ = zip(*rows, strict=True)
    lengths = np.fromiter(map(len, variables), np.int64)
    return lengths.cumsum() - lengths, np.concatenate(variables), np.concatenate(factors)
