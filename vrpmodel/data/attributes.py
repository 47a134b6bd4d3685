"""This module stores attribute values immutably, and defines the domains that they may have."""

import math
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Integral, Real
from typing import Any, NoReturn

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.data.scalars import is_missing, to_python
from vrpmodel.errors import InputError, brief

MAX_NESTING = 16


@dataclass(frozen=True, init=False)
class PerPeriod:
    """An attribute with one value for each period: `demand=PerPeriod([4, 0, 7])`."""

    values: tuple[Any, ...]

    def __init__(self, values: Iterable[Any]) -> None:
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"PerPeriod takes a list of values, not {brief(values)}.")
        object.__setattr__(self, "values", frozen(tuple(values)))
        if any(is_missing(value) or isinstance(value, PerPeriod) for value in self.values):
            raise InputError("PerPeriod needs one plain value for every period.")


@dataclass(frozen=True, init=False, eq=False)
class PerScenario:
    """An attribute, or the `duration` matrix, with one value for each scenario.

    `demand=PerScenario([4, 9, 7])` needs the constraint `Scenarios(3)`.
    """

    values: tuple[Any, ...]

    def __init__(self, values: Iterable[Any]) -> None:
        if isinstance(values, np.ndarray) and values.ndim < 2:
            values = to_python(values)
        if isinstance(values, str | Mapping | set | frozenset) or not isinstance(values, Iterable):
            raise InputError(f"PerScenario takes a list of values, not {brief(values)}.")
        listed = tuple(values)
        if not _are_plain(listed):
            listed = tuple(map(_in_one_scenario, listed))
        object.__setattr__(self, "values", listed)
        suspects = (value for value in listed if value != value) if self.is_plain else listed
        if any(is_missing(value) or isinstance(value, PerScenario) for value in suspects):
            raise InputError("PerScenario needs one plain value for every scenario.")

    @cached_property
    def is_plain(self) -> bool:
        """Whether every value is an int or a float."""
        return _are_plain(self.values)

    @cached_property
    def distinct(self) -> tuple[Any, ...]:
        """The values that a check of the data must see. Repeated numbers are left out."""
        return tuple(dict.fromkeys(self.values)) if self.is_plain else self.values

    @cached_property
    def array(self) -> Floats:
        """The values, which must be numbers, as a read-only array."""
        return _read_only(np.array(self.values, dtype=np.float64))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PerScenario) or len(self.values) != len(other.values):
            return False
        if any(isinstance(value, np.ndarray) for value in self.values[:1] + other.values[:1]):
            return all(map(np.array_equal, self.values, other.values))
        return self.values == other.values

    def __hash__(self) -> int:
        return len(self.values)

    def __reduce__(self) -> tuple[Any, ...]:
        return PerScenario, (self.values,)


def _are_plain(values: Iterable[Any]) -> bool:
    return set(map(type, values)) <= {int, float}


def _in_one_scenario(value: Any) -> Any:
    """Return an immutable value. A matrix stays an array, since tuples would take far longer."""
    if isinstance(value, np.ndarray) and value.ndim == 2:
        return _read_only(value.copy()) if value.flags.writeable else value
    return frozen(value)


def _read_only(array: Floats) -> Floats:
    array.flags.writeable = False
    return array


class FrozenDict(dict[Any, Any]):
    """A mapping in an attribute. Unlike a mapping proxy, it pickles and is written as JSON."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("An attribute's value is immutable; make a new one.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def frozen(value: Any, depth: int = 0) -> Any:
    """Return a copy that later edits cannot reach, with tuples for lists and plain numbers."""
    if type(value) in (float, int, str, bool):
        return value
    if depth > MAX_NESTING:
        raise InputError(f"A value is nested more than {MAX_NESTING} levels deep.")
    if isinstance(value, np.ndarray | np.generic):
        return frozen(to_python(value), depth + 1)
    if isinstance(value, set | frozenset):
        value = sorted(value, key=repr)
    if isinstance(value, list | tuple | range):
        return tuple(frozen(item, depth + 1) for item in value)
    if isinstance(value, Mapping):
        return FrozenDict({key: frozen(item, depth + 1) for key, item in value.items()})
    if isinstance(value, Real | Decimal):
        return int(value) if isinstance(value, Integral) else float(value)
    return value


def each_period(value: Any) -> tuple[Any, ...]:
    """Return every value that an attribute takes over the periods, in any scenario."""
    if isinstance(value, PerPeriod):
        return tuple(item for in_one in value.values for item in each_period(in_one))
    return value.distinct if isinstance(value, PerScenario) else (value,)


def in_period(value: Any, period: int) -> Any:
    return value.values[period] if isinstance(value, PerPeriod) else value


def in_scenario(value: Any, scenario: int) -> Any:
    return value.values[scenario] if isinstance(value, PerScenario) else value


def scenario_lists(value: Any) -> list[PerScenario]:
    """Return the parts of an attribute that are given by scenario, at most one for each period."""
    by_period = value.values if isinstance(value, PerPeriod) else (value,)
    return [item for item in by_period if isinstance(item, PerScenario)]


def as_attribute(value: Any) -> Any:
    """Return an immutable value in which periods, if there are any, hold the scenarios."""
    if not isinstance(value, PerScenario):
        return frozen(value)
    kinds = set(map(type, value.distinct))
    if np.ndarray in kinds:
        return PerScenario(frozen(value.values))
    if PerPeriod not in kinds:
        return value
    lengths = {len(item.values) for item in value.values if isinstance(item, PerPeriod)}
    if len(lengths) > 1:
        raise InputError(f"The scenarios have values for {brief(sorted(lengths))} periods.")
    return PerPeriod(
        PerScenario(in_period(item, period) for item in value.values)
        for period in range(lengths.pop())
    )


def is_number(value: object) -> bool:
    return isinstance(value, int | float)


def holds_numbers(value: Any) -> bool:
    """Whether an attribute is a number in every period and scenario."""
    is_plain = isinstance(value, PerScenario) and value.is_plain
    return is_plain or all(map(is_number, each_period(value)))


def is_whole(value: Any) -> bool:
    """Accept both 3 and 3.0, which spreadsheets and JSON writers do not tell apart."""
    return _is_quantity(value) and math.isfinite(value) and value == int(value)


def _is_quantity(value: object) -> bool:
    if isinstance(value, int):
        return not isinstance(value, bool) and abs(value) <= sys.float_info.max
    return isinstance(value, float)


@dataclass(frozen=True)
class Domain:
    """The values that a well-known attribute may take."""

    wording: str
    admits: Callable[[Any], bool]


FINITE = Domain("a finite number", lambda v: _is_quantity(v) and math.isfinite(v))
AMOUNT = Domain("a finite number, 0 or more", lambda v: _is_quantity(v) and 0 <= v < math.inf)
LIMIT = Domain("a number, 0 or more", lambda v: _is_quantity(v) and v >= 0)
DEADLINE = Domain("a number", lambda v: _is_quantity(v) and v > -math.inf)
COUNT = Domain("a whole number, 0 or more", lambda v: v == math.inf or (is_whole(v) and v >= 0))
LATITUDE = Domain("between -90 and 90", lambda v: _is_quantity(v) and abs(v) <= 90)
LONGITUDE = Domain("between -360 and 360", lambda v: _is_quantity(v) and abs(v) <= 360)
NAME = Domain("text or an integer", lambda v: isinstance(v, str) or is_whole(v))
LIST = Domain("a list", lambda v: isinstance(v, tuple))
WORDS = Domain("a list of words", lambda v: LIST.admits(v) and all(map(NAME.admits, v)))
WINDOWS = Domain(
    "one or more [opens, closes] pairs, such as [[0, 60], [120, 180]]",
    lambda v: LIST.admits(v) and bool(v) and all(map(_is_window, v)),
)
OF_LISTS = (LIST, WORDS, WINDOWS)


def _is_window(pair: Any) -> bool:
    is_pair = LIST.admits(pair) and len(pair) == 2
    return is_pair and FINITE.admits(pair[0]) and DEADLINE.admits(pair[1]) and pair[0] <= pair[1]


# These are checked as soon as a place or a vehicle is made, so that a reader of files can name the
# row. The domains of all other attributes are declared by the constraints that read them.
COORDINATES = {"x": FINITE, "y": FINITE, "lat": LATITUDE, "lon": LONGITUDE}
DEPOT = {**COORDINATES, "earliest": FINITE, "latest": DEADLINE}
CUSTOMER = {
    **DEPOT,
    "service": AMOUNT,
    "demand": AMOUNT,
    "volume": AMOUNT,
    "late_cost": FINITE,
    "patterns": LIST,
}
VEHICLE = {
    "count": COUNT,
    "depot": NAME,
    "fixed_cost": FINITE,
    "distance_cost": FINITE,
    "duration_cost": FINITE,
    "distance_matrix": NAME,
    "duration_matrix": NAME,
    "capacity": LIMIT,
    "max_volume": LIMIT,
    "max_distance": LIMIT,
    "max_duration": LIMIT,
}

SAME_IN_EVERY_PERIOD = {*COORDINATES, "patterns", "depot", "distance_matrix", "duration_matrix"}
SAME_IN_EVERY_SCENARIO = {*SAME_IN_EVERY_PERIOD, "count"}
