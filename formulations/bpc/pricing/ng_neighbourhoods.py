"""The ng-neighbourhoods: customers near a label's last stop, to which it may not return.

These are the ng-routes of Baldacci, Mingozzi and Roberti (2011). The neighbourhoods grow where the
relaxation uses a cycle, as in Roberti and Mingozzi (2014).
"""

from collections.abc import Iterator, Sequence

import numpy as np

from vrpmodel.arrays import Flags, Floats

from ..bits import packed
from ..routes import Routes
from .labelling.labels import SIGNED_NEIGHBOURS

FIRST_NEIGHBOURS = 8


class NgNeighbourhoods:
    """`remembers[a, b]` is whether a label that reaches a still knows that it has been to b."""

    def __init__(self, apart: Floats) -> None:
        apart, size = apart.copy(), len(apart)
        np.fill_diagonal(apart, -np.inf)
        self._nearest = np.argsort(apart, axis=1, kind="stable").astype(np.int32)
        self.remembers: Flags = np.zeros((size, size), dtype=bool)
        np.put_along_axis(self.remembers, self._nearest[:, :FIRST_NEIGHBOURS], True, axis=1)
        self._changed()

    def _changed(self) -> None:
        """`rank_bits[b, a]` is the bit of b among a's neighbours; the sign bit for a itself."""
        self.bits, others = packed(self.remembers), self._nearest[:, 1:]
        places, columns = np.nonzero(np.take_along_axis(self.remembers, others, axis=1))
        ranks = np.arange(len(places)) - np.searchsorted(places, places)
        bits = (ranks < SIGNED_NEIGHBOURS) << np.minimum(ranks, SIGNED_NEIGHBOURS)
        self.rank_bits = np.diag(np.full(len(others), -(2**SIGNED_NEIGHBOURS), dtype=np.int32))
        self.rank_bits[others[places, columns], places] = bits

    def forbid_cycles(self, routes: Routes, most: int) -> bool:
        """Forbid the shortest cycle of each route, within `most` neighbours. True if any was."""
        changed = False
        for route in range(routes.size):
            for customer, between in sorted(_cycles(routes.stops(route)), key=lambda c: len(c[1])):
                new = [stop for stop in between if not self.remembers[stop, customer]]
                if (self.remembers[new].sum(axis=1) < most).all():
                    self.remembers[new, customer] = True
                    changed |= bool(new)
                    break
        if changed:
            self._changed()
        return changed

    def forbid_endless(self, stops: Sequence[int]) -> None:
        customer, between = min(_cycles(stops), key=lambda cycle: len(cycle[1]))
        self.remembers[between, customer] = True
        self._changed()

    def admit(self, routes: Routes) -> Flags:
        """Which routes have no forbidden cycle."""
        keeps, own = self.bits, packed(np.eye(len(self.remembers), dtype=bool))
        bits = np.zeros((routes.size, own.shape[1]), dtype=np.int64)
        admitted = np.ones(routes.size, dtype=bool)
        for stops in routes.paths.T:
            admitted &= (stops < 0) | ~(bits & own[stops]).any(axis=1)
            bits = bits & keeps[stops] | own[stops]
        return admitted


def _cycles(stops: Sequence[int]) -> Iterator[tuple[int, list[int]]]:
    """Each customer that is visited again, with the stops in between."""
    seen: dict[int, int] = {}
    for position, stop in enumerate(stops):
        if stop in seen:
            yield stop, list(stops[seen[stop] + 1 : position])
        seen[stop] = position
