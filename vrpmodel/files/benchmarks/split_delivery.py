"""The split-delivery instances of the 12th DIMACS challenge, and its plans with amounts.

After `customers capacity` come the demands, and then `x y` for the depot and for each customer.
A plan has a line `Route 1: 0 - 4 ( 60 ) - 2 ( 40 ) - 0` for each route, and then its cost. A plan
for inventory routing has a line `Day 1` before each day's routes, and the total after 3 parts.
"""

import re
from typing import Any

from vrpmodel.constraints import Capacity, SplitDeliveries
from vrpmodel.data.entities import Customer, Depot, Vehicle
from vrpmodel.files.benchmarks import rows
from vrpmodel.files.lines import HEAD, NUMBER, Cursor, Line, each_line, opening
from vrpmodel.files.places import at
from vrpmodel.files.rules import Classes

DAY = re.compile(r"day\s+(\d{1,9})", re.IGNORECASE)
ROUTE = re.compile(r"route\s*#?\s*\d+\s*:\s*0\s*[-\u2013](.*)", re.IGNORECASE)
VISIT = re.compile(r"\s*(\d{1,9})\s*\(\s*([^\s()]+)\s*\)\s*[-\u2013]")
COSTS_OF_INVENTORY = 4  # transport, holding at the customers and at the depot, and their sum


def recognises(text: str) -> bool:
    words = opening(text, 2)
    if len(words) < 2 or words[0] != 2:
        return False
    return words[1] > 2 or next(each_line(text, "//")).text.split()[0] == str(words[1])


def parse(text: str, rules: Classes) -> dict[str, Any]:
    lines = Cursor(text)
    header = lines.take("its first line")
    size, capacity = header.numbers("customers", "capacity")
    demands = _demands(lines, rows.customer_count(header, size))
    depot = rows.fields(lines.take("the depot"), "x", "y")
    points = [rows.fields(line, "x", "y") for line in lines.several(len(demands), "customer")]
    lines.finish()
    with at(header.place):
        vehicle = Vehicle("vehicle", capacity=capacity)
    return {
        "depots": [Depot(0, **depot)],
        "customers": [Customer(k + 1, **points[k], demand=q) for k, q in enumerate(demands)],
        "fleet": [vehicle],
        "rounding": "nearest",
        "constraints": [Capacity(), SplitDeliveries()],
    }


def _demands(lines: Cursor, size: int) -> list[int]:
    """The demands may run over several lines."""
    demands: list[int] = []
    while len(demands) < size:
        line = lines.take(f"demand {len(demands) + 1} of {size}")
        demands += [line.whole(value, "A demand") for value in line.numbers()]
        if len(demands) > size:
            line.refuse(f"Expected {size} demands, but with this line there are {len(demands)}.")
    return demands


def recognises_plan(text: str) -> bool:
    routes = (ROUTE.fullmatch(line.text) for line in each_line(text[:HEAD]))
    return any(route and VISIT.match(route[1]) for route in routes)


def parse_plan(text: str) -> dict[str, Any]:
    """The lines after the cost, which name the processor and the time, are passed over."""
    routes, costs, period = [], list[float](), None
    for line in each_line(text):
        if day := DAY.fullmatch(line.text):
            period, costs = int(day[1]) - 1, []
        elif line.text.lower().startswith("route"):
            routes.append({"period": period, **_visits(line)})
            costs = []
        elif NUMBER.fullmatch(line.text):
            costs += line.numbers()
        elif not costs and not line.text.startswith("#"):
            line.refuse('Expected a line such as "Route 1: 0 - 4 ( 60 ) - 0", or the cost.')
    total = 0 if period is None else COSTS_OF_INVENTORY - 1
    driven = [route for route in routes if route["stops"]]
    return {"routes": driven, "cost": costs[total] if total < len(costs) else None}


def _visits(line: Line) -> dict[str, Any]:
    route = ROUTE.fullmatch(line.text)
    if not route or VISIT.sub("", route[1]).strip() != "0" or not line.text.endswith("0"):
        line.refuse('Expected a route such as "Route 1: 0 - 4 ( 60 ) - 0". Is it cut short?')
    visits = VISIT.findall(route[1])
    amounts = Line(line.number, " ".join(amount for _, amount in visits)).numbers()
    return {"stops": [int(stop) for stop, _ in visits], "amounts": amounts}
