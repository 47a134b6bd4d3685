"""CVRPLIB's .sol plans: `Route #1: 4 2 7` for each route, then `Cost 784`.

What those lines cannot say follows them as comments, each a JSON list: `# vehicles:`, `# periods:`,
`# departures:`, `# choices:`, `# starts:` and `# amounts:` by route, and `# ids:` where the routes
give customers by position, from 1. Where the problem's vehicle types list their vehicles'
`numbers`, route i is on vehicle i, unless a line `Vehicle types:` gives each route's type.
"""

import re
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Any

from vrpmodel.checker.schedules import PlannedRoute
from vrpmodel.data.attributes import is_whole
from vrpmodel.data.entities import Id
from vrpmodel.errors import InputError, brief
from vrpmodel.files import json_text
from vrpmodel.files.lines import NUMBER, Line, lines_of
from vrpmodel.files.places import at
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.results.result import Result

ROUTE = re.compile(r"route\s*#?\s*(\d{1,9})\s*:(.*)", re.IGNORECASE)
TYPES = re.compile(r"#?\s*vehicle[ _-]?types?\s*[:=\s](.*)", re.IGNORECASE)
FACT = re.compile(r"([a-z][a-z_ ]*?)\s*[:=\s]\s*(\S+(?:\s+[a-z]+)?)", re.IGNORECASE)  # "Time 3 s"
# "Authors : ..." and "Solution", as in SINTEF's and LKH's files. A bare list might be a route.
HEADER = re.compile(
    r"solution\s*:?|date\s*:.*|(?!route)[^\W\d][^\d:]*:(?![\d\s,>()\[\]-]+$).*", re.IGNORECASE
)
END_OF_HEADER = re.compile(r"solution\s*:?", re.IGNORECASE)
SEPARATORS = re.compile(r"->|[\s,;()\[\]'\"]")
BY_ROUTE = {
    "vehicles": "vehicle",
    "periods": "period",
    "departures": "departure",
    "choices": "choices",
    "starts": "starts",
    "amounts": "amounts",
}
EXTRA = re.compile(rf"#\s*({'|'.join(BY_ROUTE)}|ids)\s*:\s*(\[.*)", re.IGNORECASE)


def parse(text: str, problem: Problem) -> dict[str, Any]:
    """Return the plan in the shape of a JSON plan, with the `cost` that the file states."""
    routes: list[dict[str, Any]] = []
    extras: dict[str, tuple[Line, list[Any]]] = {}
    numbers: list[tuple[Line, int]] = []
    ids = {str(customer.id) for customer in (*problem.customers, *problem.facilities)}
    cost, types_line = None, None
    lines = lines_of(text)
    header_end = next((line.number for line in lines if END_OF_HEADER.fullmatch(line.text)), 0)
    for line in lines:
        if match := ROUTE.fullmatch(line.text):
            routes.append({"stops": _entries(match[2], ids)})
            numbers.append((line, int(match[1])))
        elif match := TYPES.fullmatch(line.text):
            if types_line:
                line.refuse("The vehicle types are given twice.")
            types_line = Line(line.number, match[1])
        elif match := EXTRA.fullmatch(line.text):
            if match[1].lower() in extras:
                line.refuse(f"The {match[1]} are given twice.")
            with at(line.place):
                extras[match[1].lower()] = line, json_text.parse(match[2])
        elif match := FACT.fullmatch(line.text):
            if match[1].lower() == "cost" and NUMBER.fullmatch(match[2]):
                cost = float(match[2])
        elif line.number < header_end and not routes and not line.text.lower().startswith("route"):
            continue  # SINTEF's header is free text
        elif not (line.text[0] == "#" or line.text.upper() == "EOF" or HEADER.fullmatch(line.text)):
            line.refuse(f'Expected a line such as "Route #1: 4 2 7", not {brief(line.text)}.')
    if not routes and cost is None:
        raise InputError('There is no plan here: no line such as "Route #1: 4 2 7".')
    if types_line and "vehicles" in extras:
        types_line.refuse(f"The vehicles are also given on {extras['vehicles'][0].place}.")
    if not (types_line or "vehicles" in extras) and (types := types_by_number(problem)):
        for route, (line, number) in zip(routes, numbers, strict=True):
            if number not in types:
                line.refuse(f"Route {number} belongs to vehicle {number}, and there is none.")
            route["vehicle"] = types[number]
    for name, (line, values) in extras.items():
        _apply(name, line, values, routes)
    if types_line:
        routes = _with_types(types_line, routes, problem)
    return {"routes": routes, "cost": cost}


def render(result: Result) -> str:
    problem = result.problem
    ids = [place.id for place in (*problem.customers, *problem.facilities)]
    # A facility may be 0, as a reload at the depot is in PyVRP's files.
    plain = all(
        isinstance(id, int) and id >= (n < len(problem.customers)) for n, id in enumerate(ids)
    )
    numbers = {id: id if plain else position for position, id in enumerate(ids, start=1)}
    on_vehicles = _on_vehicles(result)
    routes = on_vehicles or result.routes
    lines = [
        " ".join([f"Route #{number}:", *(str(numbers[stop]) for stop in route.stops)])
        if route
        else f"Route #{number}:"
        for number, route in enumerate(routes, start=1)
    ]
    if result.cost is not None:
        lines.append(f"Cost {result.cost:.15g}")
    if not result.feasible:
        lines.append(f"# status: {result.status}")
    extras = _by_route(result.problem, routes, bool(on_vehicles)) | ({} if plain else {"ids": ids})
    lines += [f"# {name}: {json_text.one_line(values)}" for name, values in extras.items()]
    return "\n".join(lines) + "\n"


def types_by_number(problem: Problem) -> dict[int, Id]:
    """Map each vehicle number to its type, or return {} unless they are 1, 2, 3 and so on."""
    lists = [vehicle.get("numbers") for vehicle in problem.fleet]
    if not all(isinstance(numbers, tuple) and all(map(is_whole, numbers)) for numbers in lists):
        return {}
    types = {int(number): vehicle.id for vehicle in problem.fleet for number in vehicle.numbers}
    return types if sorted(types) == list(range(1, sum(map(len, lists)) + 1)) else {}


def _entries(text: str, ids: set[str]) -> list[str]:
    """Split `4 2 7`, `[4, 2, 7]` or `4 -> 2 -> 7` into its entries. An id is never split."""
    parts = ([word] if word in ids else SEPARATORS.split(word) for word in text.split())
    return [entry for part in parts for entry in part if entry in ids or entry.strip("-")]


def _with_types(line: Line, routes: list[dict[str, Any]], problem: Problem) -> list[dict[str, Any]]:
    """A type is given by its id, or by its position in the fleet: from 1, or from 0 in PyVRP."""
    ids = [str(vehicle.id) for vehicle in problem.fleet]
    given = _entries(line.text, set(ids))
    if len(given) != len(routes):
        routes = [route for route in routes if route["stops"]]
    if len(given) != len(routes):
        line.refuse(f"There are {len(given)} vehicle types for {len(routes)} routes.")
    namings = [{str(n): id for n, id in enumerate(ids, first)} for first in (1, 0)]
    readings = [
        [route | {"vehicle": naming[name]} for route, name in zip(routes, given, strict=True)]
        for naming in ([{id: id for id in ids}] if set(given) <= set(ids) else namings)
        if set(given) <= naming.keys()
    ]
    if not readings:
        line.refuse(
            f"Expected vehicle types from 1 to {len(ids)}, from 0 to {len(ids) - 1}, "
            f"or by their ids {brief(ids)}; not {brief(given)}."
        )
    if len(readings) > 1 and routes:
        first, second = (brief(reading[0]["vehicle"]) for reading in readings)
        line.refuse(
            f"The vehicle types may count from 1 or from 0, so that {given[0]} is {first} or "
            f"{second}. Write the types' ids in place of the numbers."
        )
    return readings[0]


def _on_vehicles(result: Result) -> list[PlannedRoute | None]:
    """Return each numbered vehicle's route, or [] if vehicles have no numbers or are too few."""
    waiting: defaultdict[Id, deque[PlannedRoute]] = defaultdict(deque)
    for route in result.routes:
        waiting[route.vehicle].append(route)
    types = sorted(types_by_number(result.problem).items())
    routes = [waiting[id].popleft() if waiting[id] else None for _, id in types]
    return [] if any(waiting.values()) else routes


def _by_route(
    problem: Problem, routes: Sequence[PlannedRoute | None], on_vehicles: bool
) -> dict[str, list[Any]]:
    rules = model_of(problem).rules
    needed = {
        "vehicles": len(problem.fleet) > 1 and not on_vehicles,
        "periods": model_of(problem).periods > 1,
        "departures": rules.free_departure or any(route.departure for route in routes if route),
        "choices": rules.choices,
        "starts": rules.free_waiting,
        "amounts": rules.amounts,
    }
    return {
        name: [getattr(route, key, None) for route in routes]
        for name, key in BY_ROUTE.items()
        if needed[name]
    }


def _apply(name: str, line: Line, values: list[Any], routes: list[dict[str, Any]]) -> None:
    if name == "ids":
        ids: dict[str, Id] = {str(position): id for position, id in enumerate(values, start=1)}
        for route in routes:
            if unknown := [stop for stop in route["stops"] if stop not in ids]:
                line.refuse(f"There are {len(ids)} ids, but a route has {brief(unknown[0])}.")
            route["stops"] = [ids[stop] for stop in route["stops"]]
        return
    if len(values) != len(routes):
        line.refuse(f"There are {len(values)} {name} for {len(routes)} routes.")
    for route, value in zip(routes, values, strict=True):
        route[BY_ROUTE[name]] = value
