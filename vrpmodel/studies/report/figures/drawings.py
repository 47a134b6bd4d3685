"""The report's figures, each as PDF and PNG."""

import io
import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator

from vrpmodel.plots.attainment import draw_attainment, draw_median_runs
from vrpmodel.plots.style import as_text
from vrpmodel.studies.report.authorship import FIGURE_MARK
from vrpmodel.studies.report.figures.fronts import draw_panels, largest_fronts
from vrpmodel.studies.report.figures.one_instance import draw_iterations, draw_plan, largest_solved
from vrpmodel.studies.report.figures.rank_diagram import draw_ranks
from vrpmodel.studies.report.figures.sensitivity import draw_sensitivity
from vrpmodel.studies.report.figures.style import (
    SETTINGS,
    add_solvers,
    in_percent,
    look,
    new_figure,
)
from vrpmodel.studies.report.formats.page import Picture
from vrpmodel.studies.report.inputs import InstanceRecord
from vrpmodel.studies.report.sentences import NAMES, baseline_name, gap_name
from vrpmodel.studies.report.statistics.curves import mean_primal_gaps, profile
from vrpmodel.studies.report.statistics.measures import Clock, steps
from vrpmodel.studies.report.statistics.results import PooledRuns, Results
from vrpmodel.studies.report.statistics.significance import Comparison

LINEAR_BELOW = 1e-3  # an axis of gaps is logarithmic above this, and still has a place for 0
METADATA: dict[str, dict[str, str | None]] = {
    "pdf": {"Creator": FIGURE_MARK, "CreationDate": None},  # the same runs give the same bytes
    "png": {"Software": FIGURE_MARK},
}
CAPTIONS = {
    "critical-difference": (
        "Critical-difference diagram",
        "Two solvers are marked on one bar exactly when the tests show no difference between them.",
    ),
    "convergence": (
        "Convergence",
        "The mean primal gap over all runs. A run counts as 100% until it has a feasible plan.",
    ),
    "convergence-by-evaluations": (
        "Convergence by evaluations",
        "The same, for the solvers that count them. Each has its own idea of an evaluation.",
    ),
    "sensitivity": ("Sensitivity", "Means over the instances, for each value of a sweep."),
    "boxplots": (
        "Gaps of all feasible runs",
        "Median and quartiles; whiskers reach the last run within 1.5 times the box.",
    ),
    "profile": (
        "Performance profile",
        "Higher is better. A curve stays below 100% by its runs without a feasible plan.",
    ),
    "size": ("Gap and hit rate against size", "Each kind of reference has its own row."),
    "cost-by-iteration": (
        "Cost against iteration",
        "The median over the seeds on the largest instance, in a band from the best run to the "
        "worst once all have a plan. "
        "The work in an iteration differs between solvers, so this does not compare their speed.",
    ),
    "best-plan": ("Best plan", "The cheapest plan found for the largest instance that has a map."),
}
FRONT_CAPTIONS = {
    "fronts": (
        "Fronts",
        "Each solver's run of median hypervolume, on the largest instances. With more than two "
        "objectives, each panel is a projection onto two of them.",
    ),
    "attainment": (
        "Attainment surfaces",
        "A solver's line bounds what at least half of its runs attain, by a plan that is no worse "
        "in either objective. Its band reaches from what any run attains to what all of them do.",
    ),
    "boxplots": ("Hypervolume gaps of all runs", CAPTIONS["boxplots"][1]),
}
RANKS_WITH_CONTROL = (
    "Mean ranks against the control",
    "The control is in bold. A rival is marked on its bar exactly when the tests show no "
    "difference between the two. The rivals are not tested against each other.",
)


class Drawing(NamedTuple):
    picture: Picture
    pdf: bytes


def drawings(results: Results, comparison: Comparison) -> dict[str, Drawing]:
    """Draw the figures, and return them by file name. One that would be empty is left out."""
    captions = CAPTIONS | (FRONT_CAPTIONS if results.objectives else {})
    if comparison.control is not None:
        captions["critical-difference"] = RANKS_WITH_CONTROL
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        return {
            name: Drawing(Picture(*captions[name], _saved(figure, "png")), _saved(figure, "pdf"))
            for name, figure in _figures(results, comparison)
        }


def _figures(results: Results, comparison: Comparison) -> Iterator[tuple[str, Figure]]:
    pools = [results.pool(solver) for solver in results.solvers]
    if fronts := largest_fronts(results):
        yield "fronts", draw_panels(results, fronts, draw_median_runs)
        yield "attainment", draw_panels(results, fronts, draw_attainment)
    if comparison.pairs:
        yield "critical-difference", draw_ranks(results, comparison)
    if any(pool.primal_integral is not None for pool in pools):
        yield "convergence", draw_convergence(results, results.solvers, "seconds")
        if counting := [solver for solver in results.solvers if _counts(results.pool(solver))]:
            yield "convergence-by-evaluations", draw_convergence(results, counting, "evaluations")
    if any(pool.mean_gap is not None for pool in pools):
        yield "boxplots", draw_boxes(results)
    if any(pool.feasible for pool in pools):
        if not results.objectives:
            yield "profile", draw_profile(results)
        if len({size for sizes in results.by_size().values() for size in sizes}) > 1:
            yield "size", draw_sizes(results)
        if figure := draw_sensitivity(results):
            yield "sensitivity", figure
    if results.objectives:
        return
    instance = largest_solved(results, results.complete)
    if instance and (figure := draw_iterations(results, instance)):
        yield "cost-by-iteration", figure
    instance = largest_solved(results, (i for i in results.complete if i.locations))
    if instance and instance.locations and (run := results.best_plan(instance)):
        yield "best-plan", draw_plan(instance, instance.locations, run)


def _counts(pool: PooledRuns) -> bool:
    runs = [run for sample in pool.samples for run in sample.runs if run.history]
    return all(run.evaluations for run in runs) and any(any(r.history_evaluations) for r in runs)


def draw_convergence(results: Results, solvers: list[str], by: Clock) -> Figure:
    samples = [sample for solver in solvers for sample in results.pool(solver).samples]
    runs = [run for sample in samples for run in sample.runs]
    moments = [at for run in runs for at, _ in steps(run, by)]
    ends = [s.horizon for s in samples] if by == "seconds" else [r.evaluations or 1 for r in runs]
    # A run may end just after its budget, and its last plan belongs in the picture.
    end = max([*moments, *ends])
    times = np.geomspace(min(max(min(moments, default=0.0), end / 1e4), end / 10), end, 240)
    figure = new_figure(3.8)
    ax = figure.add_subplot(xscale="log", xlabel=by.title(), xlim=(times[0], end))
    curves = [mean_primal_gaps(results, solver, times, by) for solver in solvers]
    for number, (solver, gaps) in enumerate(zip(solvers, curves, strict=True)):
        ax.plot(times, gaps, **look(results, solver), markevery=(5 * number % 40, 40))
    ax.set_yscale("symlog", linthresh=LINEAR_BELOW, linscale=0.5)
    lowest = float(np.min(curves))
    ax.set_ylim(10 ** math.floor(math.log10(lowest)) * 0.9 if lowest > LINEAR_BELOW else -5e-5, 1.2)
    ax.set_ylabel(_wrapped(f"Primal gap to the {baseline_name(results)}"))
    if end < 100 * times[0]:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:,.12g}")
    ax.xaxis.set_minor_formatter("")
    in_percent(ax.yaxis)
    add_solvers(ax, results, solvers)
    return figure


def draw_boxes(results: Results) -> Figure:
    figure = new_figure(4.0)
    label = f"{gap_name(results).capitalize()} to the {baseline_name(results)}"
    ax = figure.add_subplot(ylabel=_wrapped(label))
    labels = []
    for place, solver in enumerate(results.solvers):
        pool, colour = results.pool(solver), look(results, solver)["color"]
        gaps = [gap for s in pool.samples for gap in map(s.gap, s.measures) if gap is not None]
        ax.boxplot(
            gaps,
            positions=[place],
            widths=0.55,
            patch_artist=True,
            boxprops={"facecolor": (colour, 0.55)},
            medianprops={"color": "black"},
            flierprops={"markersize": 3, "markeredgecolor": colour},
        )
        labels.append(f"{as_text(solver)}\n{pool.feasible}/{pool.runs}")
    is_crowded = len(labels) * max(len(line) for label in labels for line in label.split("\n")) > 80
    ax.set_xticks(range(len(labels)), labels)
    if is_crowded:
        in_one_line = [label.replace("\n", ", ") for label in labels]
        ax.set_xticklabels(in_one_line, rotation=30, ha="right", rotation_mode="anchor")
    ax.set_xlabel("Solver, and its feasible runs")
    ax.grid(False, axis="x")
    in_percent(ax.yaxis)
    return figure


def draw_profile(results: Results) -> Figure:
    figure = new_figure(3.8)
    ax = figure.add_subplot(xlabel="Cost above the best found", ylabel="Share of runs")
    curves = {solver: profile(results, solver) for solver in results.solvers}
    end = max(1.5 * max(excesses[-1] for excesses, _ in curves.values()), 0.01)
    for number, (solver, (excesses, shares)) in enumerate(curves.items()):
        ax.step(
            [*excesses, end],
            [*shares, shares[-1]],
            where="post",
            **look(results, solver, marker=""),
        )
        marked = np.geomspace(LINEAR_BELOW / 4, end, 40)[number % 8 :: 8]
        heights = shares[np.searchsorted(excesses, marked, side="right") - 1]
        ax.plot(marked, heights, **look(results, solver, linestyle=""))
    ax.set_xscale("symlog", linthresh=LINEAR_BELOW, linscale=0.5)
    ax.set(xlim=(0, end), ylim=(-0.02, 1.02))
    in_percent(ax.xaxis)
    in_percent(ax.yaxis)
    add_solvers(ax, results)
    return figure


def draw_sizes(results: Results) -> Figure:
    kinds = results.by_size()
    figure = new_figure(0.3 + 2.6 * len(kinds))
    grid = figure.add_gridspec(len(kinds), 2)
    for row, (kind, sizes) in enumerate(kinds.items()):
        ax = figure.add_subplot(grid[row, :] if kind == "bound" else grid[row, 0])
        _against_size(ax, results, sizes, "mean_gap")
        label = f"Mean {gap_name(results)} to the {NAMES[kind]}"
        ax.set_ylabel(label.replace(" to ", "\nto ") if results.objectives else label)
        if kind != "bound":
            ax = figure.add_subplot(grid[row, 1], ylim=(-0.04, 1.04))
            _against_size(ax, results, sizes, "hit_rate")
            ax.set_ylabel(f"Runs that hit the {NAMES[kind]}")
        if row == 0:
            add_solvers(ax, results)
    return figure


def _against_size(
    ax: Axes, results: Results, sizes: dict[int, list[InstanceRecord]], measure: str
) -> None:
    for solver in results.solvers:
        values = [getattr(results.pool(solver, group), measure) for group in sizes.values()]
        ax.plot(list(sizes), np.array(values, dtype=float), **look(results, solver))
    ax.set_xlabel("Customers")
    is_roomy = np.diff(list(sizes)).min(initial=max(sizes)) >= (max(sizes) - min(sizes)) / 9
    ax.xaxis.set_major_locator(
        FixedLocator(list(sizes)) if is_roomy else MaxNLocator(6, integer=True)
    )
    in_percent(ax.yaxis)


def _wrapped(label: str) -> str:
    return label.replace(" or ", "\nor ") if len(label) > 50 else label


def _saved(figure: Figure, format: str) -> bytes:
    legends = [legend for ax in figure.axes if (legend := ax.get_legend())]
    figure.savefig(
        content := io.BytesIO(),
        format=format,
        dpi=170,
        bbox_inches="tight",
        bbox_extra_artists=[*figure.get_default_bbox_extra_artists(), *legends],
        metadata=METADATA[format],
    )
    figure.set_layout_engine("none")  # the next format reuses this layout
    return content.getvalue()
