"""A problem as a VRPLIB file, where one holds it exactly: each plan keeps its cost and status."""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NoReturn

import numpy as np

from vrpmodel.constraints.visits import missing_skills
from vrpmodel.data.attributes import in_period
from vrpmodel.data.entities import Entity, Vehicle
from vrpmodel.data.legs import Matrix
from vrpmodel.errors import InputError
from vrpmodel.files.limits import require_few_vehicles, require_small_matrix
from vrpmodel.files.rules import BUILT_IN
from vrpmodel.files.vrplib import weights
from vrpmodel.files.vrplib.node_sections import BACKHAULS, PRIZES, WINDOWS
from vrpmodel.files.vrplib.reader import LKH_BACKHAULS
from vrpmodel.files.vrplib.sol import types_by_number
from vrpmodel.files.vrplib.vehicle_sections import ALLOWED, ATTRIBUTES, DEPOTS
from vrpmodel.language.parameters import same
from vrpmodel.problem.problem import Problem, model_of

HELD = (
    *("Capacity", "SimultaneousPickup", "Backhauls", "TimeWindows", "DurationLimit"),
    *("FlexibleDeparture", "DistanceLimit", "OptionalVisits", "Skills"),
)
LIMITS = {"max_duration": "DurationLimit", "max_distance": "DistanceLimit"}

Rows = Iterable[Iterable[float]]
Entries = dict[str, str | float | list[list[float]]]  # keywords' values and sections' rows


def render(problem: Problem) -> str:
    rules = _rules(problem)
    _require_plain(problem, rules)
    places = model_of(problem).places
    entries: Entries = {
        "NAME": " ".join(problem.name.split()),
        "TYPE": _type(problem, rules),
        "DIMENSION": len(places),
        **_distances(problem),
        **_places(problem, rules),
        **(_fleet(problem, rules) if rules else {}),
        "DEPOT_SECTION": [[node] for node in (*range(1, len(problem.depots) + 1), -1)],
    }
    if any(str(c.id) != str(id) for id, c in enumerate(problem.customers, len(problem.depots))):
        warnings.warn(
            f"VRPLIB has no ids, so the customers are numbered from {len(problem.depots)}.",
            stacklevel=3,
        )
    return "\n".join([*_lines(entries), "EOF\n"])


def _refuse(what: str) -> NoReturn:
    raise InputError(f"VRPLIB cannot hold {what}. Save the problem as .json.")


def _rules(problem: Problem) -> set[str]:
    for constraint in problem.constraints:
        name = type(constraint).__name__
        if name not in HELD or type(constraint) is not BUILT_IN[name]:
            _refuse(f"the constraint {name}")
        if not (same(constraint, BUILT_IN[name]()) or same(constraint, LKH_BACKHAULS)):
            _refuse(f"the constraint {constraint!r}")
    rules = {type(constraint).__name__ for constraint in problem.constraints}
    if rules >= {"TimeWindows", "DurationLimit"} and "FlexibleDeparture" not in rules:
        _refuse(
            "DurationLimit with TimeWindows but no FlexibleDeparture: its vehicles may leave late"
        )
    if _has_lkh_backhauls(problem) and "TimeWindows" not in rules:
        _refuse(f"the constraint {LKH_BACKHAULS!r} without TimeWindows")
    if rules >= {"Backhauls", "SimultaneousPickup"}:
        _refuse("Backhauls together with SimultaneousPickup")
    if not rules & {"Capacity", "SimultaneousPickup"} and (rules or not _is_tour(problem)):
        _refuse("a problem without Capacity, other than a plain tour by one vehicle")
    return rules


def _has_lkh_backhauls(problem: Problem) -> bool:
    found = [rule for rule in problem.constraints if isinstance(rule, type(LKH_BACKHAULS))]
    return bool(found) and all(rule.may_be_first for rule in found)


def _is_tour(problem: Problem) -> bool:
    vehicle = problem.fleet[0]
    facts = (_value(vehicle, name, math.inf) for name in ("count", "fixed_cost", "distance_cost"))
    return (len(problem.depots), len(problem.fleet), *facts) == (1, 1, 1, 0, 1)


def _require_plain(problem: Problem, rules: set[str]) -> None:
    if problem.facilities:
        _refuse("facilities")
    if problem.duration is not None:
        _refuse("a duration matrix")
    for vehicle in problem.fleet:
        for name in ("duration_cost", "distance_matrix", "duration_matrix"):
            if in_period(vehicle.get(name, 0), 0) != 0:
                _refuse(f"the {name} of {vehicle}")
    for depot in problem.depots:
        for name in ("demand", "pickup"):
            if in_period(depot.get(name, 0), 0) != 0:
                _refuse(f"the {name} of {depot}")
    for customer in problem.customers:
        if "OptionalVisits" in rules and _value(customer, "prize", 1) == 0:
            _refuse(f"the prize 0 of {customer}, which there means that it must be served")
        if "Backhauls" in rules and all(_value(customer, n, 0) for n in ("demand", "pickup")):
            _refuse(f"both the demand and the backhaul of {customer}")


def _type(problem: Problem, rules: set[str]) -> str:
    matrix = problem.distance
    prefix = "" if isinstance(matrix, str) or np.array_equal(matrix, matrix.T) else "A"
    windows = "TW" if "TimeWindows" in rules else ""
    for rule, name in {"Backhauls": "VRPB", "SimultaneousPickup": "VRPSPD"}.items():
        if rule in rules:
            return name + windows
    if "OptionalVisits" in rules or len(problem.depots) > 1:
        return ("PCVRP" if "OptionalVisits" in rules else "MDVRP") + windows
    if windows:
        return "SDVRPTW" if "Skills" in rules else "VRPTW"
    return "HFVRP" if len(problem.fleet) > 1 else prefix + ("CVRP" if rules else "TSP")


def _distances(problem: Problem) -> Entries:
    model = model_of(problem)
    legs, entries = model.network.distance, Entries()
    if all(place.get(axis) is not None for place in model.places for axis in "xy"):
        entries["NODE_COORD_SECTION"] = _numbered([place.x, place.y] for place in model.places)
    for (name, scale), meaning in weights.COMPUTED.items():
        if isinstance(problem.distance, str) and meaning == (problem.distance, problem.rounding):
            points = np.array([(place.x, place.y) for place in model.places], dtype=np.float64)
            if problem.rounding == "nearest" and weights.is_too_close(points):
                break  # the reader would ask whether the rounding is meant
            return {"EDGE_WEIGHT_TYPE": name, **({"SCALE": scale} if scale > 1 else {}), **entries}
    if isinstance(legs, Matrix) and legs.forbids:
        _refuse("a forbidden leg")
    require_small_matrix(len(model.places))
    places = np.arange(len(model.places))
    return {
        "EDGE_WEIGHT_TYPE": "EXPLICIT",
        "EDGE_WEIGHT_FORMAT": "FULL_MATRIX",
        "EDGE_WEIGHT_SECTION": legs.between(places[:, None], places).tolist(),
        **entries,
    }


def _places(problem: Problem, rules: set[str]) -> Entries:
    def amounts(name: str, default: float | None = 0) -> list[list[float]]:
        at_depots = [[0.0]] * len(problem.depots)
        return _numbered([*at_depots, *([_finite(c, name, default)] for c in problem.customers)])

    entries: Entries = {"DEMAND_SECTION": amounts("demand", None)} if rules else {}
    if rules and any(customer.get("service") is not None for customer in problem.customers):
        entries["SERVICE_TIME_SECTION"] = amounts("service")
    if "TimeWindows" in rules:
        entries[WINDOWS] = _numbered(
            [_finite(place, "earliest", 0), _finite(place, "latest")]
            for place in model_of(problem).places
        )
    if _has_lkh_backhauls(problem):  # LKH lists the backhauls, and has their pickups as demands
        pairs = list(zip(amounts("demand"), amounts("pickup"), strict=True))
        entries["DEMAND_SECTION"] = [[node, pickup or load] for (node, load), (_, pickup) in pairs]
        entries[BACKHAULS] = [[*(node for _, (node, pickup) in pairs if pickup), -1]]
    elif rules & {"Backhauls", "SimultaneousPickup"}:
        entries[BACKHAULS] = amounts("pickup")
    if "OptionalVisits" in rules:
        entries[PRIZES] = amounts("prize")
    return entries


def _fleet(problem: Problem, rules: set[str]) -> Entries:
    model, vehicles = model_of(problem), problem.fleet
    listed = len(vehicles) > 1 or len(problem.depots) > 1 or "Skills" in rules
    order = types_as_listed(problem) if listed else [0]
    entries: Entries = {}
    if listed or model.count(0, 0) < math.inf:
        entries["VEHICLES"] = len(order) if listed else model.count(0, 0)
    for keyword, name in ATTRIBUTES.items():
        if name in LIMITS and LIMITS[name] not in rules:
            continue
        values = [_finite(vehicles[position], name) for position in order]
        if len(set(values)) > 1:
            entries[f"{keyword}_SECTION"] = _numbered([value] for value in values)
        elif name == "max_duration" and "TimeWindows" not in rules and values[0]:
            entries["DISTANCE"] = values[0]  # the older keyword, which more programs read
        elif values[0] != Vehicle.DEFAULTS.get(name):
            entries[keyword] = values[0]
    if len(problem.depots) > 1:
        entries[DEPOTS] = _numbered([model.depot_of[position] + 1] for position in order)
    if "Skills" in rules:
        allowed = [_allowed(problem, vehicle) for vehicle in vehicles]
        entries[ALLOWED] = _numbered(allowed[position] for position in order)
    return entries


def types_as_listed(problem: Problem) -> list[int]:
    """List each vehicle's type. An unlimited type gets one vehicle for each customer."""
    counts = [model_of(problem).count(position, 0) for position in range(len(problem.fleet))]
    whole = [int(n) if n < math.inf else max(len(problem.customers), 1) for n in counts]
    require_few_vehicles(sum(whole))
    if not sum(whole):
        _refuse("a fleet of several types without any vehicle")
    order = [position for position, count in enumerate(whole) for _ in range(count)]
    positions = {vehicle.id: position for position, vehicle in enumerate(problem.fleet)}
    numbered = [positions[id] for _, id in sorted(types_by_number(problem).items())]
    return numbered if sorted(numbered) == order else order


def _allowed(problem: Problem, vehicle: Vehicle) -> list[float]:
    offered = in_period(vehicle.get("skills", ()), 0)
    return [
        node
        for node, customer in enumerate(problem.customers, start=len(problem.depots) + 1)
        if not missing_skills(in_period(customer.get("skills", ()), 0), offered)
    ]


def _value(entity: Entity, name: str, default: float | None) -> Any:
    return in_period(entity.get(name, entity.DEFAULTS.get(name, default)), 0)


def _finite(entity: Entity, name: str, default: float | None = None) -> float:
    value = _value(entity, name, default)
    if value is None or math.isinf(value):
        _refuse(f'{entity} without a finite "{name}"')
    return float(value)


def _numbered(rows: Rows) -> list[list[float]]:
    return [[number, *row] for number, row in enumerate(rows, start=1)]


def _lines(entries: Entries) -> Iterator[str]:
    for name, value in entries.items():
        if not isinstance(value, list):
            yield f"{name} : {value if isinstance(value, str) else _spelt([value])}".rstrip()
    for name, value in entries.items():
        if isinstance(value, list):
            yield name
            yield from map(_spelt, value)


def _spelt(numbers: Sequence[float]) -> str:
    """Write the numbers with every digit, so that reading them gives the same floats."""
    return " ".join(repr(number).removesuffix(".0") for number in numbers)
