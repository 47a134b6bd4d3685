"""`vm.plot_routes`."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from vrpmodel.checker.check import tours_of
from vrpmodel.errors import InputError, brief
from vrpmodel.model.model import Model, Tour
from vrpmodel.plots.layout import MapLayout, layout_of
from vrpmodel.plots.style import PANEL, add_legend, as_text, colour, new_figure, tidy
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.results.result import Result

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase

MAX_NAMED = 40  # customers; with more, names and arrows hide the routes
MAX_WITH_DEPOT_LEGS = 25  # routes; with more, the legs to and from the depot are faint
MAX_SIDE = 20.0  # inches
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
LINKS = {"pair": ":", "group": "--", "link": "-."}
MARKERS = "o^DvPX<>ph*"


def plot_routes(result: Result) -> Figure:
    """A map: a panel for each period, a colour for each route, dashes by vehicle type.

    Where amounts are decided, they stand beside the names, and a shared customer has a ring.
    """
    if not isinstance(result, Result):
        raise InputError(f"plot_routes takes what vm.solve returns, not {brief(result)}.")
    figure = new_figure(*size_of(result))
    draw_routes(figure, result)
    return figure


def size_of(result: Result) -> tuple[float, float]:
    rows, columns = _grid(model_of(result.problem).periods)
    panel = min(PANEL * (1.3 if columns == 1 else 0.9), MAX_SIDE / columns)
    return panel * columns, panel * rows


def draw_routes(figure: FigureBase, result: Result) -> None:
    model, layout = model_of(result.problem), layout_of(result.problem)
    tours = tours_of(model, result)
    for period in range(model.periods):
        ax = figure.add_subplot(*_grid(model.periods), period + 1)
        _draw_period(ax, model, layout, [tour for tour in tours if tour.period == period])
        if model.periods > 1:
            ax.set_title(f"Period {period}", fontsize=10)
    figure.suptitle(title_of(result), fontsize=12)


def title_of(result: Result) -> str:
    from vrpmodel.text.terminal import number

    status = "no feasible plan found" if result.status == "unknown" else result.status
    cost = "" if result.cost is None else f", cost {number(result.cost)}"
    return as_text(f"{result.problem.name or 'Plan'}: {status}{cost}")


def _grid(periods: int) -> tuple[int, int]:
    columns = periods if periods <= 3 else math.ceil(math.sqrt(periods))
    return math.ceil(periods / columns), columns


def _draw_period(ax: Axes, model: Model, layout: MapLayout, tours: list[Tour]) -> None:
    from matplotlib.lines import Line2D

    points, dot = layout.points, float(np.clip(45 / math.sqrt(len(layout.points)), 0.6, 5))
    for number, tour in enumerate(tours):
        _draw_tour(ax, model, layout, tour, colour(number), dot, len(tours) > MAX_WITH_DEPOT_LEGS)
    depots = ax.plot(*points[: model.n_depots].T, "ks", markersize=8, zorder=4)
    entries: dict[str, Artist] = {"depot": depots[0]}
    if model.rules.plan_charges or model.rules.plan_requirements:
        used = {end[tour.vehicle] for tour in tours for end in (model.depot_of, model.end_of)}
        if unused := sorted(set(range(model.n_depots)) - used):
            [entries["unused depot"]] = ax.plot(*points[unused].T, "ks", ms=8, mfc="w", zorder=4)
    if model.facilities:
        look: dict[str, Any] = {"mec": "k", "mfc": "gold", "ms": 7, "zorder": 4.5}
        [entries["facility"]] = ax.plot(*points[model.facilities].T, "^", **look)
    if len(model.customers) <= MAX_NAMED:
        for name, *link in _links(model):
            [entries[name]] = ax.plot(*points[link].T, LINKS[name], c="0.55", lw=0.8, zorder=1)
    if idle := sorted(set(model.customers).difference(*(tour.stops for tour in tours))):
        [entries["not visited"]] = ax.plot(*points[idle].T, "o", c="0.6", mfc="none", ms=dot)
    brought = _brought(tours)
    if shared := [place for place, amounts in brought.items() if len(amounts) > 1]:
        ring: dict[str, Any] = {"mec": "k", "mfc": "none", "mew": 0.8, "ms": 2.2 * dot, "zorder": 3}
        [entries["shared by routes"]] = ax.plot(*points[shared].T, "o", **ring)
    if len(model.fleet) > 1:
        for vehicle in sorted({tour.vehicle for tour in tours}):
            driven = [number for number, tour in enumerate(tours) if tour.vehicle == vehicle]
            shade = colour(driven[0]) if len(driven) == 1 else "0.3"
            key = Line2D([], [], color=shade, markersize=4, linewidth=1.2, **_look(vehicle))
            entries[f"vehicle {model.fleet[vehicle].id}"] = key
    if len(model.customers) <= MAX_NAMED:
        _name_places(ax, model, layout, brought)
    add_legend(ax, entries, loc="best" if len(points) < 2000 else "upper right", handlelength=3)
    _frame(ax, layout)


def _links(model: Model) -> list[tuple[str, int, int]]:
    pairs = [("pair", *pair) for pair in model.delivery_of.items()]
    pairs += [("link", *link) for links in model.links.values() for link in links.items()]
    return pairs + [("group", *link) for group in model.groups for link in pairwise(group)]


def _brought(tours: list[Tour]) -> dict[int, list[float]]:
    """Return the amounts that each place gets, in the order of the routes."""
    brought: dict[int, list[float]] = {}
    for tour in tours:
        for stop, amount in zip(tour.stops, tour.amounts or (), strict=False):
            if amount:
                brought.setdefault(stop, []).append(amount)
    return brought


def _draw_tour(
    ax: Axes, model: Model, layout: MapLayout, tour: Tour, shade: Any, dot: float, crowded: bool
) -> None:
    depot, end = model.depot_of[tour.vehicle], model.end_of[tour.vehicle]
    path = layout.points[[depot, *tour.stops, *([end] if model.rules.returns else [])]]
    look, width = _look(tour.vehicle), min(1.4, 0.3 + dot / 4)
    ax.plot(*path[1 : len(tour.stops) + 1].T, color=shade, lw=width, markersize=dot, **look)
    for leg in (path[:2], path[len(tour.stops) :]):
        ax.plot(*leg.T, color=shade, lw=width, ls=look["linestyle"], alpha=0.15 if crowded else 1)
    if len(model.customers) <= MAX_NAMED:
        # The longest leg has room for the arrow that shows which way the route is driven.
        longest = int(np.hypot(*np.diff(path, axis=0).T).argmax())
        origin, step = path[longest], path[longest + 1] - path[longest]
        head = {"arrowstyle": "->", "color": shade, "shrinkA": 0, "shrinkB": 0, "lw": width}
        tip, tail = origin + 0.6 * step, origin + 0.59 * step
        ax.annotate("", tuple(tip), tuple(tail), arrowprops=head | {"mutation_scale": 16})


def _look(vehicle: int) -> dict[str, Any]:
    return {"linestyle": DASHES[vehicle % len(DASHES)], "marker": MARKERS[vehicle % len(MARKERS)]}


def _name_places(
    ax: Axes, model: Model, layout: MapLayout, brought: dict[int, list[float]]
) -> None:
    """Label the places. Those that are too close to be labelled separately share one label."""
    from matplotlib.patheffects import withStroke

    points = layout.points
    near = 0.025 * float(np.ptp(points, axis=0).max())
    groups: dict[int, list[int]] = {}
    for place in range(0 if model.n_depots > 1 else 1, len(points)):
        first = next((p for p in groups if math.dist(points[p], points[place]) <= near), place)
        groups.setdefault(first, []).append(place)
    halo = [withStroke(linewidth=2, foreground="white")]
    for group in groups.values():
        labels = {str(model.places[place].id): brought.get(place, []) for place in group}
        names = ", ".join(as_text(_label(*labelled)) for labelled in labels.items())
        beside = points[group, 0].max(), points[group, 1].mean()
        label = ax.annotate(names, beside, (5, 1), textcoords="offset points", fontsize=7)
        label.set(path_effects=halo, zorder=5)


def _label(id: str, amounts: list[float]) -> str:
    return f"{id} ({' + '.join(f'{amount:g}' for amount in amounts)})" if amounts else id


def _frame(ax: Axes, layout: MapLayout) -> None:
    tidy(ax)
    ax.set_aspect(layout.aspect, adjustable="datalim")
    if layout.axes:
        ax.set(xlabel=layout.axes[0], ylabel=layout.axes[1])
    else:
        ax.set(xticks=[], yticks=[], xlabel="Laid out from the distance matrix; not a map")
