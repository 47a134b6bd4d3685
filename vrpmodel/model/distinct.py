"""Equal entries of tables are grouped, so that work is done once for each distinct value."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from vrpmodel.arrays import Longs


class Classes(NamedTuple):
    """A partition of some items, numbered in the order of each class's first member."""

    of: Longs  # by item: its class
    firsts: Longs  # by class: its first item


def classes_of(keys: Iterable[Hashable]) -> Classes:
    numbers: dict[Hashable, int] = {}
    of = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)
    return Classes(of, np.unique(of, return_index=True)[1])


def classes_along(axis: int, length: int, tables: Sequence[Any]) -> Classes:
    """Two positions on the axis are in one class if none of the tables tells them apart."""
    varying = (np.moveaxis(table, axis, 0) for table in tables if table.shape[axis] > 1)
    columns = [column for table in varying for column in table.reshape(length, -1).T.tolist()]
    if not columns:
        return classes_of([None] * length)
    return classes_of(map(_key, zip(*columns, strict=True)))


def _key(value: Any) -> Hashable:
    """Include the type in the key, since a user's function can tell 1 from 1.0 and from True."""
    if isinstance(value, tuple):
        return tuple(map(_key, value))
    key: Hashable = value if isinstance(value, Hashable) else id(value)
    return str(type(value)), key
