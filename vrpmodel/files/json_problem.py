"""The JSON problem file, which mirrors `Problem`."""

import math
from typing import Any

from vrpmodel.arrays import Floats
from vrpmodel.data.attributes import PerScenario, is_whole
from vrpmodel.data.entities import Customer, Depot, Entity, Facility, Vehicle, attributes_of
from vrpmodel.errors import InputError, brief, suggestion
from vrpmodel.files import json_text
from vrpmodel.files.benchmarks import time_dependent
from vrpmodel.files.json_values import Encoder, decoded, decoded_constraint
from vrpmodel.files.limits import MAX_PLACES
from vrpmodel.files.places import at
from vrpmodel.files.rules import Classes
from vrpmodel.problem.problem import Problem

VERSION = 3
ENTITIES: dict[str, type[Entity]] = {"depots": Depot, "customers": Customer, "fleet": Vehicle}
AS_GIVEN = ("name", "distance", "rounding", "duration", "matrices", "facilities_in_a_row", "ignore")
KEYS = ("version", *ENTITIES, *AS_GIVEN, "constraints", "facilities")

recognises = json_text.recognises


def parse(text: str, rules: Classes) -> dict[str, Any]:
    _require_few_ids(text)
    data = json_text.parse(text)
    if time_dependent.is_plans(data):
        raise InputError("These are plans, where a problem is expected.")
    if time_dependent.is_instance(data):
        return time_dependent.arguments(data)
    _require_known_keys(data)
    arguments = {key: data[key] for key in AS_GIVEN if data.get(key) is not None}
    for key in ("distance", "duration"):
        if isinstance(data.get(key), dict) and list(data[key]) == ["per_scenario"]:
            with at(key):
                arguments[key] = _by_scenario(data[key]["per_scenario"])
    for key in (*ENTITIES, "facilities", "constraints"):
        arguments[key] = []
        for position, row in enumerate(_rows(data, key)):
            with at(f"{key}[{position}]"):
                kind = Facility if key == "facilities" else ENTITIES.get(key)
                item = _entity(kind, row) if kind else decoded_constraint(row, rules)
            arguments[key].append(item)
    return _migrated(arguments) if data.get("version", VERSION) < 3 else arguments


def _migrated(arguments: dict[str, Any]) -> dict[str, Any]:
    """Give a file of version 1 or 2 the meaning that it had then.

    Unread attributes are known only once the problem is made, so `read` deals with those.
    """
    if arguments["facilities"]:
        arguments.setdefault("facilities_in_a_row", 1)
    has_matrices = all(vehicle.get("distance_matrix") is not None for vehicle in arguments["fleet"])
    if has_matrices or not isinstance(arguments.get("distance", ""), str):
        arguments.pop("rounding", None)  # it had no effect
    return arguments | {"ignores_unread": True}


def render(problem: Problem) -> str:
    encoder = Encoder()
    data: dict[str, Any] = {"version": VERSION, "name": problem.name}
    for key in ENTITIES:
        data[key] = [_row(entity, encoder) for entity in getattr(problem, key)]
    if problem.facilities:
        data["facilities"] = [_row(facility, encoder) for facility in problem.facilities]
    if problem.facilities_in_a_row is not None:
        data["facilities_in_a_row"] = problem.facilities_in_a_row
    data["distance"] = _legs(problem.distance)
    data["rounding"] = problem.rounding
    if problem.duration is not None:
        data["duration"] = _legs(problem.duration)
    if problem.matrices:
        data["matrices"] = {name: _legs(matrix) for name, matrix in problem.matrices.items()}
    data["constraints"] = encoder.constraints(problem.constraints)
    if problem.ignore:
        data["ignore"] = list(problem.ignore)
    return json_text.render(data)


def _require_few_ids(text: str) -> None:
    """Parsing takes many times a file's size in memory, so the records are counted before."""
    if (count := text.count('"id"')) > MAX_PLACES:
        raise InputError(
            f"There are {count:,} ids, and the limit is {MAX_PLACES:,} "
            "for depots, customers and vehicle types together."
        )


def _require_known_keys(data: Any) -> None:
    if not isinstance(data, dict):
        raise InputError('A problem is a JSON object with "depots", "customers" and "fleet".')
    version = data.get("version", VERSION)
    if not is_whole(version) or not 1 <= version <= VERSION:
        later = is_whole(version) and version > VERSION
        raise InputError(
            f"The file has version {brief(version)}, and this vrpmodel reads 1 to {VERSION}."
            + (" Upgrade vrpmodel." if later else "")
        )
    if version == 1 and data.get("facilities"):
        raise InputError('A problem with facilities has "version": 2 or 3, or states none.')
    if "routes" in data and "customers" not in data:
        raise InputError("This is a plan, where a problem is expected.")
    for key in data:
        if key not in KEYS:
            raise InputError(f"A problem has no key {brief(key)}. {suggestion(key, KEYS)}")
    for key in ENTITIES:
        if data.get(key) is None:
            raise InputError(f'The problem lacks "{key}", a list of objects.')


def _rows(data: dict[str, Any], key: str) -> list[Any]:
    rows = [] if data.get(key) is None else data[key]
    if not isinstance(rows, list):
        raise InputError(f'"{key}" must be a list of objects, not {brief(rows)}.')
    return rows


def _entity(kind: type[Entity], row: Any) -> Entity:
    if not isinstance(row, dict) or "id" not in row:
        raise InputError(f'Expected an object with an "id", not {brief(row)}.')
    attributes = {name: decoded(value) for name, value in row.items()}
    if is_whole(attributes["id"]):
        attributes["id"] = int(attributes["id"])
    return kind(**attributes)


def _row(entity: Entity, encoder: Encoder) -> dict[str, Any]:
    row = {"id": entity.id}
    for name, value in attributes_of(entity).items():
        with at(f"{brief(name)} of {entity}"):
            row[name] = encoder.value(value)
    return row


def _by_scenario(matrices: Any) -> PerScenario:
    if not isinstance(matrices, list):
        raise InputError(f'"per_scenario" takes a list of matrices, not {brief(matrices)}.')
    return PerScenario(matrices)


def _legs(legs: str | Floats | PerScenario) -> Any:
    if isinstance(legs, PerScenario):
        return {"per_scenario": [_legs(matrix) for matrix in legs.values]}
    if isinstance(legs, str):
        return legs
    return [[None if entry == math.inf else entry for entry in row] for row in legs.tolist()]
