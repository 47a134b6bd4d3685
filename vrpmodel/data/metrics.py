"""Distances from coordinates.

Each formula takes numbers or arrays and also compiles with numba, so the checker, the matrices
and the evaluator all compute the same floats.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

EARTH_RADIUS_KM = 6371.0088  # the mean radius

# Lifts a distance that float error left just under a tenth, such as 0.7 + 0.1.
NUDGE = 1e-9


def euclidean(x1: Any, y1: Any, x2: Any, y2: Any) -> Any:
    return np.sqrt((x1 - x2) * (x1 - x2) + (y1 - y2) * (y1 - y2))


def manhattan(x1: Any, y1: Any, x2: Any, y2: Any) -> Any:
    return np.abs(x1 - x2) + np.abs(y1 - y2)


def haversine(lat1: Any, lon1: Any, lat2: Any, lon2: Any) -> Any:
    north = np.sin(np.radians(lat2 - lat1) / 2)
    east = np.sin(np.radians(lon2 - lon1) / 2)
    square = north * north + np.cos(np.radians(lat1)) * np.cos(np.radians(lat2)) * east * east
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(square, 1.0)))


def unrounded(distance: Any) -> Any:
    return distance


def nearest(distance: Any) -> Any:
    """Round as TSPLIB does, by `(int)(x + 0.5)`.

    Published optima rely on rounding down a half that float error left slightly short, so nothing
    is added here. `np.round` would send halves to the even neighbour.

    `np.round` would send halves to the even neighbour.
    """
    return np.floor(distance + 0.5)


def trunc1(distance: Any) -> Any:
    return np.floor(distance * 10 + NUDGE) / 10


class DistanceFormula(NamedTuple):
    coordinates: tuple[str, str]
    measure: Callable[[Any, Any, Any, Any], Any]


METRICS = {
    "euclidean": DistanceFormula(("x", "y"), euclidean),
    "manhattan": DistanceFormula(("x", "y"), manhattan),
    "haversine": DistanceFormula(("lat", "lon"), haversine),
}
ROUNDINGS: dict[str, Callable[[Any], Any]] = {
    "none": unrounded,
    "nearest": nearest,
    "trunc1": trunc1,
}
