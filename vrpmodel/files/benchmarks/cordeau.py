"""Periodic and multi-depot instances of Cordeau, Gendreau and Laporte (1997), and .res plans.

After `type vehicles customers t` come t lines `duration capacity`, one for each day or depot.
Each place is then `number x y service demand frequency count` and so many patterns.
"""

import math
from typing import Any

from vrpmodel.constraints import Capacity, DurationLimit, Periods
from vrpmodel.data.attributes import PerPeriod
from vrpmodel.data.entities import Customer, Depot, Vehicle
from vrpmodel.files.limits import require_few_places
from vrpmodel.files.lines import EXACT_INTEGERS, Cursor, Line, each_line, opening, require_numbered
from vrpmodel.files.places import at
from vrpmodel.files.rules import Classes
from vrpmodel.language.constraint import Constraint
from vrpmodel.problem.problem import Problem, model_of

PERIODIC, MULTI_DEPOT, LAST_TYPE = 1, 2, 7
HEADER = ("type", "vehicles", "customers", "days or depots")
COLUMNS = ("number", "x", "y", "service", "demand", "frequency", "count of patterns")
MAX_DAYS = EXACT_INTEGERS.bit_length() - 1  # a pattern is a number with a bit for each day


def recognises(text: str) -> bool:
    return opening(text, 2) in ([4, 2], [4])


def parse(text: str, rules: Classes) -> dict[str, Any]:
    lines = Cursor(text)
    header = lines.take("its first line")
    kind, vehicles, size, t = map(header.whole, header.numbers(*HEADER), HEADER)
    if kind not in (PERIODIC, MULTI_DEPOT):
        if kind > LAST_TYPE:
            header.refuse(
                "Four numbers begin Cordeau's format, where the first is a type from 0 to "
                f"{LAST_TYPE}, or OR-Library's, where each customer is x, y and demand. "
                "This is neither."
            )
        header.refuse(
            f"Cordeau's type {kind} is not supported. These are: 1 (periodic), 2 (multi-depot)."
        )
    if t == 0 or (kind == PERIODIC and t > MAX_DAYS):
        header.refuse(
            f"There are {t:,} days or depots. Give 1 or more, and at most {MAX_DAYS} days."
        )
    with at(header.place):
        require_few_places(size + (1 if kind == PERIODIC else t))
    limits = [_limits(line) for line in lines.several(t, "the limits of day or depot")]
    constraints: list[Constraint] = [Capacity()]
    if any(limit["max_duration"] < math.inf for limit in limits):
        constraints.append(DurationLimit())
    else:
        limits = [{"capacity": limit["capacity"]} for limit in limits]
    if kind == PERIODIC:
        arguments = _periodic(lines, size, vehicles, limits)
        constraints.append(Periods(t))
    else:
        arguments = _multi_depot(lines, size, vehicles, limits)
    lines.finish()
    return arguments | {"constraints": constraints}


def recognises_plan(text: str) -> bool:
    words = opening(text, 2)
    return len(words) == 2 and words[0] == 1 and words[1] >= 6


def parse_plan(text: str, problem: Problem) -> dict[str, Any]:
    """Parse the cost, then `day-or-depot vehicle duration load depot ... depot` for each route."""
    first, *rows = each_line(text)
    return {"cost": first.numbers("cost")[0], "routes": [_route(row, problem) for row in rows]}


def _limits(line: Line) -> dict[str, Any]:
    duration, capacity = line.numbers("duration limit", "capacity")
    limits: dict[str, Any] = {"capacity": capacity, "max_duration": duration or math.inf}
    with at(line.place):
        Vehicle("vehicle", **limits)  # refuses a wrong value
    return limits


def _periodic(
    lines: Cursor, size: int, vehicles: int, limits: list[dict[str, Any]]
) -> dict[str, Any]:
    days = len(limits)
    by_day = {name: [limit[name] for limit in limits] for name in limits[0]}
    shared = {name: PerPeriod(v) if len(set(v)) > 1 else v[0] for name, v in by_day.items()}
    depot, customers = _depot(lines.take("the depot"), 0), []
    for number, line in enumerate(lines.several(size, "customer"), start=1):
        attributes, patterns = _place(line, number, days)
        if not patterns:
            line.refuse(f"Customer {number} has no pattern of days.")
        with at(line.place):
            customers.append(Customer(number, **attributes, patterns=patterns))
    fleet = [Vehicle("vehicle", count=vehicles, **shared)]
    return {"depots": [depot], "customers": customers, "fleet": fleet}


def _multi_depot(
    lines: Cursor, size: int, vehicles: int, limits: list[dict[str, Any]]
) -> dict[str, Any]:
    t, customers = len(limits), []
    for number, line in enumerate(lines.several(size, "customer"), start=1):
        attributes, patterns = _place(line, number, t)
        if patterns and set(patterns) != {(depot,) for depot in range(t)}:
            line.refuse(f"Customer {number} is not open to every depot, which is not supported.")
        with at(line.place):
            customers.append(Customer(number, **attributes))
    depots = [_depot(line, id) for id, line in enumerate(lines.several(t, "depot"), size + 1)]
    fleet = [
        Vehicle(f"from{depot.id}", count=vehicles, depot=depot.id, **limit)
        for depot, limit in zip(depots, limits, strict=True)
    ]
    return {"depots": depots, "customers": customers, "fleet": fleet}


def _place(line: Line, number: int, t: int) -> tuple[dict[str, Any], list[tuple[int, ...]]]:
    """Parse a row's attributes and visit patterns. A pattern's highest bit is the first day."""
    values = line.numbers()
    if len(values) < len(COLUMNS):
        line.refuse(f"Expected {', '.join(COLUMNS)} and the patterns; found {len(values)} numbers.")
    found, x, y, service, demand, frequency, count, *codes = values
    require_numbered(line, found, number)
    if len(codes) != count:
        line.refuse(f"The row announces {count} patterns, but has {len(codes)}.")
    patterns = []
    for code in codes:
        bits = f"{line.whole(code, 'A pattern'):0{t}b}"
        if len(bits) > t:
            line.refuse(f"The pattern {code} has a day out of range: there are {t}.")
        if bits.count("1") != frequency:
            line.refuse(f"The pattern {code} does not have the row's {frequency} visits.")
        patterns.append(tuple(day for day, bit in enumerate(bits) if bit == "1"))
    return {"x": x, "y": y, "demand": demand, "service": service}, patterns


def _depot(line: Line, number: int) -> Depot:
    attributes, patterns = _place(line, number, 1)
    if any([attributes.pop("demand"), attributes.pop("service"), patterns]):
        line.refuse("This row is a depot, which has no service time, demand or pattern.")
    return Depot(number, **attributes)


def _route(line: Line, problem: Problem) -> dict[str, Any]:
    model, values = model_of(problem), line.numbers()
    if len(values) < 6:
        line.refuse("Expected the day or depot, vehicle, duration, load, and then the route.")
    which, _, _, _, start, *stops, end = values
    by_depot = len(problem.depots) > 1
    noun, most = ("depot", len(problem.depots)) if by_depot else ("day", model.periods)
    if not 1 <= line.whole(which, f"The {noun}") <= most:
        line.refuse(f"There is no {noun} {which}: they are 1 to {most}.")
    depot, period = (int(which) - 1, None) if by_depot else (0, int(which) - 1)
    if not {start, end} <= {0, problem.depots[depot].id}:
        line.refuse("The route does not begin and end at its depot. Is it cut short?")
    types = [v.id for v, home in zip(problem.fleet, model.depot_of, strict=True) if home == depot]
    if len(types) != 1:
        line.refuse(f"A .res file names no vehicle type, and this depot has {len(types)}.")
    return {"vehicle": types[0], "period": period, "stops": stops}
