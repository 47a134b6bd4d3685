"""The location-routing format of Prins, Prodhon and Wolfler Calvo (2006): numbers alone.

They are the counts of customers and of depots, the depots' and the customers' positions, a
vehicle's capacity, the depots' capacities, the demands, the opening costs, the cost of a route, and
a flag. With the flag at 0 a leg costs 100 times its length, rounded up: the published optima need
that, though the set's own note says that it is cut.
"""

import re
from itertools import islice
from typing import Any

import numpy as np

from vrpmodel.constraints import Capacity, DepotOpening
from vrpmodel.data.attributes import is_whole
from vrpmodel.data.entities import Customer, Depot, Vehicle
from vrpmodel.data.metrics import NUDGE
from vrpmodel.errors import InputError, brief
from vrpmodel.files.benchmarks import rows
from vrpmodel.files.lines import Cursor, Line, each_line, opening
from vrpmodel.files.rules import Classes
from vrpmodel.problem.origin import Origin
from vrpmodel.problem.problem import Problem

NOTE = "A leg costs 100 times its length, rounded up."
ZERO = re.compile(r"[0.]+")


def recognises(text: str) -> bool:
    words = opening(text, 4)
    if len(words) < 4 or words[:2] != [1, 1] or min(words[2:]) < 2:
        return False
    first_depot = next(islice(each_line(text, "//"), 2, None))
    return all(ZERO.fullmatch(word) for word in first_depot.text.split()[2:])


def parse(text: str, rules: Classes) -> dict[str, Any]:
    lines = Cursor(text)
    heads = [lines.take(f"the number of {noun}") for noun in ("customers", "depots")]
    n, m = (rows.customer_count(line, line.numbers("count")[0]) for line in heads)
    sites, points = (
        [_position(line) for line in lines.several(count, f"the position of {noun}")]
        for count, noun in ((m, "depot"), (n, "customer"))
    )
    [capacity] = _amounts(lines, 1, "vehicle capacity")
    capacities, demands = _amounts(lines, m, "depot capacity"), _amounts(lines, n, "demand")
    costs, [fixed] = _amounts(lines, m, "opening cost"), _amounts(lines, 1, "route cost")
    last = lines.take("the flag for whole costs")
    if (flag := last.numbers("flag")[0]) not in (0, 1):
        last.refuse("The last number must be 0, for whole costs, or 1.")
    lines.finish()
    depots = [
        Depot(f"D{k + 1}", **sites[k], capacity=capacities[k], opening_cost=costs[k])
        for k in range(m)
    ]
    customers = [Customer(k + 1, **points[k], demand=demands[k]) for k in range(n)]
    arguments: dict[str, Any] = {
        "depots": depots,
        "customers": customers,
        "fleet": [Vehicle(d.id, depot=d.id, capacity=capacity, fixed_cost=fixed) for d in depots],
        "constraints": [Capacity(), DepotOpening()],
    }
    if flag == 0:
        whole = np.abs(np.ceil(100 * rows.distances([*depots, *customers]) - NUDGE))
        arguments |= {"distance": whole, "origin": Origin(NOTE)}
    return arguments


def is_plan(plan: Any) -> bool:
    return isinstance(plan, dict) and "open_depots" in plan and isinstance(plan.get("routes"), list)


def plan(given: dict[str, Any], problem: Problem) -> dict[str, Any]:
    """Each route has a `depot` and `customers`, both counted from 0."""

    def entry(number: Any, entities: Any, noun: str) -> Any:
        if not (is_whole(number) and 0 <= number < len(entities)):
            raise InputError(
                f"A route has {noun} {brief(number)}; they are 0 to {len(entities) - 1}."
            )
        return entities[int(number)].id

    routes = []
    for route in given["routes"]:
        if not (isinstance(route, dict) and isinstance(route.get("customers"), list)):
            raise InputError(f'A route needs a "depot" and "customers", and one is {brief(route)}.')
        depot = entry(route.get("depot"), problem.depots, "depot")
        vehicles = (v.id for v in problem.fleet if v.get("depot", problem.depots[0].id) == depot)
        if (vehicle := next(vehicles, None)) is None:
            raise InputError(f"A route begins at depot {brief(depot)}, which has no vehicles.")
        stops = [entry(number, problem.customers, "customer") for number in route["customers"]]
        routes.append({"vehicle": vehicle, "stops": stops})
    return {"routes": routes, "cost": given.get("objective")}


def _position(line: Line) -> dict[str, Any]:
    """Some of Barreto's files fill a row up with zeros."""
    values = line.numbers()
    if len(values) > 2 and not any(values[2:]):
        return {"x": values[0], "y": values[1]}
    return rows.fields(line, "x", "y")


def _amounts(lines: Cursor, count: int, noun: str) -> list[float]:
    amounts = []
    for line in lines.several(count, noun):
        amounts += line.numbers(noun)
        if amounts[-1] < 0:
            line.refuse(f"A {noun} must be 0 or more.")
    return amounts
