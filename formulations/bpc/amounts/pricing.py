"""Pricing of routes with extreme delivery patterns (Desaulniers, 2010), relaxed to q-routes.

Where each unit has a price, some best route brings each customer nothing or all that it takes, but
for one customer. Loads are counted in buckets: a full delivery is rounded down, and the partial one
and the capacity are rounded up, so no such route is lost. A visit that brings nothing lies on a
shortest path between two deliveries. A walk may repeat a delivery, but not after just one other.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall

from vrpmodel.arrays import Floats, Longs
from vrpmodel.codegen.jit import hot, inlined

from .networks import Network

MAX_BUCKETS = 250
NEGATIVE = -1e-7  # a reduced cost that is worth a column


class Labels(NamedTuple):
    """By load, vertex and rank: the two best walks to a delivery that come from different ones."""

    cost: Floats
    previous: Longs
    brought: Longs  # in units


class Pricing:
    """Only columns may supply the units of the `vertices`, whose variables are `priced`."""

    def __init__(self, network: Network) -> None:
        self._network, size = network, len(network.places)
        divisor = int(np.gcd.reduce([network.capacity, *network.most]))
        self._bucket = max(divisor, math.ceil(network.capacity / MAX_BUCKETS))
        is_priced = (network.least < network.most) & (network.most >= self._bucket)
        self.vertices = np.flatnonzero(is_priced)
        self.priced = network.unit_variables[self.vertices]
        self._arcs = np.full((size, size), -1)
        if network.is_undirected:
            self._arcs[network.heads, network.tails] = network.arcs
        self._arcs[network.tails, network.heads] = network.arcs

    def columns(self, reduced: Floats) -> tuple[float, list[dict[int, float]]]:
        """Return a bound of 0 or less on any route's reduced cost, and some walks' variables.

        A negative reduced cost counts as 0 here, but for those of the priced units.
        """
        network, costs = self._network, np.maximum(reduced, 0.0)
        legs = np.where(self._arcs < 0, math.inf, costs[self._arcs] + costs[network.degrees])
        paths, before = floyd_warshall(csgraph_from_dense(legs, math.inf), return_predecessors=True)
        vertices = np.append(0, self.vertices[reduced[self.priced] < 0])
        between, most = paths[np.ix_(vertices, vertices)], network.most[vertices]
        shape = math.ceil(network.capacity / self._bucket) + 1, len(vertices), 2
        labels = Labels(np.full(shape, math.inf), np.full(shape, -1), np.zeros(shape, np.int64))
        _extend(labels, between, reduced[network.unit_variables[vertices]], most, self._bucket)
        totals, columns = labels.cost[:, :, 0] + between[:, 0], []
        for last in np.flatnonzero(totals.min(axis=0) < NEGATIVE).tolist():
            walk = _walk(labels, int(totals[:, last].argmin()), last, self._bucket)
            columns.append(self._column([(vertices[k], units) for k, units in walk][::-1], before))
        return min(float(totals.min()), 0.0), columns

    def _column(self, deliveries: list[tuple[int, int]], before: Longs) -> dict[int, float]:
        network, column = self._network, dict[int, float]()
        entries = [(network.unit_variables[vertex], units) for vertex, units in deliveries]
        for origin, head in pairwise([0, *(vertex for vertex, _ in deliveries), 0]):
            while head != origin:
                tail = before[origin, head]
                entries += [(self._arcs[tail, head], 1), (network.degrees[head], 1)]
                head = tail
        for variable, count in entries:
            column[variable] = column.get(variable, 0.0) + count
        return column


def _walk(labels: Labels, load: int, vertex: int, bucket: int) -> Iterator[tuple[int, int]]:
    """Yield the deliveries of the best walk to a label, from the last on, each with its units."""
    rank = 0
    while vertex:
        previous, brought = labels.previous[load, vertex, rank], labels.brought[load, vertex, rank]
        yield vertex, brought
        load -= brought // bucket
        vertex, rank = previous, int(labels.previous[load, previous, 0] == vertex)


@hot
def _extend(labels: Labels, between: Floats, prices: Floats, most: Longs, bucket: int) -> None:
    loads, size, _ = labels.cost.shape
    labels.cost[0, 0, 0] = 0.0
    for load in range(loads - 1):
        for head in range(1, size):
            first, second, from_first, from_second = math.inf, math.inf, -1, -1
            for tail in range(size):
                rank = 1 if labels.previous[load, tail, 0] == head else 0
                cost = labels.cost[load, tail, rank] + between[tail, head]
                if tail != head and cost < first:
                    first, second, from_first, from_second = cost, first, tail, from_first
                elif tail != head and cost < second:
                    second, from_second = cost, tail
            full = most[head] // bucket
            for buckets in range(1, min(full + 1, loads - load)):
                brought = most[head] if buckets == full else buckets * bucket
                price = prices[head] * brought
                _offer(labels, load + buckets, head, first + price, from_first, brought)
                _offer(labels, load + buckets, head, second + price, from_second, brought)


@inlined
def _offer(labels: Labels, load: int, head: int, cost: float, tail: int, brought: int) -> None:
    costs, previous, sizes = labels
    if cost >= costs[load, head, 1]:
        return
    rank = 0 if cost < costs[load, head, 0] else 1
    if previous[load, head, 0] == tail:
        if rank == 1:
            return
    elif rank == 0:
        costs[load, head, 1], previous[load, head, 1] = (
            costs[load, head, 0],
            previous[load, head, 0],
        )
        sizes[load, head, 1] = sizes[load, head, 0]
    costs[load, head, rank], previous[load, head, rank] = cost, tail
    sizes[load, head, rank] = brought
