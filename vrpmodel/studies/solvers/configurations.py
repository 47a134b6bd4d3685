"""Solver configurations: each solver of a study with its label, options and stopping criteria."""

import inspect
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from vrpmodel.data.arguments import flag, positive, text, whole
from vrpmodel.errors import InputError, brief
from vrpmodel.files.places import at
from vrpmodel.solving import own
from vrpmodel.solving.fronts.registry import load_front_solver
from vrpmodel.solving.options import options_of, takes_function, validated
from vrpmodel.solving.registry import FRONT_SOLVERS, SOLVERS, load
from vrpmodel.solving.run import Solver
from vrpmodel.studies.fingerprints.keys import solver_key
from vrpmodel.studies.serialisation import serialised
from vrpmodel.studies.settings import LIMITS, listed, named_function, shown, swept
from vrpmodel.studies.solvers.file_solver import solver_in_file
from vrpmodel.studies.solvers.programs import ExternalProgram, program_of

SET_BY_THE_STUDY = (
    "problem",
    "solver",
    "seed",
    "seeds",
    "threads",
    "start",
    "progress",
    "objectives",
)
GRACE_SECONDS = 30.0
SECONDS_WITHOUT_A_LIMIT = 3600.0
NO_TARGET = '"target" is one cost, so it cannot end the search for a front. Leave it out.'


@dataclass(frozen=True)
class StoppingCriteria:
    """These say when a run stops. `target` stops it at the instance's reference value."""

    limits: Mapping[str, float]
    target: bool = False
    timeout: float | None = None

    def overridden_by(self, settings: Mapping[str, Any]) -> "StoppingCriteria":
        """Return a copy with these settings. Giving any limit replaces all the limits."""
        given = {key: value for key, value in settings.items() if value is not None}
        limits = {
            key: (positive if key == "seconds" else whole)(key, given[key])
            for key in LIMITS
            if key in given
        }
        return StoppingCriteria(
            limits or self.limits,
            flag("target", given.get("target", self.target)),
            positive("timeout", given["timeout"]) if "timeout" in given else self.timeout,
        )

    @property
    def kill_after(self) -> float:
        """A run is killed as hung after this many seconds, not counting compilation."""
        seconds = self.limits.get("seconds")
        return self.timeout or (2 * seconds + GRACE_SECONDS if seconds else SECONDS_WITHOUT_A_LIMIT)


@dataclass(frozen=True)
class SolverConfig:
    label: str
    solver: str | own.OwnSolver
    options: Mapping[str, Any]
    criteria: StoppingCriteria
    family: str = ""  # its label, without what a sweep adds
    swept: tuple[str, ...] = ()  # the names of options and limits
    group: str = SOLVERS  # of the entry points among which a name is looked up

    @cached_property
    def key_and_pickle(self) -> tuple[str, bytes]:
        """The key and the pickle are computed together, so that the key describes what is run."""
        pickled = serialised((self.solver, dict(self.options)))
        return solver_key(self.solver, self.options, self.group), pickled

    @cached_property
    def code(self) -> str:
        """This key identifies the solver without its options."""
        return solver_key(self.solver, {}, self.group)

    def __str__(self) -> str:
        settings = {**self.options, **self.criteria.limits, "target": self.criteria.target or None}
        words = [f"{key}={shown(value)}" for key, value in settings.items() if value is not None]
        return " ".join([str(self.solver), *words])


def group_for(objectives: object) -> str:
    """Return the group of entry points that has the solvers for these objectives, or for cost."""
    return SOLVERS if objectives is None else FRONT_SOLVERS


def load_solver(name: str | own.OwnSolver, group: str) -> Solver:
    return load_front_solver(name) if group == FRONT_SOLVERS else load(name)


def configs_of(
    choices: Any, criteria: StoppingCriteria, folder: Path, group: str, key: str | None = "solvers"
) -> list[SolverConfig]:
    """Expand the solvers into configurations. An error names its position in the list `key`."""
    configs: list[SolverConfig] = []
    for position, choice in enumerate(listed("solvers", choices)):
        with at(f"{key}[{position}]" if key else "solver"):
            for config in _each(choice, criteria, folder, group):
                require_new_label(config, configs)
                configs.append(config)
                _ = config.key_and_pickle
    return configs


def require_new_label(config: SolverConfig, others: Iterable[SolverConfig]) -> None:
    if any(other.label == config.label for other in others):
        raise InputError(f'{brief(config.label)} is among the solvers twice. Give each a "label".')


def name_and_settings(choice: Any) -> tuple[Any, dict[str, Any]]:
    """A solver is given by its name, or by a mapping with that and more."""
    given = dict(choice) if isinstance(choice, Mapping) else {"name": choice}
    if "command" in given:
        return given.pop("name", None), given
    if "name" not in given:
        raise InputError(f'A solver needs a "name" or a "command", which {brief(choice)} lacks.')
    return given.pop("name"), given


def _each(
    choice: Any, criteria: StoppingCriteria, folder: Path, group: str
) -> Iterator[SolverConfig]:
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
        stopping = criteria.overridden_by(settings)
        if stopping.target and group == FRONT_SOLVERS:
            raise InputError(NO_TARGET)
        solver = (
            program_of(program, options, stopping.limits, folder, stopping.kill_after)
            if program
            else solver_named(name, folder, group)
        )
        if isinstance(solver, ExternalProgram):
            stopping = replace(stopping, limits=solver.limits_among(stopping.limits))
        options = with_functions(solver, options, folder, group)
        options = validated(solver, load(solver, group), options)
        family = label_of(solver, label, {} if "local_search" in names else options)
        named = settings | {key: value for key, value in options.items() if callable(value)}
        words = "".join(f" {key}={shown(named[key])}" for key in names)
        yield SolverConfig(family + words, solver, options, stopping, family, names, group)


def solver_named(name: Any, folder: Path, group: str) -> str | own.OwnSolver:
    """Resolve a built-in solver's name, a function, or "file.py:function"."""
    if isinstance(name, str) and (":" in name or name.endswith(".py")):
        name = solver_in_file(name, folder)
    solver: str | own.OwnSolver = own.solver(name) if inspect.isfunction(name) else name
    load_solver(solver, group)
    return solver


def with_functions(
    solver: str | own.OwnSolver, options: Mapping[str, Any], folder: Path, group: str
) -> dict[str, Any]:
    """An option that takes a function may name it as "file.py:function"."""
    wanted = [
        name
        for name, option in options_of(load(solver, group)).items()
        if takes_function(option.annotation)
    ]
    return {
        key: named_function(value, folder)
        if key in wanted and isinstance(value, str) and ".py" in value
        else value
        for key, value in options.items()
    }


def label_of(name: object, label: str | None, options: Mapping[str, Any]) -> str:
    """Return a solver's label in tables. With local search added, it must differ from the name."""
    if not options.get("local_search"):
        return str(name) if label is None else label
    if label == str(name):
        raise InputError(
            f"The label {brief(label)} would show a hybrid as the plain method. "
            f'Give another, or none for "{name}+ls".'
        )
    return f"{name}+ls" if label is None else label
