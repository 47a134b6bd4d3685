"""The fronts of several solvers beside a reference front, and their attainment surfaces."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.plots.style import PANEL, add_legend, as_text, colour, marker, tidy

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Pair = tuple[int, int]  # the positions of the objectives on the two axes


class ComparedFronts(NamedTuple):
    """`runs` has the points of each solver's runs, from the greatest hypervolume to the least."""

    title: str
    objectives: Sequence[str]
    reference: Floats
    reference_name: str
    runs: Mapping[str, Sequence[Floats]]

    @property
    def pairs(self) -> list[Pair]:
        return list(combinations(range(len(self.objectives)), 2))


def comparison_size(compared: ComparedFronts) -> tuple[float, float]:
    return 2 * PANEL, 0.8 * PANEL * len(compared.pairs)


def draw_comparison(figure: Figure, compared: ComparedFronts) -> None:
    """Draw a row for each pair of objectives: the median runs, then the attainment surfaces."""
    figure.suptitle(as_text(compared.title), fontsize=12)
    titles = {
        draw_median_runs: "The run of median hypervolume",
        draw_attainment: "Median attainment surface, in a band from the best to the worst",
    }
    grid = figure.subplots(len(compared.pairs), 2, squeeze=False)
    for row, pair in enumerate(compared.pairs):
        for ax, (draw, title) in zip(grid[row], titles.items(), strict=True):
            entries = draw(ax, compared, pair)
            ax.grid(alpha=0.25)
            if row == 0:
                ax.set_title(title, fontsize=9)
                add_legend(ax, entries, loc="upper right")


def draw_median_runs(ax: Axes, compared: ComparedFronts, pair: Pair) -> dict[str, Artist]:
    """Draw each solver's median run. Markers are hollow and differ in size, so that all show."""
    entries = _draw_reference(ax, compared, pair)
    for number, (label, runs) in enumerate(compared.runs.items()):
        points = runs[(len(runs) - 1) // 2][:, pair] if runs else np.empty((0, 2))
        size = 4.5 + 2.5 * (number % 3)
        [entries[label]] = ax.plot(
            *points.T, marker(number), color=colour(number), mfc="none", ms=size, mew=0.9
        )
    _label(ax, compared, pair)
    return entries


def draw_attainment(ax: Axes, compared: ComparedFronts, pair: Pair) -> dict[str, Artist]:
    """Draw each solver's median attainment surface, in a band from the best to the worst."""
    entries = _draw_reference(ax, compared, pair)
    surfaces = {
        label: attainment_surfaces([points[:, pair] for points in runs])
        for label, runs in compared.runs.items()
    }
    for of_solver in surfaces.values():
        ax.update_datalim(np.vstack(of_solver))
    ax.autoscale_view()
    right, top = ax.get_xlim()[1], ax.get_ylim()[1]
    ax.set_autoscale_on(False)
    for number, (label, (best, median, worst)) in enumerate(surfaces.items()):
        band = np.vstack([_staircase(best, right, top), _staircase(worst, right, top)[::-1]])
        ax.fill(*band.T, color=colour(number), alpha=0.18, linewidth=0)
        dashes = "-" if number == 0 else (0, (2 + number, 2))  # equal surfaces both show
        [entries[label]] = ax.plot(
            *_staircase(median, right, top).T, color=colour(number), lw=1.2, ls=dashes
        )
    _label(ax, compared, pair)
    return entries


def attainment_surfaces(runs: Sequence[Floats]) -> list[Floats]:
    """Return the corners of the regions that one run, half of the runs and all of them attain.

    A run attains a point if it has one that is no worse. A run without points attains nothing.
    """
    import moocore

    found = [points for points in runs if len(points)]
    sets = np.repeat(np.arange(1, len(found) + 1), [len(points) for points in found])
    surfaces = []
    for level in (1, (len(runs) + 1) // 2, len(runs)):
        corners = np.empty((0, 2))
        if found and level <= len(found):
            percentile = 100 * (level - 0.5) / len(found)  # moocore rounds it up to a whole run
            corners = moocore.eaf(np.vstack(found), sets, percentiles=[percentile])[:, :2]
        surfaces.append(corners[np.argsort(corners[:, 0])])
    return surfaces


def _staircase(corners: Floats, right: float, top: float) -> Floats:
    """Return the outline of the region that these corners dominate, from the top to the right."""
    xs, ys = np.repeat(corners[:, 0], 2), np.repeat(corners[:, 1], 2)
    return np.column_stack([[*xs, right], [top, *ys]])


def _draw_reference(ax: Axes, compared: ComparedFronts, pair: Pair) -> dict[str, Artist]:
    [dots] = ax.plot(*compared.reference[:, pair].T, ".", color="black", ms=3.5, zorder=3)
    return {f"reference: {compared.reference_name}": dots}


def _label(ax: Axes, compared: ComparedFronts, pair: Pair) -> None:
    from matplotlib.ticker import MaxNLocator

    for axis, position in zip((ax.xaxis, ax.yaxis), pair, strict=True):
        axis.set_label_text(as_text(compared.objectives[position]))
        column = compared.reference[:, position]
        is_whole = bool((column == column.round()).all())
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=is_whole, min_n_ticks=1))
    tidy(ax)
