"""The vertices of one vehicle type's graph: its depot, its customers, and copies of facilities.

A call at a facility comes so many stops after a customer, or else so many before a route's first
customer. A customer is visited once in a period, so a copy of each facility for each such position
is enough for every plan, and a plan has only one way to use them.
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
    """Vertex 0 is the depot where a route begins, and also the one where it ends.

    `places` has each vertex as an arc's origin, and `targets` as its destination.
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
        """A route's arcs. Where there is no vertex for a stop, it is -1."""
        at = next((i for i, stop in enumerate(stops) if stop not in self._facilities), 0)
        path = []
        for position, stop in enumerate(stops):
            at = at if stop in self._facilities else position
            path.append(self._numbers.get(Vertex(stop, stops[at], position - at), -1))
        return list(pairwise([0, *path, 0]))
