"""The figures of a single instance: cost against iteration, and the map of its best plan."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vrpmodel.plots.style import add_legend, as_text, colour
from vrpmodel.studies.report.figures.style import add_solvers, look, new_figure
from vrpmodel.studies.report.inputs import InstanceRecord, Locations, RunRecord
from vrpmodel.studies.report.sentences import NAMES
from vrpmodel.studies.report.statistics.curves import costs_by_iteration
from vrpmodel.studies.report.statistics.results import Results
from vrpmodel.text.terminal import counted, number

MAX_NAMED = 40  # stops; with more, their names hide the routes
MAX_LISTED = 10  # routes in a legend
MAX_LINEAR = 100  # iterations; with more, their axis is logarithmic


def largest_solved(results: Results, among: Iterable[InstanceRecord]) -> InstanceRecord | None:
    """Return the first instance with the most customers, of those on which a run has a plan."""
    solved = (instance for instance in among if results.best_cost(instance) is not None)
    return max(solved, key=lambda instance: instance.customers, default=None)


def draw_iterations(results: Results, instance: InstanceRecord) -> Figure | None:
    samples = results.samples[instance.name]
    solvers = [s for s, sample in samples.items() if any(run.iterations for run in sample.runs)]
    if not any(samples[solver].costs for solver in solvers):
        return None
    figure = new_figure(3.8)
    ax = figure.add_subplot(xlabel="Iterations", ylabel="Cost of the best plan so far")
    ax.set_title(as_text(instance.name), fontsize=9)
    for solver in solvers:
        iterations, costs = costs_by_iteration(samples[solver])
        best, median, worst = (
            np.ma.masked_invalid(measure(costs, axis=0)) for measure in (np.min, np.median, np.max)
        )
        style = look(results, solver)
        ax.step(iterations, median, where="post", markevery=[-1], **style)
        ax.fill_between(iterations, best, worst, step="post", fc=style["color"], alpha=0.12)
    if baseline := results.baselines[instance.name]:
        ax.axhline(baseline.value, color="0.2", linestyle=":", linewidth=1)
        name = f"{NAMES[baseline.kind]}, {number(baseline.value)}"
        place = (0.01, baseline.value), (0, -2)
        ax.annotate(name, *place, ax.get_yaxis_transform(), "offset points", va="top", fontsize=8)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if ax.dataLim.x1 > MAX_LINEAR:
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)  # the first plan may come at iteration 0
    ax.margins(y=0.08)
    ax.set_xlim(left=0)
    ax.xaxis.set_major_formatter("{x:,.12g}")
    add_solvers(ax, results, solvers, [instance])
    return figure


def draw_plan(instance: InstanceRecord, locations: Locations, run: RunRecord) -> Figure:
    periods = sorted({route["period"] for route in run.plan}) or [0]
    columns = math.ceil(math.sqrt(len(periods)))
    rows = math.ceil(len(periods) / columns)
    figure = new_figure(0.4 + 5.2 * rows / columns)
    for place, period in enumerate(periods, start=1):
        ax = figure.add_subplot(rows, columns, place)
        _draw_routes(ax, locations, [route for route in run.plan if route["period"] == period])
        if periods != [0]:
            ax.set_title(f"Period {period}", fontsize=9)
    facts = f"cost {number(run.cost or 0.0)}, {counted(len(run.plan), 'route')}, by {run.solver}"
    figure.suptitle(as_text(f"{instance.name}: {facts}"), fontsize=9)
    return figure


def _draw_routes(ax: Axes, locations: Locations, routes: Sequence[Mapping[str, Any]]) -> None:
    points = {stop: (x, y) for stop, x, y in locations.stops}
    ends = {vehicle: depots for vehicle, *depots in locations.vehicles}
    dot = float(np.clip(40 / math.sqrt(len(points) + 1), 1, 5))
    entries = {"depot": ax.plot(*np.transpose(locations.depots), "ks", ms=7, zorder=3)[0]}
    for position, route in enumerate(routes):
        first, *last = (locations.depots[d] for d in ends[route["vehicle"]] if d is not None)
        path = np.array([first, *(points[stop] for stop in route["stops"]), *last])
        [line] = ax.plot(*path.T, "o-", color=colour(position), lw=0.4 + dot / 5, ms=dot)
        if len(routes) <= MAX_LISTED:
            entries[f"route {position + 1}, vehicle {route['vehicle']}"] = line
        if len(points) <= MAX_NAMED:
            # The longest leg has room for the arrow that shows which way the route is driven.
            leg = int(np.hypot(*np.diff(path, axis=0).T).argmax())
            tip, tail = (path[leg] + share * (path[leg + 1] - path[leg]) for share in (0.6, 0.59))
            head = {"arrowstyle": "->", "color": colour(position), "mutation_scale": 16}
            ax.annotate("", tuple(tip), tuple(tail), arrowprops=head | {"shrinkA": 0, "shrinkB": 0})
    visited = {stop for route in routes for stop in route["stops"]}
    if idle := [point for stop, point in points.items() if stop not in visited]:
        [entries["not visited"]] = ax.plot(*np.transpose(idle), "o", c="0.6", mfc="none", ms=dot)
    if len(points) <= MAX_NAMED:
        for stop, point in points.items():
            ax.annotate(as_text(stop), point, (4, 3), textcoords="offset points", fontsize=7)
    add_legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    ax.set_aspect(locations.aspect, adjustable="datalim")
    ax.set(xlabel=locations.axes[0], ylabel=locations.axes[1])
    ax.grid(False)
