"""Where further points of a front may lie, given the points that are known and some bounds.

A *local upper bound* is a corner of the region that no known point dominates (Klamroth, Lacour and
Vanderpooten, 2015): each missing point lies below one of them in every objective. A *bound* is a
vector of which a solver has proven that no plan lies below it in every objective.
"""

from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Flags, Floats
from vrpmodel.solving.fronts.archive import just_above, just_below


class Region(NamedTuple):
    """A box in which a point may be missing: from `lower` up to, but not including, `upper`."""

    lower: tuple[float, ...]
    upper: tuple[float, ...]


def local_upper_bounds(points: Floats) -> Floats:
    """Return the local upper bounds of non-dominated points, one in each row."""
    corners = np.full((1, points.shape[1]), np.inf)
    for point in points:
        corners = split_at(corners, point)
    return corners


def split_at(corners: Floats, point: Floats) -> Floats:
    """Return the local upper bounds once this point is known too."""
    is_split = (point < corners).all(axis=1)
    kept, size = corners[~is_split], len(point)
    lowered = np.where(np.eye(size, dtype=bool), point, corners[is_split][:, None, :])
    new = np.unique(lowered.reshape(-1, size), axis=0)
    times_covered = (new[:, None, :] <= np.vstack([new, kept])).all(axis=2).sum(axis=1)
    return np.vstack([kept, new[times_covered == 1]])


def are_ruled_out(vectors: Floats, bounds: Floats) -> Flags:
    """For each row, whether some bound shows that no plan lies below it in every objective."""
    return np.array([(vector <= bounds).all(axis=1).any() for vector in vectors], dtype=bool)


def open_corners(points: Floats, bounds: Floats) -> Floats:
    """Return the local upper bounds below which a plan may still lie. A complete front has none."""
    corners = local_upper_bounds(points)
    return corners[~are_ruled_out(just_below(corners), bounds)]


def region_below(corner: Floats, bounds: Floats) -> Region:
    """Return the box below an open corner, as small as the bounds make it."""
    reaches = just_below(corner) <= bounds
    lower = (
        bounds[np.delete(reaches, axis, axis=1).all(axis=1), axis].max(initial=-np.inf)
        for axis in range(len(corner))
    )
    return Region(tuple(map(float, lower)), tuple(corner.tolist()))


def are_non_dominated(points: Floats, corners: Floats, bounds: Floats) -> Flags:
    """For each point, whether the bounds rule out a plan that dominates it, below any corner."""
    limits = just_below(corners)
    return np.array(
        [are_ruled_out(np.minimum(limits, just_above(point)), bounds).all() for point in points],
        dtype=bool,
    )


def is_refuted(bounds: Floats, points: Floats) -> bool:
    """Whether one of these feasible points lies below a bound in every objective."""
    # Only a solver's lower bound needs the tolerance, but which objective it was on is not known.
    return bool(are_ruled_out(just_above(points), np.nextafter(bounds, -np.inf)).any())
