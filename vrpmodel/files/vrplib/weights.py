"""TSPLIB's edge weights (Reinelt, 1995): a type of distance between coordinates, or a matrix."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.data.metrics import euclidean, nearest
from vrpmodel.errors import InputError, brief
from vrpmodel.files.limits import require_small_matrix
from vrpmodel.files.lines import Line
from vrpmodel.files.places import at
from vrpmodel.files.vrplib.syntax import Document
from vrpmodel.problem.origin import Origin

# By type and SCALE, the metric and the rounding that give the same distances.
COMPUTED = {
    ("EUC_2D", 1): ("euclidean", "nearest"),
    ("EXACT_2D", 1): ("euclidean", "none"),
    ("FLOOR_2D", 10): ("euclidean", "trunc1"),
    ("MAN_2D", 1): ("manhattan", "nearest"),
}

# For each triangular layout: NumPy's function for its entries in row order, and the diagonal.
# A symmetric matrix's columns on one side are its rows on the other.
TRIANGLES = {
    "LOWER_ROW": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_ROW": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "UPPER_COL": (np.tril_indices, -1),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
    "LOWER_COL": (np.triu_indices, 1),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
}

# TSPLIB's own constants. Its optima hold for these, and not for better ones.
GEO_PI, GEO_RADIUS_KM = 3.141592, 6378.388

EXACT_SCALE = 1000  # from this SCALE on, EXACT_2D only sets the precision of LKH's integers
SAMPLED_PLACES = 64


def _ceiling(*points: Any) -> Any:
    return np.ceil(euclidean(*points))


def _floor(*points: Any) -> Any:
    return np.floor(euclidean(*points))


def _maximum(x1: Any, y1: Any, x2: Any, y2: Any) -> Any:
    return nearest(np.maximum(np.abs(x1 - x2), np.abs(y1 - y2)))


def _att(x1: Any, y1: Any, x2: Any, y2: Any) -> Any:
    return np.ceil(np.sqrt(((x1 - x2) ** 2 + (y1 - y2) ** 2) / 10))


def _geo(*points: Any) -> Any:
    """A coordinate is degrees, then minutes after the point: 16.47 is 16° 47′."""
    lat1, lon1, lat2, lon2 = (
        GEO_PI * (np.trunc(value) + 5 * (value - np.trunc(value)) / 3) / 180 for value in points
    )
    east = np.cos(lon1 - lon2)
    cosine = ((1 + east) * np.cos(lat1 - lat2) - (1 - east) * np.cos(lat1 + lat2)) / 2
    return np.floor(GEO_RADIUS_KM * np.arccos(np.clip(cosine, -1, 1)) + 1)


class TsplibMetric(NamedTuple):
    """None of our metrics and roundings gives this TSPLIB distance, so it becomes a matrix."""

    wording: str
    measure: Callable[..., Any]
    metric: str | None  # what is left of it when the caller chooses the rounding

    def matrix(self, points: Floats) -> Floats:
        require_small_matrix(len(points))
        with np.errstate(all="ignore"):
            matrix = np.array([self.measure(*point, *points.T) for point in points])
        if not np.isfinite(matrix).all():
            raise InputError("The coordinates are too large to compute distances from.")
        return matrix


TSPLIB_METRICS = {
    "CEIL_2D": TsplibMetric("CEIL_2D: euclidean, rounded up", _ceiling, "euclidean"),
    "FLOOR_2D": TsplibMetric("FLOOR_2D: euclidean, rounded down", _floor, "euclidean"),
    "MAX_2D": TsplibMetric("MAX_2D: the longer side, rounded", _maximum, None),
    "ATT": TsplibMetric("ATT: pseudo-euclidean, rounded up", _att, None),
    "GEO": TsplibMetric("GEO: kilometres on a sphere, rounded up", _geo, None),
}
TYPES = ("EXPLICIT", *dict.fromkeys([*(name for name, _ in COMPUTED), *TSPLIB_METRICS]))


def distances(document: Document, order: list[int]) -> dict[str, Any]:
    """Return `distance` and `rounding`. `order` has each place's position in the file's matrix."""
    name = document.choice("EDGE_WEIGHT_TYPE", TYPES)
    scale = document.size("SCALE") if "SCALE" in document else 1
    if name == "EXACT_2D" and scale >= EXACT_SCALE:
        scale = 1
    if scale != 1 and (name, scale) not in COMPUTED:
        document.line("SCALE").refuse(
            f"SCALE is not supported with {name}, or at {scale}. "
            f"These are: FLOOR_2D at 10, and EXACT_2D from {EXACT_SCALE} on."
        )
    if name == "EXPLICIT":
        return {"distance": _matrix(document)[np.ix_(order, order)]}
    document.line("NODE_COORD_SECTION")
    document.refuse_together("EDGE_WEIGHT_SECTION", "EDGE_WEIGHT_TYPE")
    if (name, scale) in COMPUTED:
        return dict(zip(("distance", "rounding"), COMPUTED[name, scale], strict=True))
    return {"distance": TSPLIB_METRICS[name]}


def settle(arguments: dict[str, Any], rounding: str | None) -> None:
    """Finish what `distances` gave, now that the caller's `rounding` is known."""
    distance = arguments["distance"]
    if not isinstance(distance, str | TsplibMetric):
        return
    places = (*arguments["depots"], *arguments["customers"], *arguments["facilities"])
    points = np.array([(place.x, place.y) for place in places], dtype=np.float64)
    is_whole = (
        bool(distance.metric)
        if isinstance(distance, TsplibMetric)
        else arguments["rounding"] == "nearest"
    )
    if rounding is None and is_whole and is_too_close(points):
        raise InputError(
            "The EDGE_WEIGHT_TYPE rounds distances to whole numbers, but places are only about "
            f"{_spacing(points):.2g} from their nearest neighbours. Choose with --rounding: "
            '"none" keeps the fractions, and "nearest" rounds them.'
        )
    if isinstance(distance, TsplibMetric):
        if rounding is not None and distance.metric:
            arguments["distance"] = distance.metric
        else:
            arguments["distance"] = distance.matrix(points)
            arguments["origin"] = Origin(f"The distances are of the type {distance.wording}.")


def is_too_close(points: Floats) -> bool:
    """Tell whether rounding to whole numbers would lose most of the distance between neighbours."""
    return _spacing(points) < 1


def _spacing(points: Floats) -> float:
    """Return the mean distance to the nearest other point, over a sample of places."""
    sample = points[:: -(-len(points) // SAMPLED_PLACES)]
    with np.errstate(over="ignore"):
        rows = (euclidean(*point, *points.T) for point in sample)
        return float(np.mean([row.min(initial=np.inf, where=row > 0) for row in rows]))


def require_not_negative(values: Floats, rows: list[Line]) -> None:
    """`values` are the numbers of these lines in order, with 0 for those on the diagonal."""
    for position in np.flatnonzero(values < 0)[:1]:
        ends = np.cumsum([len(row.text.split()) for row in rows])
        row = rows[np.searchsorted(ends, position, side="right")]
        row.refuse(f"A distance is {brief(float(values[position]))}, but must be 0 or more.")


def _matrix(document: Document) -> Floats:
    layout = document.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *TRIANGLES])
    heading, size = document.line("EDGE_WEIGHT_SECTION"), document.size("DIMENSION")
    with at(heading.place):
        require_small_matrix(size)
    rows = document.sections["EDGE_WEIGHT_SECTION"]
    values = np.concatenate([np.empty(0), *(row.floats() for row in rows)])
    side = size if "DIAG" in layout else size - 1
    expected = side * (side + 1) // 2 if layout in TRIANGLES else size * size
    if len(values) != expected:
        heading.refuse(
            f"EDGE_WEIGHT_SECTION has {len(values)} numbers, "
            f"but {layout} with DIMENSION {size} needs {expected}."
        )
    if layout not in TRIANGLES:
        values[:: size + 1] = 0
        require_not_negative(values, rows)
        return values.reshape(size, size)
    indices, diagonal = TRIANGLES[layout]
    i, j = indices(size, diagonal)
    values[i == j] = 0
    require_not_negative(values, rows)
    matrix = np.zeros((size, size))
    matrix[i, j] = matrix[j, i] = values
    return matrix
