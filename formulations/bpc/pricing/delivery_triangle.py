"""Where a route can always leave a delivery out, a label with fewer open pairs may dominate.

That is the dominance of Ropke and Cordeau (2009). It needs the *delivery triangle inequality*. For
arcs and resources, that is tested. Reduced costs are made to satisfy it, by moving an amount from
each pickup to its delivery, which changes no whole route's.
"""

import math

import numpy as np

from vrpmodel.arrays import Flags, Floats

from ..resource_graph import Resource, ResourceGraph

MAX_TRIPLES = 40_000_000
FLOAT_ERROR = 1e-13  # far less than the slack in a window


class Shortcuts:
    """`exist` if each way through a delivery has a direct arc that is no worse in any resource."""

    def __init__(self, graph: ResourceGraph, depot: int, delivery_of: dict[int, int]) -> None:
        self._delivery_of, size = delivery_of, len(graph.allowed)
        self._ways: list[Flags] = []  # by delivery: the ends of the ways through it
        self.exist = 0 < len(delivery_of) * size**2 <= MAX_TRIPLES and not graph.product
        # No route without a cycle has these ends.
        is_possible = ~np.eye(size, dtype=bool)
        is_possible[list(delivery_of.values()), list(delivery_of)] = False
        is_possible[list(delivery_of), depot] = False
        for delivery in delivery_of.values() if self.exist else ():
            ways = is_possible & np.outer(graph.allowed[:, delivery], graph.allowed[delivery])
            for own in graph.resources:
                reached = np.maximum(own.least + own.use[:, delivery], own.floor[:, delivery])
                ways &= reached[:, None] <= own.limit[delivery]
            is_direct = graph.allowed & np.all(
                [_is_no_worse(r, delivery) for r in graph.resources], 0
            )
            self.exist &= bool(is_direct[ways].all())
            self._ways.append(ways)

    def moved(self, costs: Floats) -> Floats:
        """By place: what to add to the arcs into it, for no delivery to make a way cheaper."""
        amounts = np.zeros(len(costs))
        for (pickup, delivery), ways in zip(self._delivery_of.items(), self._ways, strict=True):
            saved = costs - costs[:, [delivery]] - costs[delivery]
            amounts[delivery] = saved.max(where=ways, initial=-math.inf) if ways.any() else 0.0
            amounts[pickup] = -amounts[delivery]
        return amounts


def _is_no_worse(resource: Resource, via: int) -> Flags:
    limit, use, floor = resource.limit, resource.use, resource.floor
    pairs = (
        (np.minimum(limit[:, [via]], limit[via] - use[:, [via]]), limit),
        (use, use[:, [via]] + use[via]),
        (floor, np.maximum(floor[:, [via]] + use[via], floor[via])),
    )
    holds = [(a <= b) | np.isclose(a, b, FLOAT_ERROR, FLOAT_ERROR) for a, b in pairs]
    return np.asarray(np.all(holds, axis=0))
