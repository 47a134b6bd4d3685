"""The *ways* to a label's next customer, or to the end of its route.

A way is a sequence of calls at facilities and a combination of the choices at the stop. The way to
a first customer also has the combination of the route's choices. They are numbered in that order,
from the lowest digit up.
"""

from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.model.calls import NO_CALL
from vrpmodel.model.visits import AT_STOP, OF_ROUTE, visit_to, with_combination, with_route_choices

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
    of_route = way // count_ways(extension, 1)
    for position in range(sequences.shape[1]):
        call = sequences[way % len(sequences), position]
        if call != NO_CALL:
            visit = with_combination(call, OF_ROUTE, of_route)
            if not extension.extend(numbers, vehicle_type, old, label, last, visit, new, to):
                return False
            old, label, last = new, to, call
    visit = with_combination(stop, AT_STOP, _combination(extension, way))
    visit = with_combination(visit, OF_ROUTE, of_route)
    return extension.extend(numbers, vehicle_type, old, label, last, visit, new, to)


@hot
def write_route(extension: LabelExtension, customers: Ints, ways: Ints, last_way: int) -> int:
    """Write a route's visits into `extension.stops`, and return their number.

    `ways` is empty if the model has only one way.
    """
    stops, sequences, length = extension.stops, extension.sequences, 0
    if len(ways) == 0:
        for position, customer in enumerate(customers):
            stops[position] = visit_to(customer, 0, 0, 0) if extension.has_choices else customer
        return len(customers)
    for position in range(len(customers) + 1):
        way = ways[position] if position < len(customers) else last_way
        for call in sequences[way % len(sequences)]:
            if call != NO_CALL:
                stops[length], length = call, length + 1
        if position < len(customers):
            stops[length] = with_combination(
                customers[position], AT_STOP, _combination(extension, way)
            )
            length += 1
    if extension.has_choices:
        at_return, of_route = _combination(extension, last_way), ways[0] // count_ways(extension, 1)
        for position in range(length):
            stops[position] = with_route_choices(stops[position], at_return, of_route)
    return length


@inlined
def _combination(extension: LabelExtension, way: int) -> int:
    return way // len(extension.sequences) % extension.combinations
