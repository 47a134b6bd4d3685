"""What the report's figures share."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from vrpmodel.plots.style import add_legend, colour, marker
from vrpmodel.studies.report.inputs import InstanceRecord
from vrpmodel.studies.report.statistics.results import Results

WIDTH = 7.0  # inches: the text of a page
SETTINGS: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "pdf.fonttype": 42,  # publishers refuse matplotlib's default, Type 3
}


def new_figure(height: float) -> Figure:
    return Figure(figsize=(WIDTH, height), layout="constrained")


def look(results: Results, solver: str, **changes: Any) -> dict[str, Any]:
    """Return a solver's style, which all figures share. Markers tell solvers apart in greyscale."""
    number = results.solvers.index(solver)
    style = {"color": colour(number), "marker": marker(number), "markersize": 4, "linewidth": 1.3}
    return style | changes


def add_solvers(
    ax: Axes,
    results: Results,
    solvers: Sequence[str] = (),
    instances: Sequence[InstanceRecord] | None = None,
) -> None:
    entries = {
        solver + results.pool(solver, instances).left_out: Line2D([], [], **look(results, solver))
        for solver in solvers or results.solvers
    }
    place_legend(ax, entries)


def place_legend(ax: Axes, entries: Mapping[str, Artist]) -> None:
    """Add a legend beside the axes, outside the layout so that a long name squeezes nothing."""
    columns = 1 + len(entries) // 20
    add_legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, ncols=columns)
    if legend := ax.get_legend():
        legend.set_in_layout(False)


def in_percent(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(100 * value, 9):zg}%"))
