"""The figures of several objectives: the fronts of median runs, and attainment surfaces."""

import math
from collections.abc import Callable

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vrpmodel.plots.attainment import ComparedFronts, Pair
from vrpmodel.plots.style import as_text
from vrpmodel.studies.report.figures.style import new_figure, place_legend
from vrpmodel.studies.report.statistics.results import Results

MAX_PANELS = 6

DrawPanel = Callable[[Axes, ComparedFronts, Pair], dict[str, Artist]]


def largest_fronts(results: Results) -> list[ComparedFronts]:
    """Return the fronts of the largest instances, as many as one figure has room for."""
    room = max(MAX_PANELS // max(math.comb(len(results.objectives), 2), 1), 1)
    solved = [(instance, instance.front) for instance in results.complete if instance.front]
    return [
        front.compared(
            instance.name,
            {
                solver: [run.front for run in sample.runs if run.front is not None]
                for solver, sample in results.samples[instance.name].items()
            },
        )
        for instance, front in sorted(solved, key=lambda pair: -pair[0].customers)[:room]
    ]


def draw_panels(results: Results, shown: list[ComparedFronts], draw: DrawPanel) -> Figure:
    """Draw a panel for each instance and each pair of objectives."""
    panels = [(compared, pair) for compared in shown for pair in compared.pairs]
    columns = min(len(panels), 2 if len(results.objectives) == 2 else 3)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(4.4 if len(panels) == 1 else 2.7 * rows)
    for place, (compared, pair) in enumerate(panels, start=1):
        ax = figure.add_subplot(rows, columns, place)
        (_, dots), *lines = draw(ax, compared, pair).items()
        ax.set_title(f"{as_text(compared.title)}\nreference: {compared.reference_name}", fontsize=8)
        if place == columns:
            entries = {solver + results.pool(solver).left_out: line for solver, line in lines}
            place_legend(ax, {"reference front": dots, **entries})
    return figure
