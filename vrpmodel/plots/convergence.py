"""`vm.plot_convergence`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, Protocol, get_args, runtime_checkable

from vrpmodel.errors import InputError, brief
from vrpmodel.plots.style import PANEL, add_legend, colour, new_figure, tidy
from vrpmodel.solving.results.result import Result
from vrpmodel.text.terminal import number

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@runtime_checkable
class GapReportLike(Protocol):
    """This is what a plot needs of a gap report: each solver's `results`, and a reference."""

    @property
    def solvers(self) -> Mapping[str, Any]: ...
    @property
    def reference(self) -> Any: ...


Results = Result | Iterable[Result] | GapReportLike
Clock = Literal["seconds", "iterations", "evaluations"]

LOG_SPAN = 30  # from this ratio of the last time to the first, the time axis is logarithmic


def plot_convergence(results: Results, *, by: Clock = "seconds") -> Figure:
    """The best feasible cost over time, for a result, several, or the runs of a gap report.

    By evaluations, it leaves out the solvers that count none.
    """
    if by not in get_args(Clock):
        raise InputError(
            f'by is {brief(by)}, but must be "seconds", "iterations" or "evaluations".'
        )
    if isinstance(results, GapReportLike) and hasattr(results, "objectives"):
        raise InputError("A front has no single cost to follow. Draw this report with its plot().")
    listed = results if isinstance(results, GapReportLike) else _listed(results)
    figure = new_figure(1.3 * PANEL, 0.8 * PANEL)
    draw_convergence(figure.add_subplot(), listed, by)
    return figure


def draw_convergence(ax: Axes, results: list[Result] | GapReportLike, by: Clock) -> None:
    entries: dict[str, Artist] = {}
    by_label = _by_label(results)
    shown = [label for label, runs in by_label.items() if by != "evaluations" or _are_counted(runs)]
    if by_label and not shown:
        raise InputError(f'No evaluations were counted by {", ".join(by_label)}. Use by="seconds".')
    for position, (label, runs) in enumerate(by_label.items()):
        for result in runs if label in shown else ():
            style = {"color": colour(position), "alpha": 1 if len(runs) == 1 else 0.7}
            if line := _draw_steps(ax, result, by, "cost", marker=".", markersize=4, **style):
                entries[label] = line
            if line := _draw_steps(ax, result, by, "bound", linestyle="--", **style):
                entries[f"{label}, lower bound"] = line
    if not entries:
        ax.text(0.5, 0.5, "No feasible plan", ha="center", transform=ax.transAxes)
    if isinstance(results, GapReportLike) and (value := results.reference.value) is not None:
        name = "proven optimum" if results.reference.kind == "optimum" else "lower bound"
        entries[f"{name}, {number(value)}"] = ax.axhline(value, c="k", ls=":", lw=1, zorder=1)
    tidy(ax)
    if entries:
        add_legend(ax, entries, loc="upper right")
    _scale(ax, by)
    ax.set(xlabel=by.title(), ylabel="Cost of the best feasible plan")
    ax.grid(alpha=0.25)


def _listed(results: Any) -> list[Result]:
    listed = list(results) if isinstance(results, Iterable) else [results]
    if not listed or not all(isinstance(result, Result) for result in listed):
        raise InputError(
            f"plot_convergence takes a result, several, or a gap report, not {brief(results)}."
        )
    return listed


def _by_label(results: list[Result] | GapReportLike) -> Mapping[str, list[Result]]:
    if isinstance(results, GapReportLike):
        return {label: runs.results for label, runs in results.solvers.items()}
    return {r.solver: [other for other in results if other.solver == r.solver] for r in results}


def _are_counted(runs: list[Result]) -> bool:
    return all(result.evaluations for result in runs if result.history)


def _draw_steps(ax: Axes, result: Result, by: Clock, name: str, **style: Any) -> Artist | None:
    moments = (
        result.history_evaluations
        if by == "evaluations"
        else [getattr(p, by) for p in result.history]
    )
    steps = [(at, getattr(p, name)) for at, p in zip(moments, result.history, strict=True)]
    if not (steps := [step for step in steps if step[1] is not None]):
        return None
    end = max(getattr(result, by), steps[-1][0])
    times, values = zip(*steps, (end, steps[-1][1]), strict=True)
    return ax.step(times, values, where="post", linewidth=1.3, **style)[0]


def _scale(ax: Axes, by: Clock) -> None:
    # Most of a search's gain comes in its first moments.
    if by != "seconds" and ax.dataLim.x1 > LOG_SPAN:
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)  # the first plan is at 0
        ax.set_xlim(-0.3, 1.5 * ax.dataLim.x1)
        ax.xaxis.set_major_formatter("{x:g}")
    elif 0 < LOG_SPAN * ax.dataLim.x0 < ax.dataLim.x1:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
    else:
        ax.set_xlim(left=0)
