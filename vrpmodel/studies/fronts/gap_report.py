"""What `vm.gap` returns for several objectives."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from statistics import fmean
from typing import TYPE_CHECKING, Any

from vrpmodel.arrays import Floats
from vrpmodel.data.attributes import frozen
from vrpmodel.errors import InputError
from vrpmodel.fronts.front import Front
from vrpmodel.plots.attainment import ComparedFronts, comparison_size, draw_comparison
from vrpmodel.plots.style import new_figure
from vrpmodel.problem.problem import Problem, heading
from vrpmodel.studies.fronts.records import record_of, values_in
from vrpmodel.studies.overruns import overruns
from vrpmodel.studies.references.front import (
    FRONT_NAMES,
    Indicators,
    ReferenceFront,
    by_name,
    indicator_text,
    normalisation,
)
from vrpmodel.text.notebook import Printable
from vrpmodel.text.terminal import ABSENT, Part, counted, literal, number, percent, styled, table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OF_A_RUN = ("seed", "feasible", "complete", "seconds", "iterations", "interrupted")


def values_found(front: Front) -> Floats:
    """Return the values of all a front's plans, whether or not they are proven non-dominated."""
    return values_in(record_of(front), front.objectives)


@dataclass(frozen=True)
class FrontRuns:
    """One solver's fronts, one for each seed. A run without a plan counts, as the worst."""

    name: str
    options: Mapping[str, Any]
    fronts: list[Front] = field(repr=False)
    reference: ReferenceFront | None = field(repr=False)

    @cached_property
    def values(self) -> list[Floats]:
        return [values_found(front) for front in self.fronts]

    @cached_property
    def indicators(self) -> list[Indicators]:
        """Those of each run. There are none if no solver found a plan."""
        return [self.reference.indicators(v) for v in self.values] if self.reference else []

    @property
    def mean(self) -> Indicators | None:
        columns = zip(*self.indicators, strict=True)
        return Indicators(*map(fmean, columns)) if self.indicators else None

    @property
    def without_plan(self) -> int:
        return sum(not front.feasible for front in self.fronts)

    @property
    def hits(self) -> int | None:
        """How many runs found every point of the exact front, where that is proven."""
        if self.reference is None or self.reference.kind != "exact front":
            return None
        return sum(of_run.found == 1 for of_run in self.indicators)

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "options": frozen(self.options),
            "feasible": len(self.fronts) - self.without_plan,
            "without_plan": self.without_plan,
            **{f"mean_{name}": value for name, value in by_name(self.mean).items()},
            "hits": self.hits,
            "runs": [
                {key: getattr(front, key) for key in OF_A_RUN}
                | by_name(of_run)
                | {"values": values.tolist()}
                for front, of_run, values in zip_longest(self.fronts, self.indicators, self.values)
            ],
        }


@dataclass(frozen=True)
class FrontGapReport(Printable):
    """`solvers` has each solver's runs by its label; `proof` is the reference solver's front.

    `reference` is None if no solver found a plan.
    """

    problem: Problem = field(repr=False)
    objectives: tuple[str, ...]
    solvers: Mapping[str, FrontRuns]
    reference: ReferenceFront | None
    proof: Front | None = field(repr=False)
    interrupted: bool

    def to_dict(self) -> dict[str, Any]:
        """What `vrpmodel gap --objective NAME... --json` prints."""
        return {
            "problem": self.problem.name,
            "rounding": self.problem.rounding,
            "objectives": list(self.objectives),
            "reference": _facts(self.reference) if self.reference else None,
            "interrupted": self.interrupted,
            "solvers": [{"label": label} | runs.to_dict() for label, runs in self.solvers.items()],
        }

    def plot(self) -> Figure:
        """Draw each solver's median run and its attainment surfaces, beside the reference."""
        compared = compared_fronts(self)
        figure = new_figure(*comparison_size(compared))
        draw_comparison(figure, compared)
        return figure

    def _parts(self) -> Iterator[Part]:
        return show_front_gap(self)


def compared_fronts(report: FrontGapReport) -> ComparedFronts:
    if (reference := report.reference) is None:
        raise InputError("No solver found a feasible plan, so there is no front to draw.")
    runs = {label: runs.values for label, runs in report.solvers.items()}
    return reference.compared(report.problem.name or "Problem", runs)


def show_front_gap(report: FrontGapReport) -> Iterator[Part]:
    yield heading(report.problem)
    yield ""
    yield table([_row(label, runs) for label, runs in report.solvers.items()], words=["Solver"])
    yield ""
    if report.reference:
        with_failures = any(runs.without_plan for runs in report.solvers.values())
        yield from _show_reference(report.reference, with_failures)
    elif report.proof and report.proof.complete:
        yield literal(f"The problem has no feasible plan. {report.proof.cause or ''}")
    else:
        yield "No run found a feasible plan, so there are no indicators."
    for label, runs in report.solvers.items():
        yield from map(literal, overruns(label, ((vars(f), runs.options) for f in runs.fronts)))
    if report.interrupted:
        yield "Stopped by Ctrl-C: the last run may be cut short."


def _show_reference(reference: ReferenceFront, with_failures: bool) -> Iterator[Part]:
    size = f"{counted(len(reference.values), 'point')}"
    size += f", hypervolume {indicator_text(reference.hypervolume)}"
    source = f" ({reference.method}, {reference.seconds:.2f} s)" if reference.method else ""
    yield styled((f"Reference: the {FRONT_NAMES[reference.kind]}, {size}", "bold"), source)
    if reference.kind == "union":
        yield "It is not proven complete, so a run may be further from the true front."
    yield from map(literal, (reference.note or "").splitlines())
    yield ""
    columns = reference.objectives, reference.ideal, reference.nadir, reference.point
    rows = [
        {"Objective": literal(name), "Ideal": number(ideal), "Nadir": number(nadir)}
        | {"Reference point": number(point)}
        for name, ideal, nadir, point in zip(*columns, strict=True)
    ]
    yield table(rows, words=["Objective"])
    yield ""
    yield "The figures are means over all runs. The gap is the share of the hypervolume lost."
    yield from normalisation([reference], with_failures=with_failures)


def _row(label: str, runs: FrontRuns) -> dict[str, str]:
    count = len(runs.fronts)
    row = {"Solver": literal(label), "Feasible": f"{count - runs.without_plan}/{count}"}
    if runs.hits is not None:
        row["Whole front"] = f"{runs.hits}/{count}"
    mean = by_name(runs.mean)
    return row | {
        "Points": f"{fmean(map(len, runs.values)):.1f}" if count else ABSENT,
        "Hypervolume": indicator_text(mean["hypervolume"]),
        "Gap": percent(mean["gap"]),
        "IGD+": indicator_text(mean["igd_plus"]),
        "Epsilon": indicator_text(mean["epsilon"]),
        "Seconds": f"{fmean(front.seconds for front in runs.fronts):.2f}" if count else ABSENT,
    }


def _facts(reference: ReferenceFront) -> dict[str, Any]:
    plain = ("kind", "note", "method", "seconds", "hypervolume")
    arrays = ("ideal", "nadir", "scale", "point", "values")
    return {key: getattr(reference, key) for key in plain} | {
        key: getattr(reference, key).tolist() for key in arrays
    }
