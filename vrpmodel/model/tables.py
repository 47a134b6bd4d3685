"""Static expressions are tabulated for all legs, vehicle types and periods at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from vrpmodel.arrays import Flags, Floats
from vrpmodel.data.attributes import PerPeriod, frozen, is_number
from vrpmodel.errors import RuleError, UnsupportedError, brief
from vrpmodel.language.arithmetic import ABSOLUTE_TOLERANCE, HUGE, RELATIVE_TOLERANCE, normal_cdf
from vrpmodel.language.nodes import Attribute, Node, Op, Reads, walk
from vrpmodel.model.data import ModelData
from vrpmodel.model.distinct import Classes, classes_along, classes_of

PERIOD, VEHICLE, PREVIOUS, STOP = range(4)  # the axes of a table
MAX_APPLIED = 25_000_000  # entries in the compact table of a `vm.apply`
CALLS_AT_ONCE = 2**16

ATTRIBUTE_AXES = {Op.STOP: STOP, Op.PREVIOUS: PREVIOUS, Op.VEHICLE: VEHICLE, Op.HOME: VEHICLE}


def at_most(value: Any, limit: Any) -> Any:
    return value <= with_tolerance(limit)


def with_tolerance(limit: Any) -> Any:
    return limit + (ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * np.minimum(np.abs(limit), HUGE))


def _in_domain(value: Any) -> Any:
    return np.where((value < 0) & (value >= -ABSOLUTE_TOLERANCE), 0.0, value)


def _passing_nan(result: Any, *inputs: Any) -> Any:
    """Return the result, with NaN wherever one of the inputs is NaN."""
    for values in inputs:
        if (is_nan := np.isnan(values)).any():
            result = np.where(is_nan, np.nan, result)
    return result


def _not(a: Any) -> Any:
    return _passing_nan(a == 0, a)


def _and(a: Any, b: Any) -> Any:
    return np.where((a == 0) | (b == 0), 0.0, _passing_nan(1.0, a, b))


def _excess(a: Any, b: Any) -> Any:
    return _passing_nan(np.where(at_most(a, b), 0.0, np.where(a - b < HUGE, a - b, 1.0)), a, b)


# As `ARITHMETIC`, which says what each means.
ON_ARRAYS: dict[Op, Callable[..., Any]] = {
    Op.ADD: np.add,
    Op.SUB: np.subtract,
    Op.MUL: np.multiply,
    Op.DIV: np.divide,
    Op.POW: lambda a, b: np.power(np.where(b % 1 > 0, _in_domain(a), a), b),
    Op.MIN: lambda a, b: _passing_nan(np.where(a < b, a, b), a),
    Op.MAX: lambda a, b: _passing_nan(np.where(a > b, a, b), a),
    Op.ABS: np.abs,
    Op.EXP: np.exp,
    Op.LOG: lambda a: np.log(_in_domain(a)),
    Op.ERF: np.vectorize(math.erf, otypes=[float]),
    Op.NORMAL_CDF: np.vectorize(normal_cdf, otypes=[float]),
    Op.FLOOR: lambda a: np.floor(with_tolerance(a)),
    Op.CEIL: lambda a: 0.0 - np.floor(with_tolerance(-a)),
    Op.LE: lambda a, b: _passing_nan(at_most(a, b), a, b),
    Op.EQ: lambda a, b: _passing_nan(at_most(a, b) & at_most(b, a), a, b),
    Op.NOT: _not,
    Op.AND: _and,
    Op.OR: lambda a, b: _not(_and(_not(a), _not(b))),
    Op.WHERE: lambda test, a, b: _passing_nan(np.where(test, a, b), test),
    Op.EXCESS: _excess,
}


class Compact(NamedTuple):
    """A table with one entry for each class of periods, vehicles and places that it tells apart."""

    values: Floats
    classes: tuple[Classes, ...]  # by axis


class Tables:
    """A table's axes are (period, vehicle, previous, stop); one that it ignores has length 1."""

    def __init__(self, model: ModelData) -> None:
        self._model = model
        self._known: dict[Node, Floats] = {}
        self._compact: dict[Node, Compact] = {}

    def of(self, static: Node) -> Floats:
        """Return the table of a static node. One that reads a leg takes memory for every leg."""
        for item in walk([static], lambda n: n.op is not Op.APPLY and n not in self._known):
            if item not in self._known:
                with np.errstate(all="ignore"):
                    self._known[item] = np.asarray(self._compute(item), dtype=np.float64)
        return self._known[static]

    def for_vehicle_type(self, static: Node, vehicle: int, period: int) -> Floats:
        """Return the (previous, stop) part of a table for one vehicle type, not broadcast."""
        table = self.of(static)
        part: Floats = table[period % table.shape[PERIOD], vehicle % table.shape[VEHICLE]]
        return part

    def compact(self, static: Node) -> Compact:
        """Tabulate a `vm.apply` or leg data by classes of places: four zones take 16 entries."""
        if static not in self._compact:
            classes = self._classes(static)
            if static.op is Op.APPLY:
                _refuse_too_many(static, math.prod(len(partition.firsts) for partition in classes))
            with np.errstate(all="ignore"):
                values = np.asarray(self._on_classes(static, classes), dtype=np.float64)
            self._compact[static] = Compact(values, classes)
        return self._compact[static]

    def applied_to(self, item: Node, args: Sequence[Any]) -> Floats:
        """Tabulate a `vm.apply` on these tables of its arguments, which may have a further axis."""
        each = classes_of(range(len(self._model.places)))
        wanted = self._driven(each, each) if _is_on_legs(item) else np.True_
        return _tabulated(item.value, args, wanted)

    def _compute(self, item: Node) -> Any:
        model = self._model
        places = np.arange(len(model.places))
        match item.op:
            case Op.CONSTANT | Op.STOP | Op.PREVIOUS | Op.VEHICLE | Op.HOME:
                return _numbers(self.raw(item))
            case Op.HAS:
                return _along(STOP, [place.get(item.value) is not None for place in model.places])
            case Op.AT_DEPOT | Op.FROM_DEPOT:
                return _along(STOP if item.op is Op.AT_DEPOT else PREVIOUS, places < model.n_depots)
            case Op.AT_FACILITY | Op.FROM_FACILITY:
                numbers = np.maximum(places + 1 - model.facilities.start, 0)
                return _along(STOP if item.op is Op.AT_FACILITY else PREVIOUS, numbers)
            case Op.PLACE | Op.PREVIOUS_PLACE:
                return _along(STOP if item.op is Op.PLACE else PREVIOUS, places)
            case Op.HOME_PLACE:
                return _along(VEHICLE, model.depot_of)
            case Op.BETWEEN:
                return self.between(range(len(model.fleet)), *map(self._known.get, item.args))
            case Op.OF_PICKUP:
                pickups = np.array([model.pickup_of.get(place, -1) for place in places.tolist()])
                values = self._known[item.args[0]]
                return np.where(pickups < 0, 0.0, values[..., pickups % values.shape[STOP]])
            case Op.PERIOD:
                return _along(PERIOD, range(model.periods))
            case Op.OPPOSITE:
                return self._known[item.args[0]].swapaxes(PREVIOUS, STOP).copy()
            case Op.LEG | Op.FORBIDDEN | Op.APPLY:
                return self._in_full(item)
        return ON_ARRAYS[item.op](*(self._known[arg] for arg in item.args))

    def between(self, vehicles: Iterable[int], *places: Any) -> Any:
        """Tabulate the distances between two tables of place numbers, for these vehicles."""
        model, (origins, stops) = self._model, np.broadcast_arrays(*places)
        layers = origins.shape[VEHICLE]
        are_alike = layers == 1 and len(set(model.legs("distance"))) == 1
        distances = [
            model.distance_between(vehicle, origins[:, k % layers], stops[:, k % layers])
            for k, vehicle in enumerate([0] if are_alike else vehicles)
        ]
        return np.stack(distances, axis=VEHICLE)

    def raw(self, item: Node) -> Any:
        """Return a table of Python objects, which keeps text and lists, and has None for gaps."""
        model = self._model
        if item.op is Op.CONSTANT:
            return _objects([[item.value]]).reshape(1, 1, 1, 1)
        if item.op is Op.PERIOD:  # whole, so that a function can index a list by it
            return _along(PERIOD, range(model.periods)).astype(object)
        if item.op not in ATTRIBUTE_AXES:
            return self.of(item)
        attribute: Attribute = item.value
        owners = model.owners(item.op)
        varies = any(isinstance(owner.get(attribute.name), PerPeriod) for owner in owners)
        periods = range(model.periods if varies else 1)
        shape = [len(periods), 1, 1, 1]
        shape[ATTRIBUTE_AXES[item.op]] = len(owners)
        values = [[model.read(owner, attribute, period) for owner in owners] for period in periods]
        return _objects(values).reshape(shape)

    def _in_full(self, item: Node) -> Floats:
        table, classes = self.compact(item)
        for axis, partition in enumerate(classes):
            is_spread = len(partition.firsts) > 1 or (axis >= PREVIOUS and _is_on_legs(item))
            if is_spread and len(partition.firsts) < len(partition.of):
                table = table.take(partition.of, axis)
        if item.op is Op.APPLY and _is_on_legs(item):
            each = classes_of(range(len(self._model.places)))
            return np.where(self._driven(each, each), table, 0.0)
        return table

    def _classes(self, root: Node) -> tuple[Classes, ...]:
        model, size = self._model, len(self._model.places)
        parts = list(walk([root], lambda item: item is root or _is_on_legs(item)))
        inputs = [self.raw(item) for item in parts[:-1] if not _is_on_legs(item)]
        for item in (item for item in parts if item.op in (Op.LEG, Op.FORBIDDEN)):
            sources = model.legs(item.value) if item.op is Op.LEG else map(tuple, model.barriers)
            inputs += [_along(VEHICLE, classes_of(sources).of)]
            inputs += [_along(axis, range(size)) for axis in (PREVIOUS, STOP)]
        if any(item.op is Op.BETWEEN for item in parts):
            inputs += [_along(VEHICLE, classes_of(model.legs("distance")).of)]
        lengths = model.periods, len(model.fleet), size, size
        return tuple(classes_along(axis, length, inputs) for axis, length in enumerate(lengths))

    def _on_classes(self, root: Node, classes: tuple[Classes, ...]) -> Any:
        """Evaluate the node for the first member of each class."""
        model, known = self._model, dict[Node, Any]()
        _, vehicles, origins, stops = (partition.firsts for partition in classes)
        for item in walk([root], lambda item: item is root or _is_on_legs(item)):
            if item is not root and not _is_on_legs(item):
                table = self.raw(item)
                for axis, partition in enumerate(classes):
                    table = table.take(partition.firsts, axis) if table.shape[axis] > 1 else table
            elif item.op is Op.LEG:
                legs = [model.legs(item.value)[vehicle] for vehicle in vehicles]
                legs = legs[:1] if len(set(legs)) == 1 else legs
                table = np.stack([leg.between(origins[:, None], stops) for leg in legs])[None]
            elif item.op is Op.FORBIDDEN:
                table = np.zeros((1, len(vehicles), len(origins), len(stops)))
                for layer, vehicle in zip(table[0], vehicles, strict=True):
                    for matrix in model.barriers[vehicle]:
                        layer[matrix.forbidden] = 1.0
            elif item.op is Op.BETWEEN:
                table = self.between(vehicles, *(_numbers(known[arg]) for arg in item.args))
            elif item.op is Op.APPLY:  # a user's table need not list undriven legs
                wanted = self._driven(*classes[PREVIOUS:]) if _is_on_legs(item) else np.True_
                table = _tabulated(item.value, [known[arg] for arg in item.args], wanted)
            else:
                table = ON_ARRAYS[item.op](*(_numbers(known[arg]) for arg in item.args))
                table = np.asarray(table, dtype=np.float64)
            known[item] = table
        return known[root]

    def _driven(self, origins: Classes, stops: Classes) -> Flags:
        """Flag the pairs of classes that hold a leg between two places that are not both depots."""
        depots = self._model.n_depots
        (from_any, from_customers), (to_any, to_customers) = (
            [
                np.bincount(partition.of[first:], minlength=len(partition.firsts))
                for first in (0, depots)
            ]
            for partition in (origins, stops)
        )
        legs = np.outer(from_customers, to_any) + np.outer(from_any - from_customers, to_customers)
        np.subtract.at(legs, (origins.of[depots:], stops.of[depots:]), 1)
        return legs > 0


class Tabulated(ModelData):
    """The data and rules, with the tables of their static expressions."""

    @cached_property
    def tables(self) -> Tables:
        return Tables(self)


def _is_on_legs(item: Node) -> bool:
    return item.reads & Reads.LEG == Reads.LEG


def _refuse_too_many(item: Node, entries: int) -> None:
    if entries > MAX_APPLIED:
        raise UnsupportedError(
            f"vm.apply would tabulate {_name_of(item.value)} for {entries:,} combinations of "
            f"places, vehicle types and periods, and the limit is {MAX_APPLIED:,}. Write it with "
            "arithmetic, vm.where or vm.piecewise, which need no table, or give it attributes "
            "with fewer distinct values, such as a zone."
        )


def _tabulated(function: Callable[..., Any], args: Sequence[Any], wanted: Any) -> Floats:
    """Evaluate `applied` on arrays that broadcast, with 0 where it is not wanted."""
    for arg in (arg for arg in args if arg.dtype == object):
        wanted = wanted & np.not_equal(arg, np.array(None))
    wanted, *args = np.broadcast_arrays(wanted, *args)
    table = np.zeros(wanted.shape)
    spread: Any = slice(None)
    columns = [arg[wanted] for arg in args]
    if len(columns) == 1 and columns[0].dtype != object:  # such as rounded distances
        columns[0], spread = np.unique(columns[0], return_inverse=True)
    results = np.empty(len(columns[0]))
    for first in range(0, len(results), CALLS_AT_ONCE):
        part = slice(first, first + CALLS_AT_ONCE)
        results[part] = _called(function, [column[part].tolist() for column in columns])
    table[wanted] = results[spread]
    return table


def _called(function: Callable[..., Any], columns: list[list[Any]]) -> list[float]:
    """Call the function on each row.

    The results are checked in bulk, which is several times faster, and `applied` runs only to
    report a fault.
    """
    with suppress(Exception):
        results = list(map(function, *columns))
        if set(map(type, results)) <= {bool, int, float, np.bool_, np.int64, np.float64}:
            return results
    return [applied(function, *values) for values in zip(*columns, strict=True)]


def applied(function: Callable[..., Any], *values: Any) -> float:
    """Return the value of `vm.apply`, which is 0 where a depot lacks one of the arguments."""
    if any(value is None for value in values):
        return 0.0

    def call() -> str:
        return f"In vm.apply, {_name_of(function)}({', '.join(map(brief, values))})"

    try:
        result = frozen(function(*values))
    except Exception as error:
        raise RuleError(f"{call()} raised {error!r}.") from error
    if not is_number(result):
        raise RuleError(f"{call()} gave {brief(result)}, which is not a number.")
    return float(result)


def _name_of(function: Callable[..., Any]) -> str:
    return getattr(function, "__qualname__", "the function")


def _numbers(raw: Any) -> Floats:
    """Convert a table of objects to floats, with 0 for an absent attribute."""
    known = np.where(np.equal(raw, np.array(None)), 0.0, raw) if raw.dtype == object else raw
    return np.asarray(known, dtype=np.float64)


def _along(axis: int, values: Any) -> Any:
    return np.array(values).reshape([-1 if other == axis else 1 for other in range(4)])


def _objects(rows: list[list[Any]]) -> Any:
    """Make an array of objects, in which a tuple stays one entry."""
    entries = (value for row in rows for value in row)
    return np.fromiter(entries, dtype=object).reshape(len(rows), -1)
