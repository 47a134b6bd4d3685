"""A conflict is a part of an integer solution that no better plan has. The tree branches on it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Floats, Longs
from vrpmodel.solving.run import Run

from ...compact.linear import value_of
from .branching import halves
from .decomposition import Decomposition, Stop
from .networks import TwoIndexModel
from .relaxation import Box


class Conflict(NamedTuple):
    """The arcs at some customers, and their visits.

    A solution that drives those arcs at least as often, with no more visits, has just those arcs.
    """

    arcs: Longs
    uses: Floats
    visits: Longs
    counts: Floats

    @classmethod
    def at(cls, stated: TwoIndexModel, values: Floats, stops: list[Stop] | None) -> "Conflict":
        arcs, visits = [np.empty(0, dtype=np.int64)], [np.empty(0, dtype=np.int64)]
        for network in stated.networks:
            inside = network.vertices_of(stops)
            is_near = inside[network.tails] | inside[network.heads]
            arcs.append(network.arcs[is_near & (values[network.arcs] > 0)])
            visits.append(network.degrees[inside])
        driven, visited = np.concatenate(arcs), np.concatenate(visits)
        return cls(driven, values[driven], visited, values[visited])

    def is_in(self, values: Floats) -> bool:
        has_arcs = (values[self.arcs] >= self.uses).all()
        return bool(has_arcs and (values[self.visits] <= self.counts).all())

    def parts_of(self, box: Box) -> Iterator[Box]:
        """Divide a box into parts that hold all its solutions without this conflict."""
        for visit, count in zip(self.visits, self.counts, strict=True):
            if count < box.upper[visit]:
                box, more = halves(box, visit, count + 0.5)
                yield more
        for arc, uses in zip(self.arcs, self.uses, strict=True):
            if uses > box.lower[arc]:
                fewer, box = halves(box, arc, uses - 0.5)
                yield fewer


def conflict_in(stated: TwoIndexModel, values: Floats, run: Run) -> Conflict:
    """Return a small part of a solution that no amounts fit, or else the whole solution."""

    def fails(stops: list[Stop], presolve: bool = True) -> bool:
        return Decomposition(stated, values, run, stops).solve(presolve).bound == math.inf

    def shrunk(needed: list[Stop], spare: list[Stop]) -> list[Stop]:
        """Return those of the spare customers that the failure needs, by halving (Junker, 2004)."""
        if needed and fails(needed):
            return []
        if len(spare) == 1:
            return spare
        first, second = spare[: len(spare) // 2], spare[len(spare) // 2 :]
        second = shrunk(needed + first, second)
        return shrunk(needed + second, first) + second

    model, plan = stated.model, stated.plan
    every = ((period, place) for period in range(model.periods) for place in model.customers)
    visits = {stop: value_of(plan.visits(*stop), values) for stop in every}
    stops = sorted(filter(visits.get, visits), key=lambda stop: -visits[stop])
    if stops and fails(stops) and fails(core := shrunk([], stops), presolve=False):
        return Conflict.at(stated, values, core)
    return Conflict.at(stated, values, None)
