"""Detecting problems with the same map, that is the same locations, in any format or order."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.data.attributes import COORDINATES
from vrpmodel.data.entities import Entity
from vrpmodel.problem.problem import Problem

DIGITS = 6  # coordinates are rounded to this many decimals, since formats differ in precision
MATCHED_CUSTOMERS = 8
MAX_MATCHES = 2_000  # partial matches kept in the search for one matrix within another
ORDER_DATA = ("demand", "earliest", "latest")


class Map:
    """A map is the locations of a problem, compared by coordinates or else by distances."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def overlaps(self, other: "Map") -> bool:
        """Tell whether most customers of the smaller problem are also in the other."""
        if self._points and other._points:
            shared = len(self._points & other._points)
            return 2 * shared > min(len(self._points), len(other._points))
        small, large = sorted((self._distances, other._distances), key=len)
        return _lies_within(small, large)

    @cached_property
    def _points(self) -> set[tuple[Any, ...]]:
        points = {_point(customer) for customer in self._problem.customers}
        return set() if () in points else points

    @cached_property
    def _distances(self) -> Floats:
        """This is the distance matrix of the first depot and the customers."""
        first = len(self._problem.depots)
        places = np.array([0, *range(first, first + len(self._problem.customers))])
        return np.asarray(self._problem.distances()[places[:, None], places])


def joined_maps(maps: Sequence[str], problems: Sequence[Problem]) -> Mapping[str, str]:
    """Give two maps one name if one has all the customers of the other, with the same data.

    So copies of a problem in other files or sizes share a map, but Solomon's R101 and R102 do not.
    """
    from networkx.utils import UnionFind

    customers = [
        {(_point(c), *(repr(c.get(name)) for name in ORDER_DATA)) for c in problem.customers}
        for problem in problems
    ]
    holders = defaultdict(set)
    for position, rows in enumerate(customers):
        for row in rows:
            holders[row].add(position)
    groups = UnionFind(maps)
    for name, rows in zip(maps, customers, strict=True):
        if rows and all(point for point, *_ in rows):
            groups.union(
                name, *(maps[k] for k in set.intersection(*map(holders.__getitem__, rows)))
            )
    return {name: min(group) for group in groups.to_sets() for name in group}


def _point(place: Entity) -> tuple[Any, ...]:
    """Return a place's rounded coordinates, or () if it has none."""
    values = (place.get(axis) for axis in COORDINATES)
    return tuple(round(float(value), DIGITS) for value in values if isinstance(value, int | float))


def _lies_within(small: Floats, large: Floats) -> bool:
    """Tell whether the distances among the small matrix's first places occur in the large one."""
    is_whole = [np.array_equal(matrix, np.round(matrix)) for matrix in (small, large)]
    is_tenths = [np.allclose(matrix, np.round(matrix, 1), rtol=0) for matrix in (small, large)]
    rounding = 0.5 if len(set(is_whole)) > 1 else 0.1 if len(set(is_tenths)) > 1 else 0.0
    matches = [[0]]
    for customer in range(1, min(len(small), MATCHED_CUSTOMERS + 1)):
        longer = []
        for match in matches:
            to, back = small[:customer, customer], small[customer, :customer]
            fits = np.isclose(large[match].T, to, atol=rounding).all(axis=1)
            fits &= np.isclose(large[:, match], back, atol=rounding).all(axis=1)
            longer += [[*match, int(place)] for place in np.flatnonzero(fits) if place not in match]
        matches = longer[:MAX_MATCHES]
    return bool(matches) and len(small) > 1
