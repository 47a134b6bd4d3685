"""The team orienteering format of Chao, Golden and Wasil (1996).

After `n points`, `m vehicles` and `tmax length` comes `x y score` for each point. Routes run from
the first point to the last. A score becomes a prize, so the cost is the score that a plan misses.
"""

import re
from typing import Any

from vrpmodel.constraints import DistanceLimit, EndDepots, OptionalVisits
from vrpmodel.data.entities import Depot, Vehicle
from vrpmodel.files.benchmarks import rows
from vrpmodel.files.lines import Cursor, Line, lines_of
from vrpmodel.files.places import at
from vrpmodel.files.rules import Classes
from vrpmodel.problem.origin import scored
from vrpmodel.problem.problem import Problem

START = re.compile(r"\s*n[ \t;]+\S+\s+m[ \t;]+\S+\s+tmax\b", re.IGNORECASE)
TOUR = re.compile(r"tour\s*=.*visit\s*=\s*\{(.*)\}", re.IGNORECASE)


def recognises(text: str) -> bool:
    return START.match(text) is not None


def parse(text: str, rules: Classes) -> dict[str, Any]:
    lines = Cursor(text.replace(";", " "))
    headers = [lines.take(name) for name in ("n", "m", "tmax")]
    size, count, length = (
        Line(line.number, line.text[len(name) :]).numbers(name)[0]
        for line, name in zip(headers, ("n", "m", "tmax"), strict=True)
    )
    if rows.customer_count(headers[0], size) < 2:
        headers[0].refuse("n counts the start and the end, so it is 2 or more.")
    first, *points, last = lines.several(int(size), "point")
    lines.finish()
    customers = [rows.customer(line, n, "x", "y", "prize") for n, line in enumerate(points, 1)]
    with at(headers[1].place):
        vehicle = Vehicle("vehicle", count=count, distance_cost=0, depot="start", end_depot="end")
    with at(headers[2].place):
        vehicle = vehicle.__replace__(max_distance=length)
    return {
        "depots": [_depot("start", first), _depot("end", last)],
        "customers": customers,
        "fleet": [vehicle],
        "constraints": [OptionalVisits(), DistanceLimit(), EndDepots()],
        "origin": scored(customers),
    }


def recognises_plan(text: str) -> bool:
    return TOUR.search(text) is not None


def parse_plan(text: str, problem: Problem) -> list[list[Any]]:
    """Parse a plan as Dang, Guibadj and Moukrim (2013) print it, with customers from 0."""
    routes = []
    for line in lines_of(text):
        if match := TOUR.fullmatch(line.text):
            numbers = Line(line.number, match[1].replace(",", " ")).numbers()
            if any(line.whole(n, "A customer") >= len(problem.customers) for n in numbers):
                line.refuse(f"The customers count from 0 to {len(problem.customers) - 1}.")
            routes.append([problem.customers[int(number)].id for number in numbers])
        elif line.text.lower().startswith("tour"):
            line.refuse('Expected a tour that ends in "visit = {4, 2, 7}". Is it cut short?')
    return routes


def _depot(id: str, line: Line) -> Depot:
    fields = rows.fields(line, "x", "y", "score")
    if fields.pop("score"):
        line.refuse(f"This point is the {id} of every route, so its score must be 0.")
    return Depot(id, **fields)
