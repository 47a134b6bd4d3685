"""A solver's options, tuned by Optuna on training instances and then judged on others.

Every run is stored, and the sampler is seeded. So a tuning that was stopped proposes the same
settings again, finds their runs, and goes on.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from statistics import fmean
from typing import Any

from vrpmodel.datasets.folder import data_folder
from vrpmodel.errors import InputError, brief
from vrpmodel.files.places import PathLike, as_path
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.bounds import gap_to
from vrpmodel.solving.options import options_of
from vrpmodel.solving.registry import load
from vrpmodel.studies.entrants import Entrant, Terms, entrants_of
from vrpmodel.studies.folders import Folders
from vrpmodel.studies.instances import Instance, instances_of
from vrpmodel.studies.jobs import Record
from vrpmodel.studies.reference import Reference
from vrpmodel.studies.references import feasible_cost
from vrpmodel.studies.results import StudyResult
from vrpmodel.studies.running import Runner, job_of
from vrpmodel.studies.search_space import Range, extremes, space_of, suggested
from vrpmodel.studies.study import Study, running
from vrpmodel.studies.toml_file import made_from, toml_value
from vrpmodel.studies.values import LIMITS, seeds_of, whole
from vrpmodel.text.terminal import literal, percent

WORST = 1.0  # the score of a run without a feasible plan, and the most that any run scores
ROUTE_SCORE = 0.5  # of one more route, where the fewest come first


@dataclass(frozen=True)
class Tuned:
    """A score is the mean relative excess over each instance's first mean cost. Less is better."""

    solver: dict[str, Any]  # as a study's file gives one
    score: float
    default_score: float | None  # None where an option has no default
    trials: int
    test: StudyResult

    @property
    def test_gaps(self) -> str:
        """Each solver's mean gap to the reference, or else to the best cost found."""
        rows = [row for row in self.test.rows if row["cost"] is not None]
        gaps: dict[str, list[float]] = {}
        has_references = all(row["gap"] is not None for row in rows)
        for row in rows:
            best = min(own["cost"] for own in rows if own["instance"] == row["instance"])
            gap = row["gap"] if has_references else gap_to(best, row["cost"])
            gaps.setdefault(row["solver"], []).append(gap or 0.0)
        means = ", ".join(f"{literal(label)} {percent(fmean(own))}" for label, own in gaps.items())
        return f"Mean gap to the {'reference' if has_references else 'best cost found'}: {means}."

    @property
    def lines(self) -> str:
        return f"solvers = [\n    {toml_value(self.solver)},\n]"


class Tuning:
    """`training` and `test` are as a study's `instances`, and the rest as its other settings."""

    def __init__(
        self,
        solver: Any,
        options: Any,
        training: Any,
        test: Any,
        *,
        trials: int = 50,
        seeds: Any = 3,
        test_seeds: Any = 5,
        seed: int = 0,
        seconds: float | None = None,
        iterations: int | None = None,
        evaluations: int | None = None,
        stall: int | None = None,
        timeout: float | None = None,
        reference: PathLike | None = "none",
        exact_seconds: float = 60.0,
        data: PathLike | None = None,
        out: PathLike = "tuning",
        title: str = "Tuning",
        folder: PathLike = ".",
    ) -> None:
        self._home, self._space = as_path(folder), space_of(options)
        self._solver = dict(solver) if isinstance(solver, Mapping) else {"name": solver}
        self._trials, self._seed = (
            whole("trials", trials, 1, 100_000),
            whole("seed", seed, 0, 2**32 - 1),
        )
        self._seeds, self._out = seeds_of(seeds), self._home / as_path(out)
        limits: dict[str, Any] = {
            "seconds": seconds,
            "iterations": iterations,
            "evaluations": evaluations,
            "stall": stall,
            "timeout": timeout,
        }
        self._terms = Terms({}).under(limits)
        self._has_defaults = self._checked_options()
        folders = Folders(self._home, data_folder() if data is None else self._home / as_path(data))
        self._training = instances_of(training, folders, None, "training")
        _require_apart(self._training, instances_of(test, folders, None, "test"))
        self._test = partial(
            Study,
            instances=test,
            seeds=test_seeds,
            reference=reference,
            exact_seconds=exact_seconds,
            data=data,
            out=out,
            title=title,
            folder=folder,
            **limits,
        )
        self._test(solvers="lns")  # its settings are checked before any run

    @classmethod
    def read(cls, path: PathLike, **changes: Any) -> "Tuning":
        return made_from(cls, path, changes, needed=("solver", "options", "training", "test"))

    def run(
        self,
        jobs: int | None,
        scheduler: str | None,
        retry: bool,
        tell: Callable[[int, float], None],
    ) -> Tuned:
        """`tell` is given the number of trials made, and the best score so far."""
        import optuna

        optuna.logging.set_verbosity(optuna.logging.WARNING)
        search = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=self._seed))
        scores: list[tuple[float, dict[str, Any]]] = []
        with running(self._home, self._out, jobs, scheduler, retry) as (_, runner):
            scorer = _Scorer(runner, self._training, self._seeds)
            if self._has_defaults:
                scores.append((scorer.score(self._entrant({})), {}))
            for number in range(1, self._trials + 1):
                setting = suggested(trial := search.ask(), self._space)
                scores.append((scorer.score(self._entrant(setting)), setting))
                search.tell(trial, scores[-1][0])
                tell(number, min(score for score, _ in scores))
        scorer.require_a_plan()
        score, best = min(scores, key=lambda own: own[0])
        family = self._entrant(best).family
        tuned = {**self._solver, **_unswept(best), "label": f"{family}-tuned"}
        solvers = [self._solver] * self._has_defaults + [tuned] * bool(best)
        test = self._test(solvers=solvers).run(jobs=jobs, scheduler=scheduler, retry=retry)
        default = scores[0][0] if self._has_defaults else None
        return Tuned(solvers[-1], score, default, self._trials, test)

    def _entrant(self, setting: Mapping[str, Any]) -> Entrant:
        (entrant,) = entrants_of(
            [{**self._solver, **_unswept(setting)}], self._terms, self._home, None
        )
        return entrant

    def _checked_options(self) -> bool:
        """Gives whether the solver can run without any of them."""
        for name, value in self._solver.items():
            if name in self._space or (
                isinstance(value, list) and len(value) != 1 and name != "command"
            ):
                raise InputError(
                    f'The solver must have one value for {brief(name)}, or "options" its range.'
                )
        for name in self._space.keys() & {*LIMITS, "name", "label", "command", "timeout", "target"}:
            raise InputError(f"{brief(name)} is no option of the solver, and cannot be tuned.")
        settings = extremes(self._space)
        some = {name: value for own in settings for name, value in own.items()}
        for setting in settings:
            entrant = self._entrant(some | setting)
        if not entrant.terms.limits:
            raise InputError(f"Tuning needs a limit for each run: one of {', '.join(LIMITS)}.")
        known = options_of(load(entrant.solver))
        for name, own in self._space.items():  # low = 0 and high = 1 are not just those two
            if isinstance(own, Range) and isinstance(entrant.options[name], float):
                self._space = {**self._space, name: own._replace(low=float(own.low))}
        return all(
            name in known and known[name].default is not known[name].empty for name in self._space
        )


class _Scorer:
    """An instance's costs count from the mean of the first setting that has a plan for it."""

    def __init__(self, runner: Runner, instances: Sequence[Instance], seeds: Sequence[int]) -> None:
        self._runner, self._runs = runner, list(product(instances, seeds))
        self._first: dict[str, tuple[float, float]] = {}  # by instance: the mean cost and routes
        self._error = "None found a feasible plan."

    def score(self, entrant: Entrant) -> float:
        jobs = [
            job_of("run", instance, entrant, seed, Reference()) for instance, seed in self._runs
        ]
        jobs = self._runner.up_to_date(jobs)
        records, _ = self._runner.complete("run", jobs, is_shown=False)
        by_instance: dict[str, list[Record]] = {}
        for job in jobs:
            by_instance.setdefault(job.problem_key, []).append(record := records[job.key])
            self._error = record.get("error", self._error)
        instances = {instance.key: instance for instance, _ in self._runs}
        return fmean(self._on(instances[key], own) for key, own in by_instance.items())

    def require_a_plan(self) -> None:
        if not self._first:
            raise InputError(f"No run on the training instances gave a plan. {self._error}")

    def _on(self, instance: Instance, records: Sequence[Record]) -> float:
        plans = [(r["cost"], len(r["routes"])) for r in records if feasible_cost(r) is not None]
        if not plans:
            return WORST
        means = fmean(cost for cost, _ in plans), fmean(routes for _, routes in plans)
        first, usual = self._first.setdefault(instance.key, means)
        per_route = ROUTE_SCORE * bool(model_of(instance.problem).rules.fewest_routes)
        scores = [
            min((cost - first) / (abs(first) or 1.0) + per_route * (routes - usual), WORST)
            for cost, routes in plans
        ]
        return fmean(scores + [WORST] * (len(records) - len(plans)))


def _unswept(setting: Mapping[str, Any]) -> dict[str, Any]:
    """In a study, a list is a sweep."""
    return {name: [value] if isinstance(value, list) else value for name, value in setting.items()}


def _require_apart(training: Sequence[Instance], test: Sequence[Instance]) -> None:
    for one, other in product(training, test):
        if one.key == other.key or one.map == other.map:
            raise InputError(
                f"{brief(one.name)} for training and {brief(other.name)} for the test are the same "
                "problem, or copies of one map. Keep the two sets apart."
            )
