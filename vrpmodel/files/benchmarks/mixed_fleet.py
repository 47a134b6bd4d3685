"""The text files of the mixed-fleet instances of Golden et al. (1984) and Taillard (1999).

One layout puts the fleet first, and goes on with coordinates or, in the instances of Duhamel,
Lacomme and Prodhon, with a matrix. The other puts the places first. `//` starts a comment.
"""

from typing import Any

from vrpmodel.constraints import Capacity, DistanceLimit
from vrpmodel.data.entities import Depot, Vehicle
from vrpmodel.files.benchmarks import rows
from vrpmodel.files.limits import require_few_vehicles
from vrpmodel.files.lines import Cursor, Line, opening
from vrpmodel.files.places import at
from vrpmodel.files.rules import Classes

HEADER = ("customers", "vehicle types", "range", "service time", "lower bound", "best value")
COSTS = ("capacity", "fixed_cost", "distance_cost")


def recognises(text: str) -> bool:
    return opening(text, 2) in ([6, 4], [6], [1, 4])


def parse(text: str, rules: Classes) -> dict[str, Any]:
    lines = Cursor(text)
    arguments = _places_first(lines) if opening(text, 1) == [1] else _fleet_first(lines)
    lines.finish()
    return arguments


def _fleet_first(lines: Cursor) -> dict[str, Any]:
    header = lines.take("its first line")
    size, types, reach, service, _, _ = header.numbers(*HEADER)
    size, limited = rows.customer_count(header, size), reach != rows.NO_LIMIT
    if service or reach <= 0:
        header.refuse(
            "A service time other than 0, or a range of 0 or less, has no agreed meaning."
        )
    fleet = []
    for number, line in enumerate(lines.several(_type_count(header, types), "vehicle type"), 1):
        limit = reach if limited else None
        fleet.append(
            _vehicle(line, number, **rows.fields(line, "count", *COSTS), max_distance=limit)
        )
    first = lines.take("the depot")
    places = _by_matrix if len(first.text.split()) == 1 else _by_coordinates
    constraints = [Capacity(), DistanceLimit()] if limited else [Capacity()]
    return places(first, lines, size) | {"fleet": fleet, "constraints": constraints}


def _by_coordinates(depot: Line, lines: Cursor, size: int) -> dict[str, Any]:
    numbered = enumerate(lines.several(size, "customer"), start=1)
    return {
        "depots": [Depot(0, **rows.fields(depot, "x", "y"))],
        "customers": [rows.customer(line, number, "x", "y", "demand") for number, line in numbered],
    }


def _by_matrix(depot: Line, lines: Cursor, size: int) -> dict[str, Any]:
    if depot.numbers("depot") != [0]:
        depot.refuse("The depot must be place 0, the first of the matrix.")
    matrix = rows.matrix(depot, lines, size + 1)
    demands = enumerate(lines.several(size, "demand"), start=1)
    customers = [rows.customer(line, number, "number", "demand") for number, line in demands]
    return {"depots": [Depot(0)], "customers": customers, "distance": matrix}


def _places_first(lines: Cursor) -> dict[str, Any]:
    header = lines.take("its first line")
    size, columns = rows.customer_count(header, *header.numbers("customers")), ("x", "y", "demand")
    depot = rows.customer(line := lines.take("the depot"), 0, "number", *columns)
    if depot.demand:
        line.refuse("The first row is the depot, whose demand must be 0.")
    numbered = enumerate(lines.several(size, "customer"), start=1)
    customers = [rows.customer(line, number, "number", *columns) for number, line in numbered]
    line = lines.take("the number of vehicle types")
    types, fleet = _type_count(line, *line.numbers("vehicle types")), []
    for number, line in enumerate(lines.several(types, "vehicle type"), start=1):
        fields = rows.fields(line, *COSTS, "least count", "count")
        if fields.pop("least count"):
            line.refuse("A least number of vehicles of a type is not supported.")
        fleet.append(_vehicle(line, number, **fields))
    depots = [Depot(0, x=depot.x, y=depot.y)]
    return {"depots": depots, "customers": customers, "fleet": fleet, "constraints": [Capacity()]}


def _type_count(line: Line, value: float) -> int:
    count = line.whole(value, "The number of vehicle types")
    with at(line.place):
        require_few_vehicles(count)
    return count


def _vehicle(line: Line, number: int, **attributes: Any) -> Vehicle:
    with at(line.place):
        return Vehicle(f"type{number}", **attributes)
