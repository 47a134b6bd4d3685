"""Subset rows (Jepsen, Petersen, Spoorendonk and Pisinger, 2008) with limited memory.

Of three customers, at most one route serves two. A route counts once for every second visit to
them, but forgets an odd visit on reaching a place outside the row's memory, which keeps the pricing
fast (Pecin, Pessoa, Poggi and Uchoa, 2017).
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from scipy import sparse

from vrpmodel.arrays import Flags, Floats, Ints, Longs
from vrpmodel.codegen.jit import hot

from .feature_space import FeatureSpace
from .ng_neighbourhoods import packed
from .routes import Routes

LEAST_VIOLATION = 0.05
MAX_FOR_A_CUSTOMER = 6  # new rows in one round
CANDIDATES = 2000


@dataclass(frozen=True, eq=False)
class SubsetRow:
    period: int
    members: tuple[int, ...]
    memory: Flags  # by place; it holds the members

    def in_full(self) -> "SubsetRow":
        return SubsetRow(self.period, self.members, np.ones_like(self.memory))


def subset_bits(subsets: Sequence[SubsetRow], period: int, n_places: int) -> tuple[Longs, Longs]:
    """By place and word: the rows that remember a visit there, and those that count it."""
    keeps, flips = np.zeros((2, n_places, max(len(subsets), 1)), dtype=bool)
    for number, subset in enumerate(subsets):
        if subset.period == period:
            keeps[:, number], flips[subset.members, number] = subset.memory, True
    return packed(keeps), packed(flips)


def subset_counts(
    space: FeatureSpace, subsets: Sequence[SubsetRow], routes: Routes
) -> sparse.csr_array:
    """By route and row. An entry may be given in several parts."""
    bits = [subset_bits(subsets, period, space.n_places) for period in range(space.model.periods)]
    keeps, flips = (np.array(part) for part in zip(*bits, strict=True))
    hits, ends = np.empty(0, dtype=np.int32), np.zeros(routes.size + 1, dtype=np.int32)
    for _ in ("count", "fill"):
        hits = np.empty(ends[-1], dtype=np.int32)
        _list_hits(routes.paths, space.periods[routes.subproblems], keeps, flips, hits, ends)
    return sparse.csr_array((np.ones(len(hits)), hits, ends), shape=(routes.size, len(subsets)))


@hot
def _list_hits(
    paths: Ints, periods: Ints, keeps: Longs, flips: Longs, hits: Ints, ends: Ints
) -> None:
    count = 0
    for route, period in enumerate(periods):
        for word in range(keeps.shape[2]):
            odd = 0
            for stop in paths[route]:
                if stop < 0:
                    break
                odd &= keeps[period, stop, word]
                met = odd & flips[period, stop, word]
                odd ^= flips[period, stop, word]
                while met:
                    if count < len(hits):
                        hits[count] = 64 * word + trailing_zeros(met)
                    count, met = count + 1, met & (met - 1)
        ends[route + 1] = count


def violated_subsets(
    space: FeatureSpace, routes: Routes, shares: Floats, most: int
) -> list[SubsetRow]:
    """The most violated rows, spread over the customers, each with the least memory it needs.

    A delivery is neither counted nor forgets, so that leaving it out changes no count.
    """
    found: list[SubsetRow] = []
    is_delivery = np.isin(np.arange(space.n_places), list(space.model.pickup_of))
    for period in range(space.model.periods):
        chosen = (space.periods[routes.subproblems] == period) & (shares < 1 - 1e-6)
        own, uses = routes.take(chosen), Counter[int]()
        stops = [own.stops(route) for route in range(own.size)]
        for members in _triples(own, shares[chosen], ~is_delivery):
            if len(found) < most and all(uses[m] < MAX_FOR_A_CUSTOMER for m in members):
                uses.update(members)
                memory = _memory(members, stops, space.n_places) | is_delivery
                found.append(SubsetRow(period, members, memory))
    return found


def _triples(routes: Routes, shares: Floats, eligible: Flags) -> Iterator[tuple[int, ...]]:
    visits = np.zeros((routes.size, len(eligible) + 1))
    visits[np.arange(routes.size)[:, None], routes.paths] = 1.0
    places = np.flatnonzero(visits[:, :-1].any(axis=0) & eligible)
    visits = visits[:, places]
    pairs = visits.T * shares @ visits
    triples, sides = [np.empty((0, 3), dtype=np.int64)], [np.empty(0)]
    for first in range(len(places) - 2):
        rest, on = slice(first + 1, None), visits[:, first] > 0
        all_three = visits[on, rest].T * shares[on] @ visits[on, rest]
        side = pairs[first, rest, None] + pairs[first, rest] + pairs[rest, rest] - 2 * all_three
        second, third = np.nonzero(np.triu(side > 1 + LEAST_VIOLATION, k=1))
        triples.append(first + np.column_stack([0 * second, second + 1, third + 1]))
        sides.append(side[second, third])
    order = np.argsort(-np.concatenate(sides).round(6), kind="stable")[:CANDIDATES]
    return map(tuple, places[np.concatenate(triples)[order]].tolist())


def _memory(members: tuple[int, ...], routes: list[list[int]], n_places: int) -> Flags:
    memory = np.zeros(n_places, dtype=bool)
    memory[list(members)] = True
    for stops in routes:
        visits = [position for position, stop in enumerate(stops) if stop in members]
        for first, second in zip(visits[::2], visits[1::2], strict=False):
            memory[stops[first:second]] = True
    return memory
