"""The delivery triangle inequality, under which a label with fewer open pairs may dominate.

This is the dominance rule of Ropke and Cordeau (2009). For arcs and resources the inequality is
tested on the data. Reduced costs are made to satisfy it by moving an amount from each pickup to its
delivery, which leaves the reduced cost of every complete route as it is.
"""

import math

import numpy as np

from vrpmodel.analysis.resource_graphs.graph import GraphResource, ResourceGraph
from vrpmodel.arrays import Flags, Floats

from .. import parameters

FLOAT_ERROR = 1e-13  # far less than the slack in a window


class DeliveryTriangle:
    """The inequality `is_satisfied` if each detour through a delivery can be replaced by a direct
    arc that is no worse in any resource.
    """

    def __init__(self, graph: ResourceGraph, depot: int, delivery_of: dict[int, int]) -> None:
        self._delivery_of, size = delivery_of, len(graph.allowed)
        self._ways: list[Flags] = []  # by delivery: the pairs of places that it may lie between
        self.is_satisfied = (
            0 < len(delivery_of) * size**2 <= parameters.MAX_TRIANGLE_TESTS and not graph.product
        )
        if not self.is_satisfied:
            return
        # No route without a cycle has these ends.
        is_possible = ~np.eye(size, dtype=bool)
        is_possible[list(delivery_of.values()), list(delivery_of)] = False
        is_possible[list(delivery_of), depot] = False
        for delivery in delivery_of.values():
            ways = is_possible & np.outer(graph.allowed[:, delivery], graph.allowed[delivery])
            for resource in graph.resources:
                reached = np.maximum(
                    resource.least + resource.use[:, delivery], resource.floor[:, delivery]
                )
                ways &= reached[:, None] <= resource.limit[delivery]
            is_direct = graph.allowed & np.all(
                [_is_no_worse(r, delivery) for r in graph.resources], 0
            )
            self.is_satisfied &= bool(is_direct[ways].all())
            self._ways.append(ways)

    def moved(self, costs: Floats) -> Floats:
        """Return what to add to the arcs into each place, so that no delivery is a shortcut."""
        amounts = np.zeros(len(costs))
        for (pickup, delivery), ways in zip(self._delivery_of.items(), self._ways, strict=True):
            saved = costs - costs[:, [delivery]] - costs[delivery]
            amounts[delivery] = saved.max(where=ways, initial=-math.inf) if ways.any() else 0.0
            amounts[pickup] = -amounts[delivery]
        return amounts


def _is_no_worse(resource: GraphResource, via: int) -> Flags:
    limit, use, floor = resource.limit, resource.use, resource.floor
    pairs = (
        (np.minimum(limit[:, [via]], limit[via] - use[:, [via]]), limit),
        (use, use[:, [via]] + use[via]),
        (floor, np.maximum(floor[:, [via]] + use[via], floor[via])),
    )
    holds = [(a <= b) | np.isclose(a, b, FLOAT_ERROR, FLOAT_ERROR) for a, b in pairs]
    return np.asarray(np.all(holds, axis=0))
