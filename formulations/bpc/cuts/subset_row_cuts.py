"""Separation of subset-row cuts on three customers. `master/subset_rows.py` defines the rows."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from vrpmodel.arrays import Flags, Floats

from .. import parameters
from ..master.feature_space import FeatureSpace
from ..master.subset_rows import SubsetRow
from ..routes import RouteBatch


def violated_subsets(
    space: FeatureSpace, routes: RouteBatch, shares: Floats, most: int
) -> list[SubsetRow]:
    """Return the most violated rows, spread over the customers, each with the memory it needs.

    A delivery is never a member and always in the memory, so skipping it changes no coefficient.
    """
    found: list[SubsetRow] = []
    is_delivery = np.isin(np.arange(space.n_places), list(space.model.pickup_of))
    for period in range(space.model.periods):
        chosen = (space.periods[routes.subproblems] == period) & (shares < 1 - 1e-6)
        fractional, uses = routes.take(chosen), Counter[int]()
        stops = [fractional.stops(route) for route in range(fractional.size)]
        for members in _triples(fractional, shares[chosen], ~is_delivery):
            if len(found) < most and all(
                uses[m] < parameters.SUBSETS_PER_CUSTOMER for m in members
            ):
                uses.update(members)
                memory = _memory(members, stops, space.n_places) | is_delivery
                found.append(SubsetRow(period, members, memory))
    return found


def _triples(routes: RouteBatch, shares: Floats, eligible: Flags) -> Iterator[tuple[int, ...]]:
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
        second, third = np.nonzero(np.triu(side > 1 + parameters.MIN_SUBSET_VIOLATION, k=1))
        triples.append(first + np.column_stack([0 * second, second + 1, third + 1]))
        sides.append(side[second, third])
    order = np.argsort(-np.concatenate(sides).round(6), kind="stable")[
        : parameters.SUBSET_CANDIDATES
    ]
    return map(tuple, places[np.concatenate(triples)[order]].tolist())


def _memory(members: tuple[int, ...], routes: list[list[int]], n_places: int) -> Flags:
    memory = np.zeros(n_places, dtype=bool)
    memory[list(members)] = True
    for stops in routes:
        visits = [position for position, stop in enumerate(stops) if stop in members]
        for first, second in zip(visits[::2], visits[1::2], strict=False):
            memory[stops[first:second]] = True
    return memory
