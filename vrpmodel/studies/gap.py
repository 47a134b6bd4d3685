"""`vm.gap`: heuristics, over several seeds, against the optimum or else a lower bound."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from vrpmodel.data.arguments import require
from vrpmodel.data.attributes import AMOUNT
from vrpmodel.errors import InputError, UnsupportedError, brief
from vrpmodel.front_door import solve
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.options import STOPPING_OPTIONS, validated
from vrpmodel.solving.own import OwnSolver
from vrpmodel.solving.registry import load
from vrpmodel.solving.results.result import Result
from vrpmodel.solving.run import Progress
from vrpmodel.studies.gap_report import GapReport, Runs, best_of
from vrpmodel.studies.references.reference import Reference
from vrpmodel.studies.references.sources import from_result
from vrpmodel.studies.settings import LIMITS, seeds_of
from vrpmodel.studies.solvers.configurations import (
    SolverConfig,
    StoppingCriteria,
    label_of,
    name_and_settings,
    require_new_label,
)

Choice = str | OwnSolver | Mapping[str, Any]

DEFAULT_SECONDS = 2.0
BUDGET = ("seconds", "iterations", "threads", *STOPPING_OPTIONS)


def gap(
    problem: Problem,
    solvers: Choice | Iterable[Choice] = "heuristic",
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    seeds: int | Iterable[int] = 5,
    threads: int | None = None,
    reference: Choice = "exact",
    exact_seconds: float = 60.0,
    progress: Callable[[str, Progress], None] | None = None,
) -> GapReport:
    """Run each solver once for each seed, then `reference` from the best plan that they found.

    A solver is a name, or a mapping such as `{"name": "lns", "label": "quick", "stall": 500}`
    whose other keys are its options. `seconds` and `iterations` limit each run; without a limit it
    takes 2 seconds. `seeds` is a count, from 0 on, or a list. Ctrl-C returns the runs so far.
    """
    model_of(problem)
    configs = _configs(solvers, {"seconds": seconds, "iterations": iterations, "threads": threads})
    require("exact_seconds", exact_seconds, AMOUNT)
    exact_solver = _config(reference, {"seconds": exact_seconds})
    rounds = list(product(seeds_of(seeds), configs))
    results: dict[str, list[Result]] = {config.label: [] for config in configs}

    def run(config: SolverConfig, title: str, **arguments: Any) -> Result:
        listener = partial(progress, title) if progress else None
        return solve(problem, config.solver, progress=listener, **_settings(config), **arguments)

    def report(reference: Reference, proof: Result | None, interrupted: bool) -> GapReport:
        best = best_of(
            [*filter(None, [proof]), *(r for of_solver in results.values() for r in of_solver)]
        )
        if best and model_of(problem).ranks_by_routes:
            reference = replace(reference, routes=len(best.routes))
        runs = {
            e.label: Runs(str(e.solver), _settings(e), results[e.label], reference) for e in configs
        }
        return GapReport(problem, runs, reference, proof, interrupted)

    try:
        # Seed by seed, so that an early stop leaves every solver about as many runs.
        for number, (seed, config) in enumerate(rounds, start=1):
            title = f"{config.label}, seed {seed} (run {number} of {len(rounds)})"
            results[config.label].append(result := run(config, title, seed=seed))
            if result.interrupted:
                raise KeyboardInterrupt
        best = best_of(result for of_solver in results.values() for result in of_solver)
        try:
            proof = run(exact_solver, f"{exact_solver.label}, for the reference", start=best)
        except UnsupportedError as error:
            return report(Reference(note=str(error)), None, False)
    except KeyboardInterrupt:
        return report(Reference(note="It was stopped before the proof."), None, True)
    return report(from_result(proof, best), proof, proof.interrupted)


def _configs(solvers: Any, budget: dict[str, Any]) -> list[SolverConfig]:
    several = isinstance(solvers, Iterable) and not isinstance(solvers, str | Mapping)
    configs: list[SolverConfig] = []
    for choice in solvers if several else [solvers]:
        require_new_label(config := _config(choice, budget), configs)
        configs.append(config)
    if not configs:
        raise InputError('A gap needs at least one solver, such as "heuristic".')
    return configs


def _config(choice: Any, budget: dict[str, Any]) -> SolverConfig:
    name, given = name_and_settings(choice)
    if "command" in given:
        raise InputError('A "command" can be a solver in a study, but not in a gap.')
    label = label_of(name, str(given.pop("label")) if "label" in given else None, given)
    options = {key: value for key, value in given.items() if key not in BUDGET}
    for key in options:
        if key in inspect.signature(solve).parameters:
            raise InputError(f"{brief(key)} cannot be an option of {label} in a gap.")
    validated(name, load(name), options)
    settings = {key: value for key, value in {**budget, **given}.items() if value is not None}
    if not any(key in settings for key in LIMITS):
        settings["seconds"] = DEFAULT_SECONDS
    limits = {key: settings.pop(key) for key in BUDGET if key in settings}
    return SolverConfig(label, name, settings, StoppingCriteria(limits))


def _settings(config: SolverConfig) -> dict[str, Any]:
    return {**config.criteria.limits, **config.options}
