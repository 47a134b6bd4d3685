"""A matrix in any of the forms that users hold is converted to an array by place number."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.data.attributes import frozen, is_number
from vrpmodel.data.entities import Entity
from vrpmodel.data.labels import in_order_of
from vrpmodel.data.scalars import TIME_ADVICE, is_missing, is_narrow, is_time, widened
from vrpmodel.errors import InputError, brief


def as_array(given: Any, places: Sequence[Entity], name: str) -> Floats:
    """Return an array whose diagonal is 0, with infinity for forbidden legs and NaN for gaps.

    Where just one half is filled and the other is empty, masked or cut off, it is mirrored.
    """
    rows, size = in_order_of(places, given, name), len(places)
    if hasattr(rows, "__array__") and not np.ma.isMaskedArray(rows):
        rows = np.asarray(rows)
    rows = _squared(rows, size)
    _require_square(rows, size, name)
    values = np.empty((size, size))
    masked = np.zeros((size, size), dtype=bool)
    for i, row in enumerate(rows):
        if np.ma.isMaskedArray(row):
            masked[i] = np.ma.getmaskarray(row)
            row = row.data if row.dtype.kind in "biuf" else row
        if isinstance(row, np.ndarray) and row.ndim == 1 and row.dtype.kind in "biuf":
            values[i] = widened(row) if is_narrow(row) else row
        else:
            values[i] = [
                v if type(v) is float else _entry(v, name, i, j) for j, v in enumerate(row)
            ]
    empty = masked | np.isnan(values)
    np.fill_diagonal(empty, False)
    if empty.sum() == size * (size - 1) // 2 and not (empty & empty.T).any():
        values = np.where(empty, values.T, values)
    else:
        values[masked] = np.inf
    np.fill_diagonal(values, 0.0)
    return values


def _squared(rows: Any, size: int) -> Any:
    """Pad a triangular matrix, with or without its diagonal, to a square with NaN."""
    if size < 3 or not isinstance(rows, list | tuple) or not all(map(_is_row, rows)):
        return rows
    lengths = [len(row) for row in rows]
    if lengths in (list(range(size)), list(range(1, size + 1))):
        return [[*row, *[np.nan] * (size - len(row))] for row in rows]
    if lengths[::-1] in (list(range(size)), list(range(1, size + 1))):
        return [[*[np.nan] * (size - len(row)), *row] for row in rows]
    return rows


def _require_square(rows: Any, size: int, name: str) -> None:
    shape = f"{size} rows of {size} numbers: one for each depot, then each customer"
    if not _is_row(rows) or len(rows) != size:
        found = f"has {len(rows)} rows" if _is_row(rows) else f"is {brief(rows)}"
        raise InputError(f"{name} {found}, but must be {shape}.")
    for i, row in enumerate(rows):
        if not _is_row(row) or len(row) != size:
            found = f"has {len(row)} entries" if _is_row(row) else f"is {brief(row)}"
            raise InputError(f"{name}[{i}] {found}, but the matrix must be {shape}.")


def _is_row(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _entry(value: Any, name: str, i: int, j: int) -> float:
    if value is None or i == j:
        return np.inf
    number = frozen(value)
    if not is_number(number):
        if is_missing(value):
            return np.nan
        advice = f" {TIME_ADVICE}" if is_time(value) else ""
        raise InputError(f"{name}[{i}][{j}] is {brief(number)}, which is not a number.{advice}")
    try:
        return float(number)
    except OverflowError:
        raise InputError(f"{name}[{i}][{j}] is too large to compute with.") from None
