"""Which customers each link may read in one period, and bounds on what it reads there."""

import math
from collections.abc import Sequence

import numpy as np

from vrpmodel.language.nodes import LINKED_VALUES, LINKS, Node, Op, walk
from vrpmodel.lowering.bounds.intervals import Interval
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.program import Program
from vrpmodel.model.model import Model
from vrpmodel.model.requests import customers_in, required_in


class Partners:
    """`required` are the customers that every plan serves in the period.

    `named` has, for each slot that links read, the customers at which they do.
    """

    def __init__(self, model: Model, program: Program, ranges: Ranges, period: int) -> None:
        self._model = model
        self.rule = next((link.rule for link in model.rules.links), "")
        self._links = [item for item in walk(program.nodes()) if item.op in LINKS]
        self._customers = set(customers_in(model, period))
        self.required = set(required_in(model, period))
        self._bounds: dict[tuple[int, int], Interval] = {}
        self.named: dict[int, set[int]] = {}
        for item in (item for item in self._links if item.op in LINKED_VALUES):
            [held] = item.args
            named = {other for place in self._customers for other in self._named(item, place)}
            self.named.setdefault(held.value, set()).update(named)
            self._bounds.update({(held.value, other): ranges.of(held) for other in named})

    def of(self, item: Node, place: int) -> list[int]:
        """Return the customers that a link may read from a place, and that may affect its value."""
        others = self._named(item, place)
        if item.op is not Op.LINKED_PEAK:
            return others
        return [
            other for other in others if self.bounds(item.args[0].value, other).high > -math.inf
        ]

    def at(self, place: int, op: Op | None = None) -> set[int]:
        """Return the customers that all links, or those of one kind, may read from a place."""
        links = (item for item in self._links if op in (None, item.op))
        return {other for item in links for other in self.of(item, place)}

    def bounds(self, slot: int, place: int) -> Interval:
        """Return the bounds on a slot at a place, on any route that serves it."""
        return self._bounds.get((slot, place), Interval(0.0, 0.0))

    def narrow(self, slot: int, place: int, by_route: Sequence[Interval]) -> None:
        """Take the bounds that hold for each vehicle type that can serve the place."""
        lows, highs = zip(*by_route or [Interval(0.0, 0.0)], strict=True)
        self._bounds[slot, place] = Interval(float(min(lows)), float(max(highs)))

    def at_each(self, item: Node, places: Sequence[int]) -> Interval:
        """Return the bounds on a link at each of these places."""
        return Interval(*np.array([self._at(item, place) for place in places], dtype=float).T)

    def _at(self, item: Node, place: int) -> tuple[float, float]:
        others = self.of(item, place)
        sure = [other for other in others if other in self.required]
        if item.op not in LINKED_VALUES:
            return item.op is Op.IS_LINKED and bool(sure), bool(others)
        slot = item.args[0].value
        if item.op is Op.LINKED:  # it counts only where that customer is served
            return self.bounds(slot, others[0]) if others else (0.0, 0.0)
        return (
            max((self.bounds(slot, other).low for other in sure), default=-math.inf),
            max((self.bounds(slot, other).high for other in others), default=-math.inf),
        )

    def _named(self, item: Node, place: int) -> list[int]:
        if item.op is Op.LINKED_PEAK:
            others = self._model.linked_from[item.value].get(place, [])
        else:
            others = [self._model.links[item.value].get(place, -1)]
        return [other for other in others if other in self._customers]
