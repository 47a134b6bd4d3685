"""OR-Library's vrpnc files, with the instances of Christofides, Mingozzi and Toth (1979).

After `customers capacity duration service` come the depot's `x y` and each customer's `x y demand`.
"""

from typing import Any

from vrpmodel.constraints import Capacity, DurationLimit
from vrpmodel.data.entities import Depot, Vehicle
from vrpmodel.files.benchmarks import rows
from vrpmodel.files.lines import Cursor, opening
from vrpmodel.files.places import at
from vrpmodel.files.rules import Classes

HEADER = ("customers", "capacity", "longest duration", "service time")


def recognises(text: str) -> bool:
    return opening(text, 3) == [4, 2, 3]


def parse(text: str, rules: Classes) -> dict[str, Any]:
    lines = Cursor(text)
    header = lines.take("its first line")
    count, capacity, duration, service = header.numbers(*HEADER)
    size, limited = rows.customer_count(header, count), duration not in (0, rows.NO_LIMIT)
    if service < 0:
        header.refuse("The service time must be 0 or more.")
    with at(header.place):
        vehicle = Vehicle("vehicle", capacity=capacity, max_duration=duration if limited else None)
    depot = Depot(0, **rows.fields(lines.take("the depot"), "x", "y"))
    customers = [
        rows.customer(line, number, "x", "y", "demand", service=service or None)
        for number, line in enumerate(lines.several(size, "customer"), start=1)
    ]
    lines.finish()
    constraints = [Capacity(), DurationLimit()] if limited else [Capacity()]
    return {
        "depots": [depot],
        "customers": customers,
        "fleet": [vehicle],
        "constraints": constraints,
    }
