"""Where each place is drawn."""

from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.data.problem_data import places_of
from vrpmodel.problem.problem import Problem


class MapLayout(NamedTuple):
    points: Floats  # by place: across, up
    axes: tuple[str, str] | None  # None where the positions are made up
    aspect: float = 1.0


def layout_of(problem: Problem) -> MapLayout:
    return layout_by_coordinates(problem) or MapLayout(_scaled(np.asarray(problem.distance)), None)


def layout_by_coordinates(problem: Problem) -> MapLayout | None:
    on_earth = isinstance(problem.distance, str) and problem.distance == "haversine"
    if not on_earth and (points := _coordinates(problem, "x", "y")) is not None:
        return MapLayout(points, ("x", "y"))
    if (points := _coordinates(problem, "lon", "lat")) is not None:
        # Measured from the depot, so that a plan across the date line stays in one piece.
        points[:, 0] -= 360 * np.round((points[:, 0] - points[0, 0]) / 360)
        squeeze = max(float(np.cos(np.radians(points[:, 1].mean()))), 0.05)
        return MapLayout(points, ("Longitude", "Latitude"), 1 / squeeze)
    return None


def _coordinates(problem: Problem, across: str, up: str) -> Floats | None:
    rows = [(place.get(across), place.get(up)) for place in places_of(problem)]
    return None if any(None in row for row in rows) else np.array(rows, dtype=np.float64)


def _scaled(matrix: Floats) -> Floats:
    """Embed the places by multidimensional scaling (Torgerson, 1952) of min(d_ij, d_ji)."""
    from scipy.linalg import eigh

    size = len(matrix)
    if size == 1:
        return np.zeros((1, 2))
    shorter = np.minimum(matrix, matrix.T)
    longest = shorter[np.isfinite(shorter)].max() or 1.0
    squares = np.minimum(shorter / longest, 1.0) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = eigh(-centred / 2, subset_by_index=(size - 2, size - 1))
    points: Floats = (longest * vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
    return points
