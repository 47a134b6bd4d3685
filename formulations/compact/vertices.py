"""The vertices of one vehicle type's graph: its depot, its customers, and copies of facilities.

Each call at a facility is identified by the customer that it follows and by how many stops later it
comes. Calls before a route's first customer are counted back from that customer. A customer is
visited once in a period, so one copy of each facility for each such position is enough, and each
plan uses the copies in exactly one way.
"""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from vrpmodel.model.model import Model
from vrpmodel.model.requests import customers_in


class Vertex(NamedTuple):
    place: int
    customer: int  # the place itself, but for a copy
    offset: int = 0  # a copy's position after that customer; negative before it


def count_vertices(model: Model, period: int) -> int:
    copies = 2 * model.max_calls * len(model.facilities)
    return 1 + len(customers_in(model, period)) * (1 + copies)


class Vertices:
    """The vertices and the arcs between them. Vertex 0 is both the start and the end of a route.

    `places` gives each vertex's place as the tail of an arc, and `targets` as the head. They differ
    only where a route ends at another depot.
    """

    def __init__(self, model: Model, vehicle: int, period: int) -> None:
        served, home = customers_in(model, period), model.depot_of[vehicle]
        offsets = [o for o in range(-model.max_calls, model.max_calls + 1) if o]
        vertices = [Vertex(place, place) for place in (home, *served)]
        vertices += [Vertex(*copy) for copy in product(model.facilities, served, offsets)]
        self._facilities = model.facilities
        self._numbers = {vertex: number for number, vertex in enumerate(vertices)}
        self.places = [vertex.place for vertex in vertices]
        self.targets = [model.end_of[vehicle], *self.places[1:]]

        place, customer, offset = np.array(vertices).T
        is_depot = np.arange(len(vertices)) == 0
        self.arcs = (offset >= 0)[:, None] & (offset == 0)
        self.arcs |= (customer[:, None] == customer) & (offset[:, None] + 1 == offset)
        self.arcs[0] = (offset <= 0) & ~is_depot
        self.arcs[:, 0] &= (offset == 0) | model.returns
        self.arcs &= place[:, None] != place
        for pickup, delivery in model.delivery_of.items():
            self.arcs[0, customer == delivery] = self.arcs[customer == pickup, 0] = False
            self.arcs[np.ix_((customer == delivery) & (offset >= 0), place == pickup)] = False

    def arcs_of(self, stops: Sequence[int]) -> list[tuple[int, int]]:
        """Return a route's arcs as pairs of vertices. A stop that has no vertex is given -1."""
        at = next((i for i, stop in enumerate(stops) if stop not in self._facilities), 0)
        path = []
        for position, stop in enumerate(stops):
            at = at if stop in self._facilities else position
            path.append(self._numbers.get(Vertex(stop, stops[at], position - at), -1))
        return list(pairwise([0, *path, 0]))
