"""Connectivity cuts, which are separated by maximum flow.

A vehicle type enters each set of places at least as often as it visits any one of them. Integer
solutions satisfy this anyway, but fractional ones may not.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ..compact.graph import Graph
from ..compact.linear import LinearRow, minus, ones

UNITS = 10**5  # of capacity for a whole arc; the maximum flow needs integers
WORTHWHILE = 0.01  # the least violation


def violated_cuts(graph: Graph, values: Sequence[float]) -> Iterator[LinearRow]:
    size = len(graph.places)
    capacity = np.zeros((size, size), dtype=np.int32)
    for leg, arc in graph.arcs.items():
        capacity[leg] = round(UNITS * max(values[arc], 0))
    backward = csr_array(capacity.T)
    covered: set[int] = set()
    for place in sorted(graph.visits, key=lambda place: -values[graph.visits[place]]):
        visit = graph.visits[place]
        if place in covered or values[visit] < WORTHWHILE:
            continue
        flow = maximum_flow(backward, place, 0)
        if flow.flow_value / UNITS < values[visit] - WORTHWHILE:
            spare = (backward - flow.flow) > 0
            inside = set(breadth_first_order(spare, place, return_predecessors=False).tolist())
            covered |= inside
            entering = (arc for j in inside for i, arc in graph.into[j].items() if i not in inside)
            yield LinearRow("connected", minus(ones([visit]), ones(entering)), high=0)
