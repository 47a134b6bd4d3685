"""The least and the most that each customer gets over consecutive periods, and cuts from those.

A stock, or any other rule across routes, enters only through a linear program that finds them.
"""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.solving.run import Run

from ...common.errors import check_time
from ...compact.linear import Sum, times, total
from .networks import TwoIndexModel
from .relaxation import ROUNDING_MARGIN, Box, Relaxation, Row

MAX_SPAN = 6  # periods


class Receipts:
    """`least` and `most` are in units, by range of periods and then by place."""

    def __init__(self, stated: TwoIndexModel, box: Box, rows: list[Row], run: Run) -> None:
        self._model, self._plan, self._box = stated.model, stated.plan, box
        self._run = run
        is_arc = np.zeros(len(box.lower), dtype=bool)
        is_arc[stated.arcs] = True
        without_arcs = [row for row in rows if not is_arc[row.variables].any()]
        self._relaxation = Relaxation(box, without_arcs, np.zeros(len(is_arc)), run)
        ends = combinations_with_replacement(range(self._model.periods), 2)
        spans = [range(first, last + 1) for first, last in ends if last - first < MAX_SPAN]
        self.least = {span: self._extremes(span, 1.0) for span in spans}
        self.most = {span: -self._extremes(span, -1.0) for span in spans}

    def cuts(self) -> Iterator[Row]:
        """Yield (l, S) inequalities of lot sizing (Barany, Van Roy and Wolsey, 1984).

        Until its first visit from some period on, a customer has only what it got before. And
        after its last visit it gets no more.
        """
        for span in self.least:
            check_time(self._run)
            for middle in span:
                for place in self._model.customers:
                    yield from self._cuts_for(place, span, middle)

    def _cuts_for(self, place: int, span: range, middle: int) -> Iterator[Row]:
        def until(table: dict[range, Floats], period: int) -> float:
            return table[range(span.start, period)][place] if period > span.start else 0.0

        visits = {period: self._plan.visits(period, place) for period in range(middle, span.stop)}
        need, room = until(self.least, span.stop), until(self.most, middle)
        if need > until(self.least, middle):
            later = (times(max(need - until(self.least, t), 0), v) for t, v in visits.items())
            earlier = self._units(range(span.start, middle), place)
            if terms := total([earlier, *later]):
                yield Row.of(times(1 / need, terms), 1.0)
        if (size := until(self.most, span.stop)) > room:
            later = (times(max(until(self.most, t + 1) - room, 0), v) for t, v in visits.items())
            if terms := total([times(-1, self._units(span, place)), *later]):
                yield Row.of(times(1 / size, terms), -room / size)

    def _units(self, periods: range, place: int) -> Sum:
        return total(self._plan.units(period, place) for period in periods)

    def _extremes(self, span: range, sign: float) -> Floats:
        """Return the least multiple by the sign of what each place gets, or 0 without any plan."""
        check_time(self._run)
        extremes = np.zeros(len(self._model.places))
        for place in self._model.customers:
            variables, factors, *_ = Row.of(times(sign, self._units(span, place)), 0.0)
            least = float(factors @ self._box.lower[variables])
            if (self._box.lower[variables] < self._box.upper[variables]).any():
                costs = np.zeros(len(self._box.lower))
                costs[variables] = factors
                self._relaxation.minimise(costs)
                least = self._relaxation.solve(self._box).bound
            margin = ROUNDING_MARGIN * (1 + 1e-3 * abs(least))
            extremes[place] = math.ceil(least - margin) if least < math.inf else 0.0
        return extremes
