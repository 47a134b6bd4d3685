"""A solver's options, tuned by Optuna on training instances and then judged on others.

Every run is stored, and the sampler is seeded. So a tuning that was stopped proposes the same
settings again, finds their runs, and goes on.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import product, starmap
from typing import Any

from vrpmodel.data.arguments import whole
from vrpmodel.datasets.folder import data_folder
from vrpmodel.errors import InputError, brief
from vrpmodel.files.atomic import write_atomically
from vrpmodel.files.places import PathLike, as_path
from vrpmodel.solving.bounds import gap_to
from vrpmodel.solving.options import options_of
from vrpmodel.solving.registry import load
from vrpmodel.studies.instances.folders import Folders
from vrpmodel.studies.instances.loading import Instance, instances_of, with_objectives
from vrpmodel.studies.instances.maps import Map
from vrpmodel.studies.references.front import FRONT_NAMES
from vrpmodel.studies.references.reference import Reference
from vrpmodel.studies.references.sources import feasible_cost
from vrpmodel.studies.report.authorship import REPORT_TEXTS, require_replaceable, signed
from vrpmodel.studies.report.statistics.results import left_out, mean_of
from vrpmodel.studies.results import StudyResult
from vrpmodel.studies.settings import LIMITS, seeds_of
from vrpmodel.studies.solvers.configurations import (
    SolverConfig,
    StoppingCriteria,
    configs_of,
    group_for,
)
from vrpmodel.studies.study import Study, running
from vrpmodel.studies.toml_file import from_toml, toml_value
from vrpmodel.studies.tuning.scores import CostScores, FrontScores
from vrpmodel.studies.tuning.search_space import extremes, space_of, suggested, typed
from vrpmodel.studies.workers.runner import Runner, job_of
from vrpmodel.text.terminal import counted, literal, percent

RESULT_FILE = "tuned.toml"


@dataclass(frozen=True)
class Tuned:
    solver: dict[str, Any]  # as a study's file gives one
    training: str  # what the best setting gains on the training instances
    test: StudyResult

    @property
    def test_gaps(self) -> str:
        """This gives each solver's mean gap to the reference, or else to the best cost found."""
        rows = [r for r in self.test.rows if r["cost"] is not None and not r.get("extra_routes")]
        if fronts := [row for row in self.test.rows if row.get("hypervolume") is not None]:
            rows = fronts
        has_references = bool(rows) and all(row["gap"] is not None for row in rows)
        means = []
        for label in dict.fromkeys(row["solver"] for row in self.test.rows):
            gaps = defaultdict(list)
            for row in (row for row in rows if row["solver"] == label):
                costs = (other["cost"] for other in rows if other["instance"] == row["instance"])
                gap = row["gap"] if has_references else gap_to(min(costs), row["cost"])
                gaps[row["instance"]].append(gap)
            runs = [row for row in self.test.rows if row["solver"] == label]
            without_plan = sum(row["cost"] is None for row in runs)
            beside = left_out(
                len(runs), without_plan, sum(bool(r.get("extra_routes")) for r in runs)
            )
            means.append(
                f"{literal(label)} {percent(mean_of(map(mean_of, gaps.values())))}{beside}"
            )
        if fronts:
            kinds = " or ".join(dict.fromkeys(FRONT_NAMES[row["reference_kind"]] for row in fronts))
            return f"Mean hypervolume gap to the {kinds}: {', '.join(means)}."
        base = "reference" if has_references else "best cost found"
        return f"Mean gap to the {base}: {', '.join(means)}."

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
        objectives: Sequence[str] | None = None,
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
        self._trials = whole("trials", trials, 1, 100_000)
        self._seed = whole("seed", seed, 0, 2**32 - 1)
        self._seeds, self._out = seeds_of(seeds), self._home / as_path(out)
        limits: dict[str, Any] = {
            "seconds": seconds,
            "iterations": iterations,
            "evaluations": evaluations,
            "stall": stall,
            "timeout": timeout,
        }
        self._criteria = StoppingCriteria({}).overridden_by(limits)
        self._group = group_for(objectives)
        self._has_defaults = self._checked_options()
        folders = Folders(self._home, data_folder() if data is None else self._home / as_path(data))
        self._training = with_objectives(
            instances_of(training, folders, None, "training"), objectives
        )
        _require_apart(
            self._training, with_objectives(instances_of(test, folders, None, "test"), objectives)
        )
        self._test = partial(
            Study,
            instances=test,
            objectives=objectives,
            seeds=test_seeds,
            reference=reference,
            exact_seconds=exact_seconds,
            data=data,
            out=out,
            title=title,
            folder=folder,
            **limits,
        )
        self._test(solvers="auto")  # its settings are checked before any run

    @classmethod
    def read(cls, path: PathLike, **changes: Any) -> "Tuning":
        return from_toml(cls, path, changes, needed=("solver", "options", "training", "test"))

    def run(
        self,
        jobs: int | None,
        scheduler: str | None,
        retry: bool,
        tell: Callable[[int], None],
    ) -> Tuned:
        """Tune the solver, and then test it. `tell` is given the number of trials made so far."""
        import optuna

        require_replaceable(self._out / name for name in (RESULT_FILE, *REPORT_TEXTS))
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        search = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=self._seed))
        settings: list[dict[str, Any]] = []
        with running(self._home, self._out, jobs, scheduler, retry) as (_, runner):
            trials = _Trials(runner, self._training, self._seeds)
            if self._has_defaults:
                settings.append({})
                trials.run(self._config({}))
            for number in range(1, self._trials + 1):
                settings.append(setting := suggested(trial := search.ask(), self._space))
                search.tell(trial, trials.run(self._config(setting)))
                tell(number)
        best = settings[position := trials.best()]
        family = self._config(best).family
        tuned = {**self._solver, **_unswept(best), "label": f"{family}-tuned"}
        solvers = [self._solver] if self._has_defaults else []
        if best:
            solvers.append(tuned)
        test = self._test(solvers=solvers).run(jobs=jobs, scheduler=scheduler, retry=retry)
        result = Tuned(solvers[-1], trials.finding(position, self._has_defaults), test)
        path = self._out / RESULT_FILE
        if not path.exists() or any(row["cost"] is not None for row in test.rows):
            require_replaceable([path])
            write_atomically(path, signed(RESULT_FILE, result.lines + "\n"))
        return result

    def _config(self, setting: Mapping[str, Any]) -> SolverConfig:
        (config,) = configs_of(
            [{**self._solver, **_unswept(setting)}], self._criteria, self._home, self._group, None
        )
        return config

    def _checked_options(self) -> bool:
        """Check the search space, and return whether all its options have defaults."""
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
        some = {name: value for extreme in settings for name, value in extreme.items()}
        for setting in settings:
            config = self._config(some | setting)
        if not (config.criteria.limits or self._criteria.limits):
            raise InputError(f"Tuning needs a limit for each run: one of {', '.join(LIMITS)}.")
        known = options_of(load(config.solver, config.group))
        self._space = {
            name: typed(name, values, known.get(name), config.options[name])
            for name, values in self._space.items()
        }
        return all(
            name in known and known[name].default is not known[name].empty for name in self._space
        )


class _Trials:
    """Runs settings on the training instances, and keeps their scores in order."""

    def __init__(self, runner: Runner, instances: Sequence[Instance], seeds: Sequence[int]) -> None:
        self._runner, self._runs = runner, list(product(instances, seeds))
        self._objectives = instances[0].objectives
        self._scores = FrontScores(self._objectives) if self._objectives else CostScores()
        self._without_plan: list[int] = []
        self._error = "None found a feasible plan."

    def run(self, config: SolverConfig) -> float:
        """Return the loss that guides the sampler."""
        jobs = self._runner.up_to_date(
            [job_of("run", instance, config, seed, Reference()) for instance, seed in self._runs]
        )
        records, _ = self._runner.complete("run", jobs, is_shown=False)
        for record in records.values():
            self._error = record.get("error", self._error)
        runs = [(i, records[job.key]) for (i, _), job in zip(self._runs, jobs, strict=True)]
        self._without_plan.append(sum(feasible_cost(record) is None for _, record in runs))
        return self._scores.add(runs)

    def best(self) -> int:
        """Return the position of the best setting."""
        if min(self._without_plan) == len(self._runs):
            raise InputError(f"No run on the training instances gave a plan. {self._error}")
        return self._scores.best()

    def finding(self, best: int, has_defaults: bool) -> str:
        """Say what the best setting gains. The defaults, if there are any, were run first."""
        trials = counted(len(self._without_plan) - int(has_defaults), "trial")
        named = {0: "the defaults"} if has_defaults else {}
        if best in named:
            found = f"None of {trials} beats the defaults."
        else:
            gain = self._scores.gain(best) if has_defaults else None
            found, named[best] = f"The best of {trials} {gain or 'is below'}.", "the best"
        if any(self._without_plan[position] for position in named):
            counts = (
                f"{self._without_plan[position]} of {len(self._runs)} for {who}"
                for position, who in named.items()
            )
            effect = "count as the worst" if self._objectives else "no mean includes"
            found += f" Runs without a plan, which {effect}: {', '.join(counts)}."
        return found


def _unswept(setting: Mapping[str, Any]) -> dict[str, Any]:
    """Wrap each list in another, since a study would read a bare list as a sweep."""
    return {name: [value] if isinstance(value, list) else value for name, value in setting.items()}


def _source(instance: Instance) -> str:
    """Return the instance's map, without the size and the seed of a sample."""
    return re.sub(r" n=\d+ #\d+$", "", instance.map)


def _require_apart(training: Sequence[Instance], test: Sequence[Instance]) -> None:
    """Refuse training and test instances that overlap, or that come from problems that do."""
    problems = {id(p): p for i in (*training, *test) for p in (i.problem, i.parent or i.problem)}
    maps = {key: Map(problem) for key, problem in problems.items()}
    overlap = cache(lambda first, second: maps[first].overlaps(maps[second]))
    for one, other in product(training, test):
        pairs = product(*({id(i.problem), id(i.parent or i.problem)} for i in (one, other)))
        if one.key == other.key or _source(one) == _source(other) or any(starmap(overlap, pairs)):
            raise InputError(
                f"{brief(one.name)} for training and {brief(other.name)} for the test are the same "
                "problem, or copies of one map. Keep the two sets apart."
            )
