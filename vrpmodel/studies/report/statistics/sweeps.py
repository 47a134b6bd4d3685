"""What changes with a swept parameter of the instances, or with an option of a solver."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from vrpmodel.solving.bounds import gap_to
from vrpmodel.studies.report.inputs import InstanceRecord, Plain, RunRecord, SolverRecord
from vrpmodel.studies.report.statistics.results import PooledRuns, Results, mean_of


@dataclass(frozen=True)
class ParameterSweep:
    """Lists the instances for each value. At one position, they differ only in this parameter."""

    name: str
    instances: dict[Plain, list[InstanceRecord]]

    def costs(self, results: Results, value: Plain) -> list[float | None]:
        """Return each instance's least known cost, from its best run or a reference plan."""
        return [_least_cost(results, instance) for instance in self.instances[value]]

    def change(self, results: Results, value: Plain) -> float | None:
        """Return the mean relative change in those costs from the first value, if all are known."""
        firsts, costs = self.costs(results, next(iter(self.instances))), self.costs(results, value)
        if None in firsts or None in costs:
            return None
        pairs = zip(firsts, costs, strict=True)
        return mean_of(gap_to(first, cost) for first, cost in pairs)

    def routes(self, results: Results, value: Plain) -> float | None:
        """Return the mean number of routes in the instances' best plans."""
        plans = (results.best_plan(instance) for instance in self.instances[value])
        return mean_of(plan.routes for plan in plans if plan)

    def plans(self, results: Results, value: Plain) -> list[RunRecord | None]:
        """Return each instance's plan of least known cost, or None if that is only published."""
        return [_least_plan(results, instance) for instance in self.instances[value]]


@dataclass(frozen=True)
class OptionSweep:
    """For each value of an option, this pools the runs of all configurations that have it."""

    family: str
    name: str
    pools: dict[Plain, PooledRuns]


@dataclass(frozen=True)
class Ablation:
    """Each variant differs from `full` in one option, and is listed with that option's name."""

    full: SolverRecord
    variants: list[tuple[str, SolverRecord]]


def parameter_sweeps(results: Results) -> list[ParameterSweep]:
    sweeps = []
    for name in dict.fromkeys(
        name for instance in results.complete for name in instance.parameters
    ):
        alike: dict[object, dict[Plain, InstanceRecord]] = defaultdict(dict)
        for instance in results.complete:
            if name not in instance.parameters:
                continue
            others = tuple(item for item in instance.parameters.items() if item[0] != name)
            alike[instance.base, others][instance.parameters[name]] = instance
        values = max((list(series) for series in alike.values()), key=len)
        whole = [series for series in alike.values() if series.keys() >= set(values)]
        if len(values) > 1:
            sweeps.append(
                ParameterSweep(name, {v: [series[v] for series in whole] for v in values})
            )
    return sweeps


def option_sweeps(results: Results) -> list[OptionSweep]:
    if not results.complete:
        return []
    labels: dict[tuple[str, str], dict[Plain, list[str]]] = defaultdict(lambda: defaultdict(list))
    for solver in results.settings.values():
        for name, value in solver.swept.items():
            labels[solver.family, name][value].append(solver.label)
    return [
        OptionSweep(
            family, name, {value: _pooled(results, group) for value, group in by_value.items()}
        )
        for (family, name), by_value in labels.items()
        if len(by_value) > 1
    ]


def ablations(results: Results) -> list[Ablation]:
    """For each method, take as the full solver the one with the most one-option variants."""
    found = []
    for method in dict.fromkeys(record.method for record in results.settings.values()):
        solvers = [record for record in results.settings.values() if record.method == method]
        candidates = (_around(solver, solvers) for solver in solvers)
        best = max(candidates, key=lambda a: (len(a.variants), a.full.label == results.control))
        if best.variants and results.complete:
            found.append(best)
    return found


def _around(full: SolverRecord, solvers: Sequence[SolverRecord]) -> Ablation:
    variants = []
    for other in solvers:
        names = full.options.keys() | other.options.keys()
        changed = [name for name in names if full.options.get(name) != other.options.get(name)]
        if len(changed) == 1 and other.limits == full.limits:
            variants.append((changed[0], other))
    return Ablation(full, variants)


def _pooled(results: Results, solvers: Sequence[str]) -> PooledRuns:
    return PooledRuns([sample for solver in solvers for sample in results.pool(solver).samples])


def _least_cost(results: Results, instance: InstanceRecord) -> float | None:
    reference = None if instance.reference_kind == "bound" else instance.reference
    plan = results.best_plan(instance)
    costs = (reference, plan.cost if plan else None)
    return min((cost for cost in costs if cost is not None), default=None)


def _least_plan(results: Results, instance: InstanceRecord) -> RunRecord | None:
    plan, baseline = results.best_plan(instance), results.baselines[instance.name]
    if plan and baseline and baseline.kind != "bound" and not baseline.is_reached(plan.cost or 0.0):
        return None
    return plan
