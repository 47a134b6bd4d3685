"""The format of Schneider, Stenger and Goeke (2014), for electric vehicles with time windows.

A table of the depot, the stations and the customers is followed by five parameters, as in
`Q Vehicle fuel tank capacity /77.75/`.
"""

import re
from typing import Any

from vrpmodel.constraints import Capacity, FewestVehicles, Recharging, TimeWindows
from vrpmodel.data.entities import Customer, Depot, Entity, Facility, Vehicle
from vrpmodel.errors import InputError, brief
from vrpmodel.files.benchmarks import rows
from vrpmodel.files.lines import Line, lines_of, without_eof
from vrpmodel.files.places import at
from vrpmodel.files.rules import Classes
from vrpmodel.problem.origin import Origin
from vrpmodel.problem.problem import Problem

HEADING = ["stringid", "type", "x", "y", "demand", "readytime", "duedate", "servicetime"]
COLUMNS = ("x", "y", "demand", "earliest", "latest", "service")
PARAMETER = re.compile(r"(\S+)\s[^/]*/([^/]*)/")
PARAMETERS = {"Q": "battery", "C": "capacity", "r": "consumption", "g": "charge_time", "v": "speed"}
IN_A_ROW = 2
NOTE = f"A route calls at up to {IN_A_ROW} stations in a row; the published problem has no limit."


def recognises(text: str) -> bool:
    return text[:1000].lstrip().partition("\n")[0].lower().split() == HEADING and "/" in text


def parse(text: str, rules: Classes) -> dict[str, Any]:
    heading, *lines = without_eof(lines_of(text))
    rows.customer_count(heading, len(lines))
    places = [_place(line) for line in lines if "/" not in line.text]
    depots, customers, stations = (
        [place for place in places if isinstance(place, kind)]
        for kind in (Depot, Customer, Facility)
    )
    if len(depots) != 1:
        raise InputError(
            f"There must be one row of type d, the depot, and there are {len(depots)}."
        )
    settings = _parameters([line for line in lines if "/" in line.text])
    speed = settings.pop("speed")
    return {
        "depots": depots,
        "customers": customers,
        "facilities": stations,
        "facilities_in_a_row": IN_A_ROW,
        "fleet": [Vehicle("vehicle", **settings)],
        "duration": None
        if speed == 1
        else rows.distances([*depots, *customers, *stations]) / speed,
        "constraints": [Capacity(), TimeWindows(), Recharging(), FewestVehicles()],
        "origin": Origin(NOTE),
    }


def is_plan(plan: Any, problem: Problem) -> bool:
    """Such a plan is lists of ids, in which the return is the depot's id followed by `_end`."""
    end = f"{problem.depots[0].id}_end"
    return isinstance(plan, list) and any(isinstance(r, list) and r[-1:] == [end] for r in plan)


def plan(routes: list[Any], problem: Problem) -> list[Any]:
    end = f"{problem.depots[0].id}_end"
    return [
        route[:-1] if isinstance(route, list) and route[-1:] == [end] else route for route in routes
    ]


def _place(line: Line) -> Entity:
    id, kind, numbers = [*line.text.split(maxsplit=2), "", ""][:3]
    kind = kind.lower()
    fields = rows.fields(Line(line.number, numbers), *COLUMNS)
    if kind not in ("d", "f", "c"):
        line.refuse(
            f"The type is {brief(kind)}, but must be d, f or c: depot, station or customer."
        )
    if kind != "c" and fields.pop("demand"):
        line.refuse("Only a customer has a demand.")
    if kind == "d" and fields.pop("service"):
        line.refuse("The depot's service time must be 0.")
    with at(line.place):
        if kind == "f":
            return Facility(id, charger=True, **fields)
        return Depot(id, **fields) if kind == "d" else Customer(id, **fields)


def _parameters(lines: list[Line]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for line in lines:
        match = PARAMETER.fullmatch(line.text)
        letter = next((key for key in PARAMETERS if match and key.lower() == match[1].lower()), "")
        if not match or not letter or PARAMETERS[letter] in found:
            line.refuse(f"Expected each of {', '.join(PARAMETERS)} once, as in Q battery /77.75/.")
        [value] = Line(line.number, match[2]).numbers(letter)
        if value < 0 or (value == 0 and letter == "v"):
            line.refuse(f"{letter} is {value}, but must be above 0.")
        found[PARAMETERS[letter]] = value
    for letter, name in PARAMETERS.items():
        if name not in found:
            raise InputError(f"The file has no parameter {letter}. Is it cut short?")
    return found
