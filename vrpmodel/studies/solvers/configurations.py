"""The solvers of a study, each with its label, options and budget."""

import inspect
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from vrpmodel.errors import InputError, brief
from vrpmodel.files.places import at
from vrpmodel.solving import own
from vrpmodel.solving.options import options_of, takes_function, validated
from vrpmodel.solving.registry import load
from vrpmodel.studies.fingerprints.keys import solver_key
from vrpmodel.studies.serialisation import packed
from vrpmodel.studies.settings import (
    LIMITS,
    amount,
    flag,
    listed,
    named_function,
    shown,
    swept,
    text,
    whole,
)
from vrpmodel.studies.solvers.file_solver import solver_in_file
from vrpmodel.studies.solvers.programs import Program, program_of

SET_BY_THE_STUDY = ("problem", "solver", "seed", "seeds", "threads", "start", "progress")
GRACE_SECONDS = 30.0
SECONDS_WITHOUT_A_LIMIT = 3600.0


@dataclass(frozen=True)
class Terms:
    """What a run is allowed. `target` stops it at the instance's reference."""

    limits: Mapping[str, float]
    target: bool = False
    timeout: float | None = None

    def under(self, settings: Mapping[str, Any]) -> "Terms":
        """These terms, overridden. The limits are replaced together, for they act together."""
        given = {key: value for key, value in settings.items() if value is not None}
        limits = {
            key: (amount if key == "seconds" else whole)(key, given[key])
            for key in LIMITS
            if key in given
        }
        return Terms(
            limits or self.limits,
            flag("target", given.get("target", self.target)),
            amount("timeout", given["timeout"]) if "timeout" in given else self.timeout,
        )

    @property
    def patience(self) -> float:
        """The seconds, compilation apart, after which a run counts as hung."""
        seconds = self.limits.get("seconds")
        return self.timeout or (2 * seconds + GRACE_SECONDS if seconds else SECONDS_WITHOUT_A_LIMIT)


@dataclass(frozen=True)
class Entrant:
    label: str
    solver: str | own.OwnSolver
    options: Mapping[str, Any]
    terms: Terms
    family: str = ""  # its label, without what a sweep adds
    swept: tuple[str, ...] = ()  # the names of options and limits

    @cached_property
    def sealed(self) -> tuple[str, bytes]:
        """Its key and its parcel, taken at one moment so that the one describes the other."""
        parcel = packed((self.solver, dict(self.options)))
        return solver_key(self.solver, self.options), parcel

    @cached_property
    def code(self) -> str:
        """What the settings of one solver have in common."""
        return solver_key(self.solver, {})

    def __str__(self) -> str:
        settings = {**self.options, **self.terms.limits, "target": self.terms.target or None}
        words = [f"{key}={shown(value)}" for key, value in settings.items() if value is not None]
        return " ".join([str(self.solver), *words])


def entrants_of(
    choices: Any, terms: Terms, folder: Path, key: str | None = "solvers"
) -> list[Entrant]:
    """A message says where in the list `key` a fault is."""
    entrants: list[Entrant] = []
    for position, choice in enumerate(listed("solvers", choices)):
        with at(f"{key}[{position}]" if key else "solver"):
            for entrant in _each(choice, terms, folder):
                require_new_label(entrant, entrants)
                entrants.append(entrant)
                _ = entrant.sealed
    return entrants


def require_new_label(entrant: Entrant, others: Iterable[Entrant]) -> None:
    if any(other.label == entrant.label for other in others):
        raise InputError(f'{brief(entrant.label)} is among the solvers twice. Give each a "label".')


def name_and_settings(choice: Any) -> tuple[Any, dict[str, Any]]:
    """A solver is given by its name, or by a mapping with that and more."""
    given = dict(choice) if isinstance(choice, Mapping) else {"name": choice}
    if "command" in given:
        return given.pop("name", None), given
    if "name" not in given:
        raise InputError(f'A solver needs a "name" or a "command", which {brief(choice)} lacks.')
    return given.pop("name"), given


def _each(choice: Any, terms: Terms, folder: Path) -> Iterator[Entrant]:
    name, given = name_and_settings(choice)
    program: dict[str, Any] = {
        key: given.pop(key) for key in ("command", "format") if key in given and "command" in choice
    }
    label = text("label", given.pop("label")) if "label" in given else name if program else None
    for key in given.keys() & SET_BY_THE_STUDY:
        raise InputError(f"{brief(key)} cannot be an option of a solver in a study.")
    names = tuple(key for key, value in given.items() if isinstance(value, list))
    for settings, _ in swept(given):
        options = {k: v for k, v in settings.items() if k not in (*LIMITS, "target", "timeout")}
        own = terms.under(settings)
        solver = (
            program_of(program, options, own.limits, folder, own.patience)
            if program
            else solver_named(name, folder)
        )
        if isinstance(solver, Program):
            own = replace(own, limits=solver.limits_among(own.limits))
        options = validated(solver, load(solver), with_functions(solver, options, folder))
        family = label_of(solver, label, {} if "local_search" in names else options)
        named = settings | {key: value for key, value in options.items() if callable(value)}
        words = "".join(f" {key}={shown(named[key])}" for key in names)
        yield Entrant(family + words, solver, options, own, family, names)


def solver_named(name: Any, folder: Path) -> str | own.OwnSolver:
    """A built-in one, a function, or what "file.py:function" names."""
    if isinstance(name, str) and (":" in name or name.endswith(".py")):
        name = solver_in_file(name, folder)
    solver: str | own.OwnSolver = own.solver(name) if inspect.isfunction(name) else name
    load(solver)
    return solver


def with_functions(
    solver: str | own.OwnSolver, options: Mapping[str, Any], folder: Path
) -> dict[str, Any]:
    """An option that takes a function may name it as "file.py:function"."""
    wanted = [
        name for name, own in options_of(load(solver)).items() if takes_function(own.annotation)
    ]
    return {
        key: named_function(value, folder)
        if key in wanted and isinstance(value, str) and ".py" in value
        else value
        for key, value in options.items()
    }


def label_of(name: object, label: str | None, options: Mapping[str, Any]) -> str:
    """What a table calls a solver. A hybrid never passes for the plain method."""
    if not options.get("local_search"):
        return str(name) if label is None else label
    if label == str(name):
        raise InputError(
            f"The label {brief(label)} would show a hybrid as the plain method. "
            f'Give another, or none for "{name}+ls".'
        )
    return f"{name}+ls" if label is None else label
