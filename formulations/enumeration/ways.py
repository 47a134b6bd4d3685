"""The *ways* to a label's next customer, or to the end of its route.

A way is a sequence of calls at facilities and a combination of the choices at the stop. The way to
a first customer also has the combination of the route's choices. They are numbered in that order,
from the lowest digit up.
"""

from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.model.calls import NO_CALL
from vrpmodel.model.choices import RETURN_SHIFT, ROUTE_SHIFT, STOP_SHIFT

from ..common.label_extension import LabelExtension


def has_ways(extension: LabelExtension) -> bool:
    return len(extension.sequences) * extension.combinations * extension.route_combinations > 1


@hot
def count_ways(extension: LabelExtension, depth: int) -> int:
    """Return the number of ways to the next customer of a label with `depth` customers."""
    ways = len(extension.sequences) * extension.combinations
    return ways if depth else ways * extension.route_combinations


@hot
def count_last_ways(extension: LabelExtension) -> int:
    return count_ways(extension, 1) if extension.returns else 1


@inlined
def drive(
    extension: LabelExtension,
    vehicle_type: int,
    old: Floats,
    label: int,
    last: int,
    way: int,
    stop: int,
    new: Floats,
    to: int,
) -> bool:
    """Extend a label as `extend` does, by the calls and choices of one way."""
    numbers, sequences = extension.numbers, extension.sequences
    if way == 0:
        return extension.extend(numbers, vehicle_type, old, label, last, stop, new, to)
    shared = way // count_ways(extension, 1) << ROUTE_SHIFT
    for position in range(sequences.shape[1]):
        call = sequences[way % len(sequences), position]
        if call != NO_CALL:
            if not extension.extend(
                numbers, vehicle_type, old, label, last, call | shared, new, to
            ):
                return False
            old, label, last = new, to, call
    code = stop | shared | _combination(extension, way) << STOP_SHIFT
    return extension.extend(numbers, vehicle_type, old, label, last, code, new, to)


@hot
def write_route(extension: LabelExtension, customers: Ints, ways: Ints, last_way: int) -> int:
    """Write a route's codes into `extension.stops`, and return their number.

    `ways` is empty if the model has only one way.
    """
    stops, sequences, length = extension.stops, extension.sequences, 0
    if len(ways) == 0:
        for position, customer in enumerate(customers):
            stops[position] = customer | extension.coded
        return len(customers)
    shared = extension.coded | ways[0] // count_ways(extension, 1) << ROUTE_SHIFT
    shared |= _combination(extension, last_way) << RETURN_SHIFT
    for position in range(len(customers) + 1):
        way = ways[position] if position < len(customers) else last_way
        for call in sequences[way % len(sequences)]:
            if call != NO_CALL:
                stops[length], length = call | shared, length + 1
        if position < len(customers):
            stops[length] = (
                customers[position] | shared | _combination(extension, way) << STOP_SHIFT
            )
            length += 1
    return length


@inlined
def _combination(extension: LabelExtension, way: int) -> int:
    return way // len(extension.sequences) % extension.combinations
