"""The figure of all sweeps: a row for each parameter of the instances, then the options."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vrpmodel.plots.style import as_text
from vrpmodel.studies.report.figures.style import add_solvers, in_percent, look, new_figure
from vrpmodel.studies.report.inputs import Plain
from vrpmodel.studies.report.sentences import gap_name
from vrpmodel.studies.report.statistics.results import Results
from vrpmodel.studies.report.statistics.sweeps import option_sweeps, parameter_sweeps
from vrpmodel.studies.report.tables.sensitivity import spelt

PLAIN_LINE = {"color": "0.2", "marker": "o", "markersize": 4, "linewidth": 1.3}
CROWDED = 0.08  # two values are crowded if they are closer than this share of the axis


def draw_sensitivity(results: Results) -> Figure | None:
    parameters, options = parameter_sweeps(results), option_sweeps(results)
    panels = len(parameters) * (1 if results.objectives else 2) + len(options)
    mean_gap = f"Mean {gap_name(results)}"
    if not (rows := (panels + 1) // 2):
        return None
    figure = new_figure(0.3 + 2.4 * rows)
    cells = iter(np.ndindex(rows, 2))
    grid = figure.add_gridspec(rows, 2)
    for sweep in parameters:
        values = list(sweep.instances)
        if not results.objectives:
            ax = figure.add_subplot(grid[next(cells)], ylabel="Change in the least known cost")
            _draw(ax, sweep.name, values, [sweep.change(results, v) for v in values], PLAIN_LINE)
        ax = figure.add_subplot(grid[next(cells)], ylabel=mean_gap)
        for solver in results.solvers:
            gaps = [results.pool(solver, group).mean_gap for group in sweep.instances.values()]
            _draw(ax, sweep.name, values, gaps, look(results, solver))
    for option in options:
        ax = figure.add_subplot(grid[next(cells)], ylabel=f"{mean_gap} of {as_text(option.family)}")
        gaps = [pool.mean_gap for pool in option.pools.values()]
        _draw(ax, option.name, list(option.pools), gaps, PLAIN_LINE)
        notes = [
            spelt(value) + pool.left_out for value, pool in option.pools.items() if pool.left_out
        ]
        ax.set_xlabel("\n".join(map(as_text, [option.name, *notes])))
    if parameters:
        add_solvers(figure.axes[min(panels, 2) - 1], results)
    return figure


def _draw(
    ax: Axes,
    name: str,
    values: Sequence[Plain],
    shares: Sequence[float | None],
    style: Mapping[str, Any],
) -> None:
    """Plot one sweep. Numeric values are joined by a line, and to scale unless they are crowded."""
    are_numbers = all(type(value) in (int, float) for value in values)
    places = np.array(values if are_numbers else range(len(values)), dtype=float)
    if not np.isfinite(places).all() or np.diff(np.sort(places)).min() < CROWDED * np.ptp(places):
        places = np.argsort(np.argsort(places)).astype(float)
    order = np.argsort(places)
    heights = np.array(shares, dtype=float)
    ax.plot(places[order], heights[order], **style, linestyle="-" if are_numbers else "")
    ax.set_xticks(places, [as_text(spelt(value)) for value in values])
    ax.set_xlabel(as_text(name))
    ax.margins(x=0.08 if are_numbers else 0.3)
    in_percent(ax.yaxis)
