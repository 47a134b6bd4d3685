"""The rows that the formats without headings share: customers and matrices."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.data.entities import Customer, Entity
from vrpmodel.data.metrics import euclidean
from vrpmodel.files.limits import require_few_places, require_small_matrix
from vrpmodel.files.lines import Cursor, Line, require_numbered
from vrpmodel.files.places import at
from vrpmodel.files.vrplib.weights import require_not_negative

NO_LIMIT = 999_999  # what the files give for a route of any length


def fields(line: Line, *columns: str) -> dict[str, Any]:
    return dict(zip(columns, line.numbers(*columns), strict=True))


def customer_count(line: Line, value: float) -> int:
    count = line.whole(value, "The number of customers")
    with at(line.place):
        require_few_places(count + 1)
    return count


def customer(line: Line, number: int, *columns: str, **shared: Any) -> Customer:
    attributes = fields(line, *columns)
    require_numbered(line, attributes.pop("number", number), number)
    with at(line.place):
        return Customer(number, **attributes, **shared)


def matrix(heading: Line, lines: Cursor, size: int) -> Floats:
    """Read a distance matrix from the next `size` lines."""
    with at(heading.place):
        require_small_matrix(size)
    rows = lines.several(size, "matrix row")
    distances = [row.floats() for row in rows]
    for place, (row, values) in enumerate(zip(rows, distances, strict=True)):
        if len(values) != size:
            row.refuse(f"The matrix has {len(values)} distances in this row, but needs {size}.")
        values[place] = 0
        require_not_negative(values, [row])
    return np.array(distances)


def distances(places: Sequence[Entity]) -> Floats:
    """Return the matrix of Euclidean distances, without rounding."""
    require_small_matrix(len(places))
    x, y = np.array([(place.x, place.y) for place in places], dtype=np.float64).T
    return np.asarray(euclidean(x[:, None], y[:, None], x, y))
