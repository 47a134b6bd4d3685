"""Plans by node number: TSPLIB's and Concorde's tours, and the routes of LKH's salesmen.

LKH writes several routes as one tour, in which each node past the last is a copy of the depot.
"""

import re
from itertools import groupby
from typing import Any

from vrpmodel.data.entities import Id
from vrpmodel.errors import InputError
from vrpmodel.files.lines import HEAD, NUMBER, Line, lines_of, opening
from vrpmodel.files.vrplib.syntax import scan
from vrpmodel.problem.problem import Problem, model_of

SECTION = "TOUR_SECTION"
START = re.compile(rf"^[^\S\n]*{SECTION}\b", re.IGNORECASE | re.MULTILINE)
LENGTH = re.compile(
    rf"^COMMENT\s*:\s*(?:Length\s*=\s*|Cost\s*=\s*\d+_)({NUMBER.pattern})",
    re.IGNORECASE | re.MULTILINE,
)
SALESMEN = re.compile(
    r"^\s?The tours traveled by the (\d{1,9}) salesmen are:", re.IGNORECASE | re.MULTILINE
)
PENALTY_AND_COST = re.compile(rf"Cost\s*:\s*(?:\d+_)?({NUMBER.pattern})\s*$", re.IGNORECASE)
SALESMAN = re.compile(r"([\d\s]+)\(#(\d{1,9})\)\s*(?:Cost\s*:.*)?", re.IGNORECASE)


def is_tsplib(text: str) -> bool:
    return START.search(text, 0, HEAD) is not None


def is_salesmen(text: str) -> bool:
    """Tell whether this is what LKH-3 writes to its MTSP_SOLUTION_FILE."""
    return SALESMEN.search(text, 0, HEAD) is not None


def is_concorde(text: str) -> bool:
    """Concorde writes the number of nodes on one line, and then each node once, from 0."""
    if opening(text, 1) != [1]:
        return False
    count, *nodes = text.split()
    return count == str(len(nodes)) and set(nodes) == set(map(str, range(len(nodes))))


def parse_tsplib(text: str, problem: Problem) -> dict[str, Any]:
    document = scan(text, ("NAME", "TYPE", "DIMENSION", SECTION))
    heading, values = document.line(SECTION), document.listed(SECTION)
    if values[-1:] == [-1]:  # one ends the tour, and another the section
        values.pop()
    if -1 in values:
        heading.refuse("There are several tours. Keep one.")
    nodes = [heading.whole(value, "A node") for value in values]
    if len(nodes) > 1 and nodes[0] == nodes[-1]:
        nodes.pop()
    if "DIMENSION" in document and (size := document.size("DIMENSION")) != len(nodes):
        heading.refuse(f"The tour has {len(nodes)} nodes, but its DIMENSION is {size}.")
    length = LENGTH.search(text, 0, HEAD)
    return {"routes": _routes(heading, nodes, problem), "cost": length and float(length[1])}


def parse_salesmen(text: str, problem: Problem) -> dict[str, Any]:
    """After the cost and the number of salesmen, each route is `1 4 2 1 (#2)  Cost: 12`."""
    lines, cost = iter(lines_of(text)), None
    for heading in lines:
        if announced := SALESMEN.match(heading.text):
            break
        if stated := PENALTY_AND_COST.search(heading.text):
            cost = float(stated[1])
    ids, depot = _ids_by_node(problem), problem.depots[0].id
    routes = [_salesman(line, ids, depot) for line in lines]
    if not announced or len(routes) != int(announced[1]):
        heading.refuse(f"There are {len(routes)} routes below this line. Is the file cut short?")
    return {"routes": [route for route in routes if route], "cost": cost}


def _salesman(line: Line, ids: list[Id], depot: Id) -> list[Id]:
    if not (match := SALESMAN.fullmatch(line.text)):
        line.refuse('Expected a route such as "1 4 2 1 (#2)  Cost: 12".')
    nodes = [line.whole(value, "A node") for value in Line(line.number, match[1]).numbers()]
    if not all(1 <= node <= len(ids) for node in nodes):
        line.refuse(f"The problem's nodes are 1 to {len(ids)}, and this route has another.")
    stops = [ids[node - 1] for node in nodes]
    if stops[:1] != [depot] or stops[-1] != depot or len(stops) - 2 != int(match[2]):
        line.refuse(f"Expected the depot, {match[2]} customers, and the depot again.")
    return stops[1:-1]


def parse_concorde(text: str, problem: Problem) -> dict[str, Any]:
    nodes = [int(word) for word in text.split()[1:]]
    return {"routes": _routes(lines_of(text)[0], nodes, problem)}


def _ids_by_node(problem: Problem) -> list[Id]:
    if len(problem.depots) > 1:
        raise InputError("A tour names no depots, and this problem has several. Use a .sol file.")
    ids = [place.id for place in model_of(problem).places]
    if set(ids) == set(range(len(ids))):  # as read from TSPLIB, where any node may be the depot
        return list(range(len(ids)))
    return ids


def _routes(heading: Line, nodes: list[int], problem: Problem) -> list[list[Id]]:
    model, depot, ids = model_of(problem), problem.depots[0].id, _ids_by_node(problem)
    first = 0 if 0 in nodes else 1
    vehicles = sum(model.count(vehicle, 0) for vehicle in range(len(model.fleet)))
    if max(nodes, default=0) - first >= min(len(ids) + vehicles - 1, max(len(nodes), len(ids))):
        heading.refuse(f"The tour has a node {max(nodes)}, but the problem has {len(ids)} places.")
    stops = [ids[node - first] if node - first < len(ids) else depot for node in nodes]
    if depot not in stops:
        heading.refuse(f"The tour does not pass the depot, node {ids.index(depot) + first}.")
    start = stops.index(depot)
    parts = groupby(stops[start:] + stops[:start], key=lambda stop: stop == depot)
    return [list(part) for is_depot, part in parts if not is_depot]
