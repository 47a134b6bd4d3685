"""A Pareto front in the space of its objectives, with a panel for each pair of them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vrpmodel.arrays import Flags, Floats
from vrpmodel.plots.style import PANEL, add_legend, as_text, colour, tidy
from vrpmodel.solving.fronts.regions import Region

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PANELS_IN_A_ROW = 3


class FrontPicture(NamedTuple):
    """What is drawn: a row of `values` for each plan, and whether it is proven non-dominated."""

    title: str
    objectives: Sequence[str]
    values: Floats
    proven: Flags
    open: Sequence[Region]


def front_size(picture: FrontPicture) -> tuple[float, float]:
    rows, columns = _grid(picture)
    return (1.2 if columns == 1 else 0.8 * columns) * PANEL, 0.85 * rows * PANEL


def draw_front(figure: Figure, picture: FrontPicture) -> None:
    figure.suptitle(as_text(picture.title), fontsize=12)
    pairs = combinations(range(len(picture.objectives)), 2)
    for number, (x, y) in enumerate(pairs, start=1):
        ax = figure.add_subplot(*_grid(picture), number)
        entries = _draw_points(ax, picture, x, y)
        if len(picture.objectives) == 2 and len(picture.values):
            entries |= _draw_open(ax, picture)
        if not entries:
            ax.text(0.5, 0.5, "No feasible plan", ha="center", transform=ax.transAxes)
        elif number == 1:
            add_legend(ax, entries, loc="best")
        ax.set(xlabel=as_text(picture.objectives[x]), ylabel=as_text(picture.objectives[y]))
        ax.grid(alpha=0.25)
        tidy(ax)


def _grid(picture: FrontPicture) -> tuple[int, int]:
    panels = len(picture.objectives) * (len(picture.objectives) - 1) // 2
    return -(-panels // PANELS_IN_A_ROW), min(panels, PANELS_IN_A_ROW)


def _draw_points(ax: Axes, picture: FrontPicture, x: int, y: int) -> dict[str, Artist]:
    from matplotlib.ticker import MaxNLocator

    values, entries = picture.values, {}
    if len(picture.objectives) == 2:  # the steps bound the region that the points dominate
        ax.step(*values[np.argsort(values[:, 0])].T, where="post", color=colour(0), linewidth=1)
    for label, rows, face in (
        ("proven non-dominated", picture.proven, colour(0)),
        ("found, not proven", ~picture.proven, "white"),
    ):
        if rows.any():
            entries[label] = ax.plot(
                values[rows, x], values[rows, y], "o", ms=5, mfc=face, mec=colour(0)
            )[0]
    for axis, column in ((ax.xaxis, values[:, x]), (ax.yaxis, values[:, y])):
        if (column == column.round()).all():
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return dict(entries)


def _draw_open(ax: Axes, picture: FrontPicture) -> dict[str, Artist]:
    """Shade where a point may be missing. Without any bound that is everywhere, and not shaded."""
    from matplotlib.patches import Rectangle

    entries: dict[str, Artist] = {}
    if any(max(region.lower) > -np.inf for region in picture.open):
        view = np.array([ax.get_xlim(), ax.get_ylim()]).T
        ax.set_autoscale_on(False)
        for region in picture.open:
            low, high = np.clip(np.array(region), *view)
            box = Rectangle(tuple(low), *(high - low), color=colour(1), alpha=0.2, linewidth=0)
            entries["open: a point may be missing"] = ax.add_patch(box)
    return entries
