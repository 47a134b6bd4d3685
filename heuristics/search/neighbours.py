"""Which customers lie near each other, by the first vehicle type's distances."""

import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.data.legs import Legs, Matrix, Metric
from vrpmodel.lowering.waiting.windows import Windows
from vrpmodel.model.model import Model

MAX_PLACES_COMPARED = 2000  # Beyond this, a k-d tree is faster than comparing every pair.
ROWS_AT_ONCE = 256


def nearest_customers(model: Model, count: int, windows: Windows | None = None) -> Ints:
    """Return, by place, the customer itself and then its nearest ones, `count` in all.

    The rows of depots and facilities are 0. With windows, customers are as far apart as the time
    to drive between them plus the time between their windows, like in Vidal et al. (2013).
    """
    customers = np.array(model.customers, dtype=np.int32)
    count = min(count, len(customers))
    nearest = np.zeros((len(model.places), count), dtype=np.int32)
    legs = (model.network.durations if windows else model.network.distances)[0]
    if isinstance(legs, Metric) and len(customers) > MAX_PLACES_COMPARED:
        nearest[customers] = customers[_by_tree(legs, customers, count)]
        return nearest
    for first in range(0, len(customers), ROWS_AT_ONCE):
        rows = customers[first : first + ROWS_AT_ONCE]
        apart = separation(legs, rows[:, None], customers)
        if windows:
            apart = apart + _time_between(windows, rows[:, None], customers)
        apart[rows[:, None] == customers] = -1.0
        near = np.sort(np.argpartition(apart, count - 1, axis=1)[:, :count], axis=1)
        order = np.argsort(np.take_along_axis(apart, near, axis=1), axis=1, kind="stable")
        nearest[rows] = customers[np.take_along_axis(near, order, axis=1)]
    return nearest


def nearest_facilities(model: Model, count: int) -> Ints:
    """Return, by place, the `count` nearest facilities, the nearest first."""
    places = np.arange(len(model.places), dtype=np.int32)
    facilities = places[model.customers.stop :]
    apart = separation(model.network.distances[0], places[:, None], facilities)
    return np.ascontiguousarray(facilities[np.argsort(apart, axis=1, kind="stable")[:, :count]])


def separation(legs: Legs, these: Ints, those: Ints) -> Floats:
    """Return the length of the shorter direction, or infinity where both are forbidden."""
    if not isinstance(legs, Matrix):
        return np.asarray(legs.between(these, those))
    there, back = (
        np.where(legs.forbidden[i, j], np.inf, legs.values[i, j])
        for i, j in ((these, those), (those, these))
    )
    return np.minimum(there, back)


def _time_between(windows: Windows, these: Ints, those: Ints) -> Floats:
    opens, closes = windows
    with np.errstate(invalid="ignore"):
        gaps = np.fmax(opens[these] - closes[those], opens[those] - closes[these])
    return np.where(np.isfinite(gaps) & (gaps > 0), gaps, 0.0)


def _by_tree(metric: Metric, customers: Ints, count: int) -> Ints:
    from scipy.spatial import KDTree

    points = metric.points[customers]
    if metric.name == "haversine":
        lat, lon = np.radians(points).T
        points = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], 1)
    found: Ints = KDTree(points).query(points, count, p=1 if metric.name == "manhattan" else 2)[1]
    # Among customers at one address, the tree may list another first.
    rows = np.arange(len(customers))
    found[rows, np.argmax(found == rows[:, None], axis=1)] = found[:, 0]
    found[:, 0] = rows
    return found
