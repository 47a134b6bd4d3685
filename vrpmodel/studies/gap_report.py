"""What `vm.gap` returns."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from vrpmodel.data.attributes import frozen
from vrpmodel.problem.problem import Problem, heading
from vrpmodel.solving.bounds import is_proven
from vrpmodel.solving.results.result import Result
from vrpmodel.studies.overruns import overruns
from vrpmodel.studies.references.reference import Reference
from vrpmodel.studies.references.sources import route_count
from vrpmodel.text.notebook import Printable
from vrpmodel.text.terminal import ABSENT, Part, literal, number, percent, styled, table

OF_A_RUN = ("seed", "status", "cost", "seconds", "iterations", "interrupted")


@dataclass(frozen=True)
class Runs:
    """One solver's results, one for each seed. Costs and gaps are over the feasible ones only.

    Where the fewest routes come first, they are over those with the fewest that are known.
    """

    name: str
    options: Mapping[str, Any]
    results: list[Result] = field(repr=False)
    reference: Reference = field(repr=False)

    @property
    def costs(self) -> list[float]:
        return [r.cost for r in self.results if self._counts(r) and r.cost is not None]

    @property
    def routes(self) -> list[int]:
        """The number of routes in each feasible run."""
        return [len(result.routes) for result in self.results if result.feasible]

    @property
    def without_plan(self) -> int:
        """How many runs found no feasible plan. No mean includes them."""
        return len(self.results) - len(self.routes)

    @property
    def best_cost(self) -> float | None:
        return min(self.costs, default=None)

    @property
    def mean_cost(self) -> float | None:
        return fmean(self.costs) if self.costs else None

    @property
    def best_gap(self) -> float | None:
        return self.reference.gap(self.best_cost)

    @property
    def mean_gap(self) -> float | None:
        return self.reference.gap(self.mean_cost)

    @property
    def worst_gap(self) -> float | None:
        return self.reference.gap(max(self.costs, default=None))

    @property
    def hits(self) -> int | None:
        """How many runs reached the optimum, where that is proven."""
        if self.reference.kind != "optimum" or self.reference.value is None:
            return None
        return sum(is_proven(cost, self.reference.value) for cost in self.costs)

    def to_dict(self) -> dict[str, Any]:
        summary = ("best_cost", "mean_cost", "best_gap", "mean_gap", "worst_gap", "hits")
        return {
            "name": self.name,
            "options": frozen(self.options),
            "feasible": len(self.routes),
            "without_plan": self.without_plan,
            **{key: getattr(self, key) for key in summary},
            "runs": [
                {key: getattr(result, key) for key in OF_A_RUN}
                | {"gap": self.reference.gap(result.cost) if self._counts(result) else None}
                | ({} if self.reference.routes is None else {"routes": len(result.routes)})
                for result in self.results
            ],
        }

    def _counts(self, result: Result) -> bool:
        return result.feasible and not self.reference.extra_routes(len(result.routes))


@dataclass(frozen=True)
class GapReport(Printable):
    """`solvers` has each solver's runs by its label; `proof` is the reference solver's result."""

    problem: Problem = field(repr=False)
    solvers: Mapping[str, Runs]
    reference: Reference
    proof: Result | None = field(repr=False)
    interrupted: bool

    @property
    def best(self) -> Result | None:
        """The best feasible result of all, the reference solver's included."""
        results = [result for runs in self.solvers.values() for result in runs.results]
        return best_of([self.proof, *results] if self.proof else results)

    def to_dict(self) -> dict[str, Any]:
        """What `vrpmodel gap --json` prints."""
        proof = {key: getattr(self.proof, key, None) for key in ("method", "status", "seconds")}
        proof |= {} if self.reference.routes is None else {"routes": self.reference.routes}
        return {
            "problem": self.problem.name,
            "rounding": self.problem.rounding,
            "reference": {k: getattr(self.reference, k) for k in ("kind", "value", "note")} | proof,
            "interrupted": self.interrupted,
            "solvers": [{"label": label} | runs.to_dict() for label, runs in self.solvers.items()],
        }

    def _parts(self) -> Iterator[Part]:
        return show_gap(self)


def best_of(results: Iterable[Result]) -> Result | None:
    feasible = (result for result in results if result.feasible)
    return min(feasible, key=lambda plan: (route_count(plan), plan.cost or 0.0), default=None)


def show_gap(report: GapReport) -> Iterator[Part]:
    yield heading(report.problem)
    yield ""
    yield table([_row(label, runs) for label, runs in report.solvers.items()], words=["Solver"])
    yield ""
    reference, proof = report.reference, report.proof
    if reference.kind and proof:
        what = "Proven optimum" if reference.kind == "optimum" else "Lower bound"
        source = f" ({proof.method}, {proof.seconds:.2f} s)"
        yield styled((f"{what}: {number(reference.value)}", "bold"), source)
    if reference.note:
        yield from map(literal, f"There is no gap. {reference.note}".splitlines())
    elif reference.kind == "bound":
        yield "The optimum is not proven: the gaps are to this bound."
    if reference.routes is not None:
        yield f"Costs and gaps are over the runs with the fewest routes known: {reference.routes}."
    elif any(len(runs.costs) < len(runs.results) for runs in report.solvers.values()):
        yield "Costs and gaps are over the feasible runs only."
    for label, runs in report.solvers.items():
        yield from map(literal, overruns(label, ((vars(r), runs.options) for r in runs.results)))
        if (methods := {r.method for r in runs.results}) - {label.split()[0]}:
            yield literal(f"{label} ran as {', '.join(sorted(methods))}.")
    if report.interrupted:
        yield "Stopped by Ctrl-C: the last run may be cut short."


def _row(label: str, runs: Runs) -> dict[str, str]:
    row = {"Solver": literal(label), "Feasible": f"{len(runs.routes)}/{len(runs.results)}"}
    if runs.reference.routes is not None:
        row["Mean routes"] = f"{fmean(runs.routes):.2f}" if runs.routes else ABSENT
        row["At the fewest"] = f"{len(runs.costs)}/{len(runs.results)}"
    if runs.hits is not None:
        row["Optimal"] = f"{runs.hits}/{len(runs.results)}"
    row |= {"Best cost": number(runs.best_cost), "Mean cost": number(runs.mean_cost)}
    if runs.reference.note is None:
        row |= {"Best gap": percent(runs.best_gap), "Mean gap": percent(runs.mean_gap)}
    seconds = [result.seconds for result in runs.results]
    return row | {"Seconds": f"{fmean(seconds):.2f}" if seconds else ABSENT}
