"""What changes with a swept parameter of the instances, or with an option of a solver."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from vrpmodel.solving.bounds import gap_to
from vrpmodel.studies.report.inputs import InstanceRecord, Plain, SolverRecord
from vrpmodel.studies.report.statistics.measures import feasible_cost
from vrpmodel.studies.report.statistics.results import Pool, Results, mean_of


@dataclass(frozen=True)
class ParameterSweep:
    """For each value, the instances that have it. They are alike in all else, and in one order."""

    name: str
    instances: dict[Plain, list[InstanceRecord]]

    def costs(self, results: Results, value: Plain) -> list[float | None]:
        """The least known: a reference that is a plan's cost, or the best run."""
        return [_least_cost(results, instance) for instance in self.instances[value]]

    def change(self, results: Results, value: Plain) -> float | None:
        """The mean relative change in those costs, from the first value, if all are known."""
        firsts, costs = self.costs(results, next(iter(self.instances))), self.costs(results, value)
        if None in firsts or None in costs:
            return None
        pairs = zip(firsts, costs, strict=True)
        return mean_of(gap_to(first, cost) for first, cost in pairs)

    def routes(self, results: Results, value: Plain) -> float | None:
        """The mean over the best runs."""
        return mean_of(_best_routes(results, instance) for instance in self.instances[value])


@dataclass(frozen=True)
class OptionSweep:
    """For each value, the runs of all the settings of one solver that have it."""

    family: str
    name: str
    pools: dict[Plain, Pool]


@dataclass(frozen=True)
class Ablation:
    """Solvers that each differ from `full` in one option, by that option."""

    full: SolverRecord
    variants: list[tuple[str, SolverRecord]]


def parameter_sweeps(results: Results) -> list[ParameterSweep]:
    sweeps = []
    for name in dict.fromkeys(name for own in results.complete for name in own.parameters):
        alike: dict[object, dict[Plain, InstanceRecord]] = defaultdict(dict)
        for instance in (own for own in results.complete if name in own.parameters):
            others = tuple(item for item in instance.parameters.items() if item[0] != name)
            alike[instance.base, others][instance.parameters[name]] = instance
        values = max((list(own) for own in alike.values()), key=len)
        whole = [own for own in alike.values() if own.keys() >= set(values)]
        if len(values) > 1:
            sweeps.append(ParameterSweep(name, {v: [own[v] for own in whole] for v in values}))
    return sweeps


def option_sweeps(results: Results) -> list[OptionSweep]:
    labels: dict[tuple[str, str], dict[Plain, list[str]]] = defaultdict(lambda: defaultdict(list))
    for solver in results.settings.values() if results.complete else ():
        for name, value in solver.swept.items():
            labels[solver.family, name][value].append(solver.label)
    return [
        OptionSweep(family, name, {value: _pooled(results, own) for value, own in by_value.items()})
        for (family, name), by_value in labels.items()
        if len(by_value) > 1
    ]


def ablations(results: Results) -> list[Ablation]:
    """The full solver is the first of those from which the most others are one step away."""
    found = []
    for method in dict.fromkeys(own.method for own in results.settings.values()):
        solvers = [own for own in results.settings.values() if own.method == method]
        best = max((_around(own, solvers) for own in solvers), key=lambda own: len(own.variants))
        found += [best] * bool(best.variants and results.complete)
    return found


def _around(full: SolverRecord, solvers: Sequence[SolverRecord]) -> Ablation:
    variants = []
    for other in (own for own in solvers if own.limits == full.limits):
        names = full.options.keys() | other.options.keys()
        changed = [name for name in names if full.options.get(name) != other.options.get(name)]
        variants += [(changed[0], other)] if len(changed) == 1 else []
    return Ablation(full, variants)


def _pooled(results: Results, solvers: Sequence[str]) -> Pool:
    return Pool([sample for solver in solvers for sample in results.pool(solver).samples])


def _least_cost(results: Results, instance: InstanceRecord) -> float | None:
    reference = None if instance.reference_kind == "bound" else instance.reference
    return min((c for c in (reference, results.best_cost(instance)) if c is not None), default=None)


def _best_routes(results: Results, instance: InstanceRecord) -> int | None:
    runs = (run for sample in results.samples[instance.name].values() for run in sample.runs)
    best = results.best_cost(instance)
    return next(
        (run.routes for run in runs if best is not None and feasible_cost(run) == best), None
    )
