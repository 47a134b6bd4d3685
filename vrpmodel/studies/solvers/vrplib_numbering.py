"""Translating a plan from the numbering of a VRPLIB file back to the ids of the problem."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

from vrpmodel.data.entities import Id
from vrpmodel.files.read import read
from vrpmodel.files.vrplib.writer import types_as_listed
from vrpmodel.problem.problem import Problem


def as_numbered(file: Path, problem: Problem) -> Problem:
    """Return the problem as a reader of its VRPLIB file sees it."""
    is_matrix = b"EDGE_WEIGHT_SECTION" in file.read_bytes()
    return read(file, rounding=None if is_matrix else problem.rounding)


def by_id(
    routes: Sequence[Mapping[str, Any]], numbered: Problem, problem: Problem
) -> list[dict[str, Any]]:
    """Return the routes of `numbered`, with the ids of the customers and vehicles of `problem`."""
    ids = {seen.id: c.id for seen, c in zip(numbered.customers, problem.customers, strict=True)}
    vehicles = _vehicles(numbered, problem)
    return [
        {
            **route,
            "stops": [ids[stop] for stop in route["stops"]],
            "vehicle": next(vehicles[route["vehicle"]]),
        }
        for route in routes
    ]


def _vehicles(numbered: Problem, problem: Problem) -> Mapping[Id, Iterator[Id]]:
    """The file merges equal types. Map each merged type to its vehicles' original types in turn."""
    if len(problem.fleet) == 1:
        return defaultdict(lambda: cycle([problem.fleet[0].id]))
    listed = [problem.fleet[position].id for position in types_as_listed(problem)]
    everyone = range(1, len(listed) + 1)
    return {
        vehicle.id: cycle([listed[int(number) - 1] for number in vehicle.get("numbers", everyone)])
        for vehicle in numbered.fleet
    }
