"""Interval analysis is applied here to a program's nodes on every arc at once."""

import math
from collections.abc import Callable

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.language.nodes import LINKED_VALUES, Node, Reads, walk
from vrpmodel.lowering.bounds import intervals
from vrpmodel.lowering.bounds.intervals import Interval
from vrpmodel.lowering.bounds.ranges import Ranges


class ArcBounds:
    """`table` gives a static node by arc, and `leaf` the bounds of a slot, link or departure.

    `narrowed` may tighten what is computed for any other node.
    """

    def __init__(
        self,
        ranges: Ranges,
        table: Callable[[Node], Floats],
        leaf: Callable[[Node], Interval],
        narrowed: Callable[[Node, Interval], Interval] = lambda _, bounds: bounds,
    ) -> None:
        self._ranges, self._table, self._leaf, self._narrowed = ranges, table, leaf, narrowed
        self.known: dict[Node, Interval] = {}

    def of(self, root: Node) -> Interval:
        for item in walk([root], lambda n: not n.is_static and n not in self.known):
            if item not in self.known:
                self.known[item] = self._compute(item)
        return self.known[root]

    def _compute(self, item: Node) -> Interval:
        if item.is_static:
            table = self._table(item)
            return Interval(np.fmax(table, -math.inf), np.fmin(table, math.inf))
        if not item.args or item.op in LINKED_VALUES:
            return self._ranges.of(item) if item.reads & Reads.CHOICES else self._leaf(item)
        # Interval arithmetic knows no NaN: it takes 0 × infinity for 0.
        if any(self._ranges.may_be_nan(part) for part in (item, *item.args)):
            return self._narrowed(item, self._ranges.of(item))
        return self._narrowed(item, intervals.apply(item, *(self.known[arg] for arg in item.args)))
