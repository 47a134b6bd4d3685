"""A study's runs, grouped by instance and solver."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from statistics import fmean, median, stdev

from vrpmodel.errors import InputError, brief
from vrpmodel.studies.report.inputs import InstanceRecord, RunRecord, SolverRecord
from vrpmodel.studies.report.statistics.measures import (
    Baseline,
    feasible_cost,
    horizon_of,
    measure_of,
    primal_integral,
    time_to_target,
)


@dataclass(frozen=True)
class RunSample:
    """Holds one solver's runs on one instance. Its statistics are those of their measures.

    A run without a plan has no cost, and is left out of them. It does have a hypervolume, of 0.
    """

    runs: Sequence[RunRecord]
    baseline: Baseline | None
    horizon: float
    target_gap: float

    @cached_property
    def costs(self) -> list[float]:
        return [cost for run in self.runs if (cost := feasible_cost(run)) is not None]

    @cached_property
    def measures(self) -> list[float]:
        return [measure for run in self.runs if (measure := measure_of(run)) is not None]

    def indicators(self, name: str) -> list[float]:
        return [getattr(run.indicators, name) for run in self.runs if run.indicators]

    @property
    def failure_rate(self) -> Fraction:
        return 1 - Fraction(len(self.measures), len(self.runs))

    @property
    def best(self) -> float | None:
        return min(self.measures, default=None)

    @property
    def worst(self) -> float | None:
        return max(self.measures, default=None)

    @property
    def mean(self) -> float | None:
        return mean_of(self.measures)

    @property
    def deviation(self) -> float | None:
        return stdev(self.measures) if len(self.measures) > 1 else None

    def gap(self, cost: float | None) -> float | None:
        return self.baseline.gap(cost) if self.baseline else None

    @property
    def hits(self) -> int | None:
        """Count the runs that reach the baseline, unless that is only a lower bound."""
        if self.baseline is None or self.baseline.kind == "bound":
            return None
        if shares := self.indicators("found"):
            return shares.count(1)
        return sum(map(self.baseline.is_reached, self.costs))

    @cached_property
    def times_to_target(self) -> list[float]:
        if self.baseline is None:
            return [math.inf] * len(self.runs)
        return [time_to_target(run, self.baseline, self.target_gap) for run in self.runs]

    @cached_property
    def primal_integrals(self) -> list[float | None]:
        if self.baseline is None or not self.horizon:
            return [None] * len(self.runs)
        return [primal_integral(run, self.baseline, self.horizon) for run in self.runs]


@dataclass(frozen=True)
class PooledRuns:
    """Holds one solver's samples on several instances. In a mean, each instance weighs the same."""

    samples: Sequence[RunSample]

    @property
    def runs(self) -> int:
        return sum(len(sample.runs) for sample in self.samples)

    @property
    def feasible(self) -> int:
        return sum(len(sample.costs) for sample in self.samples)

    @property
    def left_out(self) -> str:
        longer = sum(run.extra_routes > 0 for sample in self.samples for run in sample.runs)
        return left_out(self.runs, self.runs - self.feasible - longer, longer)

    @property
    def best_gap(self) -> float | None:
        return mean_of(sample.gap(sample.best) for sample in self.samples)

    @property
    def worst_gap(self) -> float | None:
        return mean_of(sample.gap(sample.worst) for sample in self.samples)

    @property
    def mean_gap(self) -> float | None:
        return mean_of(sample.gap(sample.mean) for sample in self.samples)

    def indicator(self, name: str) -> float | None:
        return mean_of(mean_of(sample.indicators(name)) for sample in self.samples)

    @property
    def hit_rate(self) -> float | None:
        return mean_of(s.hits / len(s.runs) for s in self.samples if s.hits is not None)

    @property
    def seconds(self) -> float | None:
        return mean_of(
            run.seconds for s in self.samples for run in s.runs if run.status != "failed"
        )

    @property
    def evaluations(self) -> float | None:
        return mean_of(run.evaluations for sample in self.samples for run in sample.runs)

    @property
    def on_target(self) -> int:
        return sum(time < math.inf for s in self.samples for time in s.times_to_target)

    @property
    def time_to_target(self) -> float:
        """This is the median over all runs, including those that never reach the target."""
        return median(time for sample in self.samples for time in sample.times_to_target)

    @property
    def primal_integral(self) -> float | None:
        return mean_of(mean_of(sample.primal_integrals) for sample in self.samples)


class Results:
    """`complete` has the instances that every solver ran on. Solvers are compared on those only."""

    def __init__(
        self,
        runs: Sequence[RunRecord],
        instances: Sequence[InstanceRecord],
        target_gap: float,
        solvers: Sequence[SolverRecord] = (),
        control: str | None = None,
        objectives: Sequence[str] = (),
    ) -> None:
        _require_consistent(runs, instances)
        self.instances = list(instances)
        self.solvers = list(dict.fromkeys(run.solver for run in runs))
        self.settings = {solver.label: solver for solver in solvers if solver.label in self.solvers}
        self.control = control if control in self.solvers else None  # it may not have run yet
        self.target_gap = target_gap
        self.objectives = objectives  # those of the fronts; without any, the runs minimise cost
        self.baselines: dict[str, Baseline | None] = {}
        self.samples: dict[str, dict[str, RunSample]] = {}  # by instance, then by solver
        by_instance = defaultdict(list)
        for run in sorted(runs, key=lambda run: run.seed):
            by_instance[run.instance].append(run)
        for instance in instances:
            self._add(instance, by_instance[instance.name])
        self.complete = [i for i in instances if 0 < len(self.solvers) == len(self.samples[i.name])]

    def _add(self, instance: InstanceRecord, runs: Sequence[RunRecord]) -> None:
        baseline, horizon = _baseline(instance, runs), 0.0 if self.objectives else horizon_of(runs)
        self.baselines[instance.name] = baseline
        self.samples[instance.name] = {
            solver: RunSample(of_solver, baseline, horizon, self.target_gap)
            for solver in self.solvers
            if (of_solver := [run for run in runs if run.solver == solver])
        }

    @property
    def runs(self) -> list[RunRecord]:
        return [run for row in self.samples.values() for s in row.values() for run in s.runs]

    def maps(self) -> list[list[InstanceRecord]]:
        """Group the complete instances by map."""
        groups = defaultdict(list)
        for instance in self.complete:
            groups[instance.map or instance.name].append(instance)
        return list(groups.values())

    def pool(self, solver: str, instances: Sequence[InstanceRecord] | None = None) -> PooledRuns:
        chosen = self.complete if instances is None else instances
        return PooledRuns([self.samples[instance.name][solver] for instance in chosen])

    def best_cost(self, instance: InstanceRecord) -> float | None:
        samples = self.samples[instance.name].values()
        return min((cost for sample in samples for cost in sample.costs), default=None)

    def best_plan(self, instance: InstanceRecord) -> RunRecord | None:
        """Return the cheapest feasible run, counting those that were made for the reference."""
        runs = [run for sample in self.samples[instance.name].values() for run in sample.runs]
        feasible = [run for run in (*instance.exact_runs, *runs) if feasible_cost(run) is not None]
        return min(feasible, key=lambda run: run.cost or 0.0, default=None)

    def by_size(self) -> dict[str, dict[int, list[InstanceRecord]]]:
        """Group instances by kind of baseline and by size, so no curve mixes optima and bounds."""
        groups: dict[str, dict[int, list[InstanceRecord]]] = {}
        for instance in sorted(self.complete, key=lambda instance: instance.customers):
            if baseline := self.baselines[instance.name]:
                sizes = groups.setdefault(baseline.kind, {})
                sizes.setdefault(instance.customers, []).append(instance)
        return groups


def left_out(runs: int, without_plan: int, with_more_routes: int) -> str:
    """What stands beside a mean that leaves runs out, such as " (2 of 10 without a plan)"."""
    counts = {"without a plan": without_plan, "with more routes": with_more_routes}
    words = [f"{count} of {runs} {what}" for what, count in counts.items() if count]
    return f" ({', '.join(words)})" if words else ""


def mean_of(values: Iterable[float | None]) -> float | None:
    present = [value for value in values if value is not None]
    return fmean(present) if present else None


def _baseline(instance: InstanceRecord, runs: Sequence[RunRecord]) -> Baseline | None:
    if instance.front:
        return Baseline(-instance.front.hypervolume, instance.front.kind)
    if instance.reference is not None and instance.reference_kind is not None:
        return Baseline(instance.reference, instance.reference_kind, instance.reference_tolerance)
    costs = [cost for run in runs if (cost := feasible_cost(run)) is not None]
    return Baseline(min(costs), "best found") if costs else None


def _require_consistent(runs: Sequence[RunRecord], instances: Sequence[InstanceRecord]) -> None:
    names = Counter(instance.name for instance in instances)
    for instance in instances:
        name, value = brief(instance.name), instance.reference
        if names[instance.name] > 1:
            raise InputError(f"Two instances are called {name}. Give each its own name.")
        if value is not None and not (math.isfinite(value) and instance.reference_kind):
            raise InputError(f"The reference of {name} must be a finite number, with its kind.")
    for (name, solver, seed), count in Counter(
        (run.instance, run.solver, run.seed) for run in runs
    ).items():
        if name not in names:
            raise InputError(f"A run is on {brief(name)}, which is not among the instances.")
        if count > 1:
            raise InputError(
                f"{brief(solver)} has {count} runs on {brief(name)} with seed {seed}. "
                "Give each solver its own label."
            )
