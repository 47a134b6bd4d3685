"""`vm.gap`: heuristics, over several seeds, against the optimum or else a lower bound."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from vrpmodel.data.attributes import AMOUNT, frozen
from vrpmodel.errors import InputError, UnsupportedError, brief
from vrpmodel.front_door import solve
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.options import STOPPING_OPTIONS, validated
from vrpmodel.solving.own import OwnSolver
from vrpmodel.solving.registry import load
from vrpmodel.solving.result import Result
from vrpmodel.solving.run import Progress
from vrpmodel.studies.gap_report import GapReport, Runs, best_of
from vrpmodel.studies.references.reference import Reference
from vrpmodel.studies.references.sources import from_result
from vrpmodel.studies.settings import LIMITS, seeds_of
from vrpmodel.studies.solvers.configurations import (
    Entrant,
    Terms,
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
    entrants = _entrants(
        solvers, {"seconds": seconds, "iterations": iterations, "threads": threads}
    )
    if not AMOUNT.admits(frozen(exact_seconds)):
        raise InputError(
            f"exact_seconds is {brief(exact_seconds)}, but must be a number, 0 or more."
        )
    prover = _entrant(reference, {"seconds": exact_seconds})
    rounds = list(product(seeds_of(seeds), entrants))
    results: dict[str, list[Result]] = {entrant.label: [] for entrant in entrants}

    def run(entrant: Entrant, title: str, **arguments: Any) -> Result:
        listener = partial(progress, title) if progress else None
        return solve(problem, entrant.solver, progress=listener, **_settings(entrant), **arguments)

    def report(reference: Reference, proof: Result | None, interrupted: bool) -> GapReport:
        best = best_of([*filter(None, [proof]), *(r for own in results.values() for r in own)])
        if best and model_of(problem).rules.fewest_routes:
            reference = replace(reference, routes=len(best.routes))
        runs = {
            e.label: Runs(str(e.solver), _settings(e), results[e.label], reference)
            for e in entrants
        }
        return GapReport(problem, runs, reference, proof, interrupted)

    try:
        # Seed by seed, so that an early stop leaves every solver about as many runs.
        for number, (seed, entrant) in enumerate(rounds, start=1):
            title = f"{entrant.label}, seed {seed} (run {number} of {len(rounds)})"
            results[entrant.label].append(result := run(entrant, title, seed=seed))
            if result.interrupted:
                raise KeyboardInterrupt
        best = best_of(result for own in results.values() for result in own)
        try:
            proof = run(prover, f"{prover.label}, for the reference", start=best)
        except UnsupportedError as error:
            return report(Reference(note=str(error)), None, False)
    except KeyboardInterrupt:
        return report(Reference(note="It was stopped before the proof."), None, True)
    return report(from_result(proof, best), proof, proof.interrupted)


def _entrants(solvers: Any, budget: dict[str, Any]) -> list[Entrant]:
    several = isinstance(solvers, Iterable) and not isinstance(solvers, str | Mapping)
    entrants: list[Entrant] = []
    for choice in solvers if several else [solvers]:
        require_new_label(entrant := _entrant(choice, budget), entrants)
        entrants.append(entrant)
    if not entrants:
        raise InputError('A gap needs at least one solver, such as "heuristic".')
    return entrants


def _entrant(choice: Any, budget: dict[str, Any]) -> Entrant:
    name, given = name_and_settings(choice)
    if "command" in given:
        raise InputError('A "command" can be a solver in a study, but not in a gap.')
    label = label_of(name, str(given.pop("label")) if "label" in given else None, given)
    own = {key: value for key, value in given.items() if key not in BUDGET}
    for key in own:
        if key in inspect.signature(solve).parameters:
            raise InputError(f"{brief(key)} cannot be an option of {label} in a gap.")
    validated(name, load(name), own)
    settings = {key: value for key, value in {**budget, **given}.items() if value is not None}
    if not any(key in settings for key in LIMITS):
        settings["seconds"] = DEFAULT_SECONDS
    limits = {key: settings.pop(key) for key in BUDGET if key in settings}
    return Entrant(label, name, settings, Terms(limits))


def _settings(entrant: Entrant) -> dict[str, Any]:
    return {**entrant.terms.limits, **entrant.options}
