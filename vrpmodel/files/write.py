"""`vm.write`: a problem or a result to a file, in the format that its extension names."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from vrpmodel.errors import InputError
from vrpmodel.files import json_problem, json_text
from vrpmodel.files.atomic import write_atomically
from vrpmodel.files.places import PathLike, as_path, at
from vrpmodel.files.tables import plans
from vrpmodel.files.tex import document
from vrpmodel.files.vrplib import sol
from vrpmodel.files.vrplib import writer as vrplib_writer
from vrpmodel.fronts.front import Front
from vrpmodel.problem.problem import Problem
from vrpmodel.solving.results.result import Result

Renderer = Callable[[Any], str | bytes]


def _as_json(thing: Result | Front) -> str:
    return json_text.render(json_text.strict(thing.to_dict()))


RENDERERS: Mapping[type, Mapping[str, Renderer]] = {
    Problem: {".json": json_problem.render, ".vrp": vrplib_writer.render, ".tex": document.render},
    Result: {
        ".json": _as_json,
        ".sol": sol.render,
        ".csv": plans.render_csv,
        ".xlsx": plans.render_xlsx,
    },
    Front: {".json": _as_json, ".csv": plans.render_front_csv},
}


def write(thing: Problem | Result | Front, path: PathLike) -> None:
    """Save a problem as .json or .vrp, or a result as .json, .sol, .csv or .xlsx.

    A front is saved as .json, or its values as .csv.
    A problem saved as .tex is its formulation, as a paper states it. A failure changes no file,
    and a result without a feasible plan replaces none.
    """
    path = as_path(path)
    render = renderer(type(thing), path)
    with at(path):
        if isinstance(thing, Result | Front) and not thing.feasible and path.is_file():
            raise InputError(
                "The result has no feasible plan, so this file is left as it was. "
                "Name a new file, or delete this one first."
            )
        text = render(thing)
    write_atomically(path, text)


def renderer(kind: type, path: Path) -> Renderer:
    for known, by_extension in RENDERERS.items():
        if issubclass(kind, known):
            if path.suffix.lower() not in by_extension:
                raise InputError(
                    f"{path}: A {known.__name__.lower()} is saved as {' or '.join(by_extension)}. "
                    "End the name so."
                )
            return by_extension[path.suffix.lower()]
    raise InputError(f"vm.write takes a Problem, Result or Front and a path, not {kind.__name__}.")
