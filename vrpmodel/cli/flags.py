"""The flags that several commands share."""

from __future__ import annotations

import json
import os
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import vrpmodel as vm
from vrpmodel.cli.streams import tell
from vrpmodel.errors import InputError, brief

if TYPE_CHECKING:
    from vrpmodel.problem.problem import Problem

HAVE_FLAGS = ("solver", "seconds", "iterations", "seed", "threads")
NOT_OPTIONS = ("problem", "progress", "name", "label", "objectives")


def add_problem(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="JSON, a benchmark file, CSV or xlsx")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add = parser.add_argument_group("reading the problem").add_argument
    add("--fleet", metavar="FILE", help="for a spreadsheet of orders: one of the vehicles")
    add("--facilities", metavar="FILE", help="for a spreadsheet: one of the facilities")
    add("--distance", metavar="NAME", help="for a spreadsheet: a metric, or a matrix file")
    add("--rounding", metavar="NAME", help="of computed distances: none, nearest or trunc1")
    add("--customers", metavar="N", type=int, help="keep the first N customers")
    add("--max-routes", metavar="K", type=int, help="at most K routes, for a fleet of one type")
    add("--rules", metavar="FILE.py", action="append", help="run this file for its constraints")
    add("--constraint", metavar="NAME", action="append", help="add one, such as FewestVehicles")
    add("--ignore", metavar="NAME", action="append", help="an attribute that may stay unread")


def add_budget(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--seconds", metavar="S", type=float, help="time limit of a run, compilation apart")
    add("--iterations", metavar="N", type=int, help="iteration limit of a run")
    add("--seed", metavar="N", type=int, default=0, help="the (first) random seed; default 0")
    add("--threads", metavar="N", type=int, help="how many threads a solver may use")
    add("--option", metavar="KEY=VALUE", action="append", default=[], help="a solver's option")


def add_objectives(parser: ArgumentParser, meaning: str, *, required: bool = False) -> None:
    parser.add_argument(
        "--objective",
        dest="objectives",
        metavar="NAME",
        nargs="+",
        action="extend",
        required=required,
        help=meaning,
    )


def read_problem(arguments: Namespace) -> Problem:
    from vrpmodel.problem.problem import origin_of

    problem = vm.read(
        arguments.file,
        rounding=arguments.rounding,
        customers=arguments.customers,
        max_routes=arguments.max_routes,
        rules=arguments.rules,
        fleet=arguments.fleet,
        distance=arguments.distance,
        facilities=arguments.facilities,
        constraints=arguments.constraint,
        ignore=[name for names in arguments.ignore or () for name in names.split(",")],
    )
    if getattr(arguments, "json", True) and (note := origin_of(problem).note):
        tell(f"note: {note}")  # without --json, the heading shows the note
    return problem


def inputs(arguments: Namespace) -> list[str]:
    """Return the files that the problem is read from."""
    named = [arguments.file, arguments.fleet, arguments.facilities, arguments.distance]
    return [name for name in (*named, *(arguments.rules or [])) if name]


def budget(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("seconds", "iterations", "threads")}


def options(arguments: Namespace) -> dict[str, Any]:
    """Parse each --option. A value is read as JSON if it is valid JSON, and else as text."""
    parsed: dict[str, Any] = {}
    for item in arguments.option:
        key, equals, value = (part.strip() for part in item.partition("="))
        if not key or not equals:
            raise InputError(f"--option takes KEY=VALUE, not {brief(item)}.")
        if key in HAVE_FLAGS or key in NOT_OPTIONS:
            advice = f" Use --{key}." if key in HAVE_FLAGS else ""
            raise InputError(f"{key} is not an option.{advice}")
        if key in parsed:
            raise InputError(f"The option {key} is given twice. Keep one.")
        try:
            # Python's spelling of true and false would otherwise be text, and so always true.
            parsed[key] = json.loads(value.lower() if value in ("True", "False") else value)
        except (ValueError, RecursionError):
            parsed[key] = value
    return parsed


def solver_and_options(
    name: str, arguments: Namespace, front_objectives: list[str] | None = None
) -> tuple[Any, dict[str, Any]]:
    """The solver, and an operator among its options, may be named as FILE.py:FUNCTION."""
    from vrpmodel.studies.solvers.configurations import group_for, solver_named, with_functions

    given = options(arguments)
    if not any(".py" in str(word) for word in (name, *given.values())):
        return name, given
    solver = solver_named(name, Path(), group := group_for(front_objectives))
    return solver, with_functions(solver, given, Path(), group)


def require_spared(output: Path, inputs: Iterable[str]) -> None:
    for path in map(os.path.expanduser, inputs):
        if os.path.exists(output) and os.path.exists(path) and output.samefile(path):
            raise InputError(f"{output} is an input, and would be overwritten. Name another file.")
