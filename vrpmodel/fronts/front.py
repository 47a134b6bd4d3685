"""What `vm.pareto` returns, and how it prints."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.checker.printing import verdict
from vrpmodel.plots.front import FrontPicture, draw_front, front_size
from vrpmodel.plots.style import new_figure
from vrpmodel.problem.problem import Problem, heading
from vrpmodel.solving.fronts.regions import Region
from vrpmodel.solving.results.result import Result, effort
from vrpmodel.text.notebook import Printable
from vrpmodel.text.terminal import Part, column, counted, literal, number, styled, table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_POINTS_SHOWN = 40
MAX_REGIONS_SHOWN = 5


@dataclass(frozen=True)
class Front(Printable):
    """A checked plan for each non-dominated vector that was found, by rising first objective.

    `proven` says of each point whether no plan dominates it. `open` has the boxes in which a point
    may be missing. An exact solver puts the plans that it could not prove in `candidates`.
    """

    objectives: tuple[str, ...]
    points: list[Result] = field(repr=False)
    proven: list[bool] = field(repr=False)
    candidates: list[Result] = field(repr=False)
    open: list[Region] = field(repr=False)
    cause: str | None  # why there is no plan, or what held the proof back
    solver: str
    method: str
    seed: int
    seconds: float
    compile_seconds: float
    iterations: int
    evaluations: int
    interrupted: bool
    problem: Problem = field(repr=False)

    @property
    def values(self) -> Floats:
        """An array with a row for each point and a column for each objective."""
        return self._values_of(self.points)

    @property
    def complete(self) -> bool:
        """Whether it is proven that no plan dominates a point, and that no point is missing."""
        return not self.open

    @property
    def feasible(self) -> bool:
        """Whether any feasible plan was found, as a point or as a candidate."""
        return bool(self.points or self.candidates)

    def plot(self) -> Figure:
        """Draw the points and the candidates, with a panel for each pair of objectives."""
        picture = picture_of(self)
        figure = new_figure(*front_size(picture))
        draw_front(figure, picture)
        return figure

    def to_dict(self) -> dict[str, Any]:
        """What `vrpmodel pareto --json` prints. `vm.check` takes each of its points as a plan."""
        return {
            "objectives": list(self.objectives),
            "complete": self.complete,
            "cause": self.cause,
            "solver": self.solver,
            "method": self.method,
            "seed": self.seed,
            "rounding": self.problem.rounding,
            "seconds": self.seconds,
            "compile_seconds": self.compile_seconds,
            "iterations": self.iterations,
            "evaluations": self.evaluations,
            "interrupted": self.interrupted,
            "points": [*map(self._point, self.points, self.proven)],
            "candidates": [self._point(point, False) for point in self.candidates],
            "open": [
                {"lower": _finite(region.lower), "upper": _finite(region.upper)}
                for region in self.open
            ],
        }

    def to_rows(self) -> list[dict[str, Any]]:
        """One dict for each point, with all its objectives, as `pandas.DataFrame` takes them."""
        return [
            {"proven": is_proven} | dict.fromkeys(self.objectives) | dict(point.objectives)
            for point, is_proven in zip(self.points, self.proven, strict=True)
        ]

    def _values_of(self, points: list[Result]) -> Floats:
        rows = [[point.objectives[name] for name in self.objectives] for point in points]
        return np.array(rows, dtype=np.float64).reshape(len(points), len(self.objectives))

    def _point(self, point: Result, is_proven: bool) -> dict[str, Any]:
        whole = point.to_dict()
        shown = ("status", "cost", "objectives", "parts", "skipped", "routes")
        values = [point.objectives[name] for name in self.objectives]
        return {"values": values, "proven": is_proven, **{key: whole[key] for key in shown}}

    def _parts(self) -> Iterator[Part]:
        return show_front(self)


def picture_of(front: Front) -> FrontPicture:
    kind = "complete Pareto front" if front.complete else "non-dominated plans"
    return FrontPicture(
        title=f"{front.problem.name or 'Problem'}: {kind}, by {front.method}",
        objectives=front.objectives,
        values=front._values_of([*front.points, *front.candidates]),
        proven=np.array([*front.proven, *(False for _ in front.candidates)], dtype=bool),
        open=front.open,
    )


def show_front(front: Front) -> Iterator[Part]:
    yield heading(front.problem)
    yield ""
    if front.points:
        yield from _points(front)
    yield _verdict(front)
    if any(front.proven) or any(max(region.lower) > -math.inf for region in front.open):
        for region in front.open[:MAX_REGIONS_SHOWN]:
            yield f"Open: {', '.join(filter(None, map(_range, front.objectives, *region)))}"
        if (more := len(front.open) - MAX_REGIONS_SHOWN) > 0:
            yield f"... and {more:,} more, which --json and `open` list."
    yield styled((effort(front), "dim"))


def _points(front: Front) -> Iterator[Part]:
    """A long front is shown by points at even steps, with both of its ends."""
    count = len(front.points)
    shown = np.unique(np.linspace(0, count - 1, min(count, MAX_POINTS_SHOWN)).round().astype(int))
    rows = [{"Point": str(position + 1)} for position in shown]
    for name in dict.fromkeys((*front.objectives, "routes")):
        cells = column([front.points[position].objectives[name] for position in shown])
        rows = [row | {literal(name): cell} for row, cell in zip(rows, cells, strict=True)]
    if any(front.proven) and not all(front.proven):
        for row, position in zip(rows, shown, strict=True):
            row["Proven"] = "yes" if front.proven[position] else "no"
    yield table(rows)
    yield ""


def _verdict(front: Front) -> Part:
    cause, points = literal(front.cause or ""), counted(len(front.points), "point")
    if front.complete and not front.points:
        return verdict("infeasible", cause or "it is proven that no plan keeps every rule")
    if front.complete:
        return verdict("complete", f"{points}; no plan dominates one, and none is missing")
    if not front.feasible:
        found = "no feasible plan was found, and none is ruled out"
    else:
        found = f"{points}, of which {sum(front.proven):,} proven non-dominated"
    if front.candidates:
        found += f", and {counted(len(front.candidates), 'candidate')} without a proof"
    return verdict("incomplete", f"{found}. {cause}" if cause else found)


def _range(name: str, lower: float, upper: float) -> str:
    since = f" from {number(lower)}" if lower > -math.inf else ""
    until = f" below {number(upper)}" if upper < math.inf else ""
    return f"{literal(name)}{since}{until}" if since or until else ""


def _finite(values: tuple[float, ...]) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values]
