"""The ng-neighbourhoods: customers near a label's last stop, to which it may not return.

These are the ng-routes of Baldacci, Mingozzi and Roberti (2011). The neighbourhoods grow where the
relaxation uses a cycle, as in Roberti and Mingozzi (2014).
"""

from collections.abc import Iterator, Sequence

import numpy as np

from vrpmodel.arrays import Flags, Floats

from .. import parameters
from ..bits import packed
from ..routes import RouteBatch
from .labelling.labels import SIGNED_NEIGHBOURS


class NgNeighbourhoods:
    """`remembers[a, b]` says whether a label that reaches a keeps b in its ng-memory."""

    def __init__(self, distances: Floats) -> None:
        distances, size = distances.copy(), len(distances)
        np.fill_diagonal(distances, -np.inf)
        self._nearest = np.argsort(distances, axis=1, kind="stable").astype(np.int32)
        self.remembers: Flags = np.zeros((size, size), dtype=bool)
        np.put_along_axis(
            self.remembers, self._nearest[:, : parameters.FIRST_NG_SIZE], True, axis=1
        )
        self._changed()

    def _changed(self) -> None:
        """Rebuild the bit masks.

        `rank_bits[b, a]` is the bit of b among a's neighbours, and the sign bit if b is a.
        """
        self.bits, others = packed(self.remembers), self._nearest[:, 1:]
        places, columns = np.nonzero(np.take_along_axis(self.remembers, others, axis=1))
        ranks = np.arange(len(places)) - np.searchsorted(places, places)
        bits = (ranks < SIGNED_NEIGHBOURS) << np.minimum(ranks, SIGNED_NEIGHBOURS)
        self.rank_bits = np.diag(np.full(len(others), -(2**SIGNED_NEIGHBOURS), dtype=np.int32))
        self.rank_bits[others[places, columns], places] = bits

    def forbid_cycles(self, routes: RouteBatch, most: int) -> bool:
        """Forbid each route's shortest cycle that neighbourhoods of size `most` can exclude.

        Return whether any neighbourhood grew.
        """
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

    def forbid_shortest_cycle(self, stops: Sequence[int]) -> None:
        customer, between = min(_cycles(stops), key=lambda cycle: len(cycle[1]))
        self.remembers[between, customer] = True
        self._changed()

    def admit(self, routes: RouteBatch) -> Flags:
        """Return which routes have no forbidden cycle."""
        keeps, place_bits = self.bits, packed(np.eye(len(self.remembers), dtype=bool))
        bits = np.zeros((routes.size, place_bits.shape[1]), dtype=np.int64)
        admitted = np.ones(routes.size, dtype=bool)
        for stops in routes.paths.T:
            admitted &= (stops < 0) | ~(bits & place_bits[stops]).any(axis=1)
            bits = bits & keeps[stops] | place_bits[stops]
        return admitted


def _cycles(stops: Sequence[int]) -> Iterator[tuple[int, list[int]]]:
    """Yield each customer that is visited again, with the stops in between."""
    seen: dict[int, int] = {}
    for position, stop in enumerate(stops):
        if stop in seen:
            yield stop, list(stops[seen[stop] + 1 : position])
        seen[stop] = position
