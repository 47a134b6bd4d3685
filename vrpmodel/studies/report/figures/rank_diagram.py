"""The critical-difference diagram, with its bars from the pairwise tests that the report gives."""

from matplotlib.figure import Figure

from vrpmodel.plots.style import as_text
from vrpmodel.studies.report.figures.style import look, new_figure
from vrpmodel.studies.report.statistics.results import Results
from vrpmodel.studies.report.statistics.significance import Comparison

BAR_STEP = 0.7  # in lines of text


def draw_ranks(results: Results, comparison: Comparison) -> Figure:
    ranks, groups = comparison.mean_ranks, comparison.groups()
    count, on_left = len(ranks), (len(ranks) + 1) // 2
    first_line = 1 + BAR_STEP * len(groups)
    figure = new_figure(0.7 + 0.22 * (first_line + on_left))
    ax = figure.add_subplot()
    margin = 0.04 * (count - 1)
    ax.set(xlim=(1 - margin, count + margin), ylim=(first_line + on_left - 0.5, 0), yticks=[])
    ax.set_xticks(range(1, count + 1, 1 + count // 25))
    ax.set_xlabel("Mean rank (lower is better)")
    ax.xaxis.set_label_position("top")
    ax.xaxis.tick_top()
    ax.grid(False)
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set(visible=True, bounds=(1, count))

    for place, (solver, rank) in enumerate(ranks.items()):
        is_left = place < on_left
        edge = 1 - margin if is_left else count + margin
        line = first_line + (place if is_left else count - 1 - place)
        ax.plot(
            [rank, rank, edge],
            [0, line, line],
            **look(results, solver),
            markevery=[2],
            clip_on=False,
        )
        ax.annotate(
            f"{as_text(solver)} ({rank:.2f})",
            (edge, line),
            (-6 if is_left else 6, 0),
            textcoords="offset points",
            ha="right" if is_left else "left",
            va="center",
            annotation_clip=False,
            weight="bold" if solver == comparison.control else "normal",
        )
    for number, group in enumerate(groups, start=1):
        height = BAR_STEP * number
        ends = ranks[group[0]] - margin / 2, ranks[group[-1]] + margin / 2  # equal ranks show too
        ax.plot(ends, [height] * 2, color="0.15", linewidth=3)
        for solver in group:
            ax.plot(ranks[solver], height, **look(results, solver, markersize=7, mec="white"))
    return figure
