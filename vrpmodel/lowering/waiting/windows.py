"""The time windows that follow from the limits, and those that the costs prefer."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.language.nodes import ZERO, Node, Op, combine, node
from vrpmodel.language.recording import Term
from vrpmodel.lowering.scenarios.statistics import as_node
from vrpmodel.lowering.shapes import NEVER
from vrpmodel.lowering.waiting.convex import convex_costs
from vrpmodel.lowering.waiting.differences import Limit, tightest
from vrpmodel.lowering.waiting.times import (
    ARRIVAL,
    FROM_DEPOT,
    LEFT_PICKUP,
    Times,
    is_of_stop,
)


class Windows(NamedTuple):
    """These are tables of the earliest and the latest start at each place."""

    opens: Floats
    closes: Floats


class ImpliedWindows:
    """Each stop of a pair narrows the window of the other (Cordeau, 2006).

    This does not assume the triangle inequality.
    """

    def __init__(self, times: Times, limits: list[Limit]) -> None:
        self._times, self._model, self._limits = times, times.model, limits
        known = [limit for limit in limits if is_of_stop(limit.most)]
        waits = (term.node for term in times.rules.waits if is_of_stop(term.node))
        parts = combine(Op.MAX, waits, NEVER), tightest(known, ZERO)
        self._given = self.windows = Windows(*self._tables(*parts))
        if self._model.delivery_of and is_of_stop(times.stay) and times.never_run_back:
            self.windows = self._tightened(*parts, tightest(known, LEFT_PICKUP))

    def waits(self) -> Iterator[Node]:
        if (self.windows.opens > self._given.opens).any():
            yield as_node(self._model, self.windows.opens)

    def deadlines(self) -> Iterator[Node]:
        if (self.windows.closes < self._given.closes).any():
            yield as_node(self._model, self.windows.closes)

    def tests_of_legs(self) -> Iterator[Node]:
        """Rule out a leg after which the windows force a longer wait than is allowed."""
        times, limits = self._times, [limit for limit in self._limits if limit.since is ARRIVAL]
        if limits and times.are_fixed_apart and is_of_stop(times.stay):
            opens, closes = (as_node(self._model, table) for table in self.windows)
            latest = node(Op.ADD, times.at_previous(node(Op.ADD, closes, times.stay)), times.travel)
            wait = node(Op.MAX, node(Op.SUB, opens, latest), ZERO)
            is_free = node(Op.OR, FROM_DEPOT, node(Op.AT_DEPOT))
            yield node(Op.LE, node(Op.WHERE, is_free, ZERO, wait), tightest(limits, ARRIVAL))

    def preferred(self, charges: list[Term]) -> Windows:
        """Return by place the part of its window in which the start costs least, as far as known.

        This is for the first vehicle type, and serves only to guide a search.
        """
        opens, closes = (table[0, 0, 0] for table in self.windows)
        forms = (convex_costs(self._times, [], [term]) for term in charges)
        maxima = [
            np.array([[table[0, 0, 0] for table in self._tables(*line)] for line in lines])
            for lines in (lines for form in forms if form for lines in form.maxima)
            if all(is_of_stop(part) for line in lines for part in line)
        ]
        with np.errstate(all="ignore"):
            pairs = (pair for lines in maxima for pair in combinations(lines, 2))
            kinks = [np.clip((b[1] - a[1]) / (a[0] - b[0]), opens, closes) for a, b in pairs]
            starts = np.array([opens, closes, *kinks])
            costs = np.zeros(starts.shape)
            for lines in maxima:
                costs += (lines[:, 0, None] * starts + lines[:, 1, None]).max(axis=0)
        costs[np.isnan(costs)] = math.inf
        is_best = costs <= costs.min(axis=0) + 1e-6
        return Windows(
            np.fmin.reduce(starts, where=is_best, initial=math.inf),
            np.fmax.reduce(starts, where=is_best, initial=-math.inf),
        )

    def _tables(self, *parts: Node) -> list[Floats]:
        tables = (self._model.tables.of(part) + np.zeros(len(self._model.places)) for part in parts)
        return [table.copy() for table in np.broadcast_arrays(*tables)]

    def _tightened(self, *parts: Node) -> Windows:
        opens, closes, ride, stay = self._tables(*parts, self._times.stay)
        pickups, deliveries = (
            (..., list(places)) for places in zip(*self._model.delivery_of.items(), strict=True)
        )
        # A hold may come between a pickup's service and its ride.
        longest = stay[pickups] + (math.inf if self._times.rules.holds else ride[deliveries])
        with np.errstate(invalid="ignore"):
            opens[pickups] = np.fmax(opens[pickups], opens[deliveries] - longest)
            opens[deliveries] = np.fmax(opens[deliveries], opens[pickups] + stay[pickups])
            closes[deliveries] = np.fmin(closes[deliveries], closes[pickups] + longest)
            closes[pickups] = np.fmin(closes[pickups], closes[deliveries] - stay[pickups])
        return Windows(opens, closes)
