"""Subset rows (Jepsen, Petersen, Spoorendonk and Pisinger, 2008) with limited memory.

Of three customers, at most one route serves two. A route counts once for every second visit to
them, but forgets an odd visit on reaching a place outside the row's memory, which keeps the pricing
fast (Pecin, Pessoa, Poggi and Uchoa, 2017).
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from vrpmodel.arrays import Flags, Floats

from ..master.feature_space import FeatureSpace
from ..master.subset_rows import SubsetRow
from ..routes import Routes

LEAST_VIOLATION = 0.05
MAX_FOR_A_CUSTOMER = 6  # new rows in one round
CANDIDATES = 2000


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
