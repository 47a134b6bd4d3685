"""Drawing the weights and limits for the next part of a search, from the front so far."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.language.recording import COST
from vrpmodel.lowering.scalarisation import is_route_maximum
from vrpmodel.model.model import Model
from vrpmodel.solving.fronts.archive import just_above, just_below, tolerance

MIN_SHARE = 1e-4  # An objective with this share of the weight only breaks ties.
SPAN_OF_ONE_POINT = 0.05  # Until the front has a span, this share of a value stands in for it.
CORNER_RATE = 0.15  # This share of the weighted sums has all the weight on one objective.
# The chances of a limit on a maximum over the routes, and on another objective, which is slower.
MAXIMUM_LIMIT_RATE, OTHER_LIMIT_RATE = 0.9, 0.2
GAP_BEYOND_THE_END = 0.4  # The gap below the best value is drawn as if it were this wide.
# These shares of the limits lie deep in their gap, and the others just below its upper end.
DEEP_RATE, DEEP_RATE_BEYOND_THE_END = 0.4, 0.75
MIN_DEPTH = 0.03  # This is the least depth beyond the end, as a share of the greatest.
UPPER_START_RATE = 0.4  # This share starts from the point that its limit has just cut off.


class Direction(NamedTuple):
    """A scalarisation, in which cost has the weight 1. The arrays are by objective."""

    weights: Floats
    limits: Floats
    start: int  # the point of the front to start from
    change: float  # how much a move typically changes the weighted objectives, besides cost


class Directions:
    """Weighted sums find a front's supported points, and limits (ε-constraints) the others."""

    def __init__(self, model: Model, names: Sequence[str], rng: np.random.Generator) -> None:
        self._rng, self._n_customers = rng, max(len(model.customers), 1)
        self.is_cost = np.array([name == COST for name in names])
        self.is_maximum = np.array([is_route_maximum(model, name) for name in names])
        self._unexplored = np.flatnonzero(~self.is_cost).tolist()

    def cheapest(self) -> Direction:
        """Return the direction in which only cost counts."""
        return Direction(np.zeros(len(self.is_cost)), self._no_limits(), 0, 0.0)

    def draw(self, values: Floats) -> Direction:
        """Draw a direction, given a row for each point with its objectives and then its cost.

        The first directions aim at the ends of the front, one for each objective but cost.
        """
        points, spans = values[:, :-1], spans_of(values)
        if self._unexplored:
            shares, limits, upper = self._towards_end(points, self._unexplored.pop())
        else:
            shares, limits, upper = self._draw_aim(points, spans[:-1])
        shares[self.is_maximum] = 0.0
        weights = self.weights_for(shares, spans)
        scores = values[:, -1] + points @ weights
        scores[(points > limits).any(axis=1)] = math.inf
        start = int(scores.argmin())
        if upper is not None and (
            scores[start] == math.inf or self._rng.random() < UPPER_START_RATE
        ):
            start = upper
        changes = np.minimum(np.abs(points[start]) / self._n_customers, 2 * spans[:-1])
        return Direction(weights, limits, start, float(changes @ weights))

    def draw_shares(self) -> Floats:
        """Draw how much each objective counts, relative to its span."""
        size = len(self.is_cost)
        if self._rng.random() < CORNER_RATE:
            return np.array(np.arange(size) == self._rng.integers(size), dtype=np.float64)
        return self._rng.dirichlet(np.ones(size))

    def weights_for(self, shares: Floats, spans: Floats) -> Floats:
        """Return the weights that go with a weight of 1 on cost, whose own entry is 0."""
        least = MIN_SHARE * shares.max()
        of_cost = max(shares[self.is_cost].sum(), least) or 1.0
        relative = np.maximum(shares, least or MIN_SHARE) / of_cost
        return np.where(self.is_cost, 0.0, relative * spans[-1] / spans[:-1])

    def _no_limits(self) -> Floats:
        return np.full(len(self.is_cost), math.inf)

    def _towards_end(self, points: Floats, axis: int) -> tuple[Floats, Floats, int | None]:
        """Return shares and limits that minimise one objective, and the best point in it."""
        shares, limits, best = np.eye(len(self.is_cost))[axis], self._no_limits(), None
        if self.is_maximum[axis]:
            best = int(points[:, axis].argmin())
            limits[axis] = points[best, axis] - abs(points[best, axis]) / 2
        return shares, limits, best

    def _draw_aim(self, points: Floats, spans: Floats) -> tuple[Floats, Floats, int | None]:
        """Draw shares and limits, and return them with the point that a limit cuts off, if any."""
        rng, shares, limits = self._rng, self.draw_shares(), self._no_limits()
        axis = int(rng.choice(np.flatnonzero(~self.is_cost)))
        if rng.random() >= (MAXIMUM_LIMIT_RATE if self.is_maximum[axis] else OTHER_LIMIT_RATE):
            return shares, limits, None
        upper, limit = self._draw_gap(points, spans, axis)
        is_held = ~self.is_cost & (rng.random(len(limits)) < 0.5)
        limits[is_held] = just_above(points[upper])[is_held]
        limits[axis] = limit
        shares[axis] *= rng.random() ** 2
        return shares, limits, upper

    def _draw_gap(self, points: Floats, spans: Floats, axis: int) -> tuple[int, float]:
        """Draw a gap between neighbours in one objective, in proportion to its width.

        Return the point at its upper end, and a limit that cuts that point off.
        """
        order = np.argsort(points[:, axis], kind="stable")
        widths = np.linalg.norm(np.diff(points[order] / spans, axis=0), axis=1)
        widths = np.append(GAP_BEYOND_THE_END, widths)
        rank = self._rng.choice(len(order), p=widths / widths.sum())
        high = just_below(just_below(points[order[rank]]))[axis]  # A limit has a tolerance too.
        if rank:
            depth = max(high - points[order[rank - 1], axis], 0.0) * self._rng.random()
        else:  # Nothing tells how much further the front goes, so all scales are tried.
            depth = max(spans[axis], abs(high) / 2) * MIN_DEPTH ** self._rng.random()
        is_deep = self._rng.random() < (DEEP_RATE if rank else DEEP_RATE_BEYOND_THE_END)
        return int(order[rank]), float(high - depth if is_deep else high)


def spans_of(values: Floats) -> Floats:
    """Return each column's range, or a stand-in where it has none."""
    spans, sizes = np.ptp(values, axis=0), np.abs(values[0])
    stand_ins = np.where(sizes > 0, SPAN_OF_ONE_POINT * sizes, 1.0)
    return np.where(spans > tolerance(sizes), spans, stand_ins)
