"""A stronger bound for the root, by cuts and columns (Moreno, Poggi de Aragão and Uchoa, 2010).

The master has the rows and the variables of the two-index relaxation. A column is a walk, and adds
its arcs, visits and units to those variables. Units that no column brings pay a penalty. The
master starts without cuts, since their duals would make many arcs free, and the walks long.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from vrpmodel.arrays import Floats
from vrpmodel.solving.lp.highs import Status, add_columns, solve_lp
from vrpmodel.solving.run import Run

from ...common.errors import SearchLimitError
from ...common.linear_program import smallest
from .networks import TwoIndexModel
from .pricing import Pricing
from .relaxation import MIN_VIOLATION, Box, Row, add_rows, loaded, matrix_of
from .separation import Separation

PRIMAL, DUAL = 4, 1  # HiGHS's simplex strategies
MAX_COLUMNS = 2500
MAX_ARCS = 100  # that enter in one round
SMOOTHING = 0.7  # the weight of the earlier duals in those that are priced


class ColumnGeneration:
    def __init__(
        self, stated: TwoIndexModel, box: Box, rows: Sequence[Row], values: Floats, run: Run
    ) -> None:
        costs, self._arcs = stated.costs, stated.arcs
        self._networks, self._costs, self._run = stated.networks, costs, run
        self._pricings = [Pricing(network) for network in stated.networks]
        self._is_priced = np.zeros(len(costs), dtype=bool)
        penalties, lower, limits = np.zeros(len(costs)), box.lower.copy(), []
        for network, pricing in zip(stated.networks, self._pricings, strict=True):
            trip = 2 * np.abs(costs[network.arcs]).max() + abs(costs[network.routes])
            self._is_priced[pricing.priced] = True
            penalties[pricing.priced] = trip / network.most[pricing.vertices]
            for variable in (*network.degrees, *pricing.priced):
                limits.append(Row.of({variable: 1.0}, box.lower[variable], box.upper[variable]))
            lower[network.degrees] = lower[network.arcs] = lower[pricing.priced] = 0.0
        self._box, self._rows = Box(lower, box.upper), [*limits, *rows]
        self._matrix = matrix_of(self._rows, len(costs))
        # The first columns are single variables. Of the arcs, they are those of a known solution.
        is_first = values > 0
        is_first[np.setdiff1d(np.arange(len(costs)), stated.arcs)] = True
        for network in stated.networks:
            is_first[network.arcs[network.tails * network.heads == 0]] = True
        first = np.flatnonzero(is_first)
        self._n_first = len(first)
        self._columns = sparse.eye_array(len(costs), format="csc")[:, first]
        self._highs = loaded(Box(lower[first], box.upper[first]), [], (costs + penalties)[first])
        self._add_rows(self._rows)

    def bounds(self, separation: Separation) -> Iterator[float]:
        """Yield a bound for each round of cuts, for as long as there are any."""
        while self._is_priced.any():
            yield self._converge()
            found = self._highs.getSolution()
            values = self._columns @ np.array(found.col_value)
            if not (cuts := separation.violated(values, is_thorough=True)):
                return
            self._forget(values, np.array(found.col_dual))
            self._add_rows(cuts)
            self._rows += cuts
            self._matrix = matrix_of(self._rows, len(self._costs))

    def _converge(self) -> float:
        strategy, centre = DUAL, None
        while True:
            self._highs.setOptionValue("simplex_strategy", strategy)
            if solve_lp(self._highs, self._run) != Status.kOptimal:
                raise SearchLimitError
            strategy, duals = PRIMAL, np.array(self._highs.getSolution().row_dual)
            centre = duals if centre is None else SMOOTHING * centre + (1 - SMOOTHING) * duals
            if not self._add_columns(self._priced(centre)[1], duals):
                (bound, columns), centre = self._priced(duals), duals
                if not self._add_columns(columns, duals):
                    return bound

    def _priced(self, duals: Floats) -> tuple[float, list[dict[int, float]]]:
        """Return the Lagrangian bound, which holds for any duals, and the best columns."""
        sides = np.where(duals > 0, *np.array([(row.low, row.high) for row in self._rows]).T)
        duals, sides = (np.where(np.isfinite(sides), part, 0.0) for part in (duals, sides))
        reduced = self._costs - duals @ self._matrix
        ends = np.where(self._is_priced, 0.0, np.where(reduced > 0, *self._box))
        bound = math.fsum(duals * sides) + float(reduced @ ends)
        cheapest = smallest(reduced, self._arcs[reduced[self._arcs] < 0], MAX_ARCS)
        columns = [{arc: 1.0} for arc in cheapest.tolist()]
        for network, pricing in zip(self._networks, self._pricings, strict=True):
            least, found = pricing.columns(reduced)
            bound += least * self._box.upper[network.routes]
            columns += found
        return bound, columns

    def _add_columns(self, found: list[dict[int, float]], duals: Floats) -> bool:
        """Add those that these duals price below 0, and return whether there are any."""
        if not found:
            return False
        columns = matrix_of([Row.of(column, 0.0) for column in found], len(self._costs)).T
        entries, costs = sparse.csc_array(self._matrix @ columns), self._costs @ columns
        kept = np.flatnonzero(costs - duals @ entries < -1e-6 * (1 + np.abs(costs)))
        if not add_columns(self._highs, entries[:, kept], costs[kept]):
            raise SearchLimitError
        self._columns = sparse.hstack([self._columns, columns[:, kept]], format="csc")
        return bool(len(kept))

    def _add_rows(self, rows: list[Row]) -> None:
        entries = sparse.csr_array(matrix_of(rows, len(self._costs)) @ self._columns)
        parts = (np.split(array, entries.indptr[1:-1]) for array in (entries.indices, entries.data))
        add_rows(self._highs, [Row(v, f, *row[2:]) for row, v, f in zip(rows, *parts, strict=True)])

    def _forget(self, values: Floats, reduced: Floats) -> None:
        """Drop the slack cuts, and the dearest columns beyond `MAX_COLUMNS`."""
        is_slack = [r.is_cut and r.shortfall(values) < -100 * MIN_VIOLATION for r in self._rows]
        self._highs.deleteRows(sum(is_slack), np.flatnonzero(is_slack))
        self._rows = [row for row, slack in zip(self._rows, is_slack, strict=True) if not slack]
        is_dear = (reduced.argsort().argsort() >= MAX_COLUMNS) & (reduced > MIN_VIOLATION)
        is_dear[: self._n_first] = False
        self._highs.deleteCols(int(is_dear.sum()), np.flatnonzero(is_dear))
        self._columns = self._columns[:, np.flatnonzero(~is_dear)]
