"""`vm.plot_schedule`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from vrpmodel.checker.check import tours_of
from vrpmodel.checker.plans import journeys_of
from vrpmodel.checker.schedules import PlannedRoute, Visit
from vrpmodel.data.attributes import WINDOWS, PerScenario, in_period, is_number
from vrpmodel.errors import InputError, brief
from vrpmodel.language.arithmetic import at_most
from vrpmodel.language.nodes import Op, node, walk
from vrpmodel.plots.routes import title_of
from vrpmodel.plots.style import PANEL, as_text, new_figure, tidy
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LANE = 0.22  # inches for a stop
MAX_HEIGHT = 24.0  # inches; with more stops than fit, the lanes are thinner and have no names
# Each kind of bar, from the back to the front: its colour, and its bottom and top in the lane.
LOOKS = {
    "window": ("#cfe8c9", -0.42, 0.42),
    "travel": ("0.45", -0.1, 0.1),
    "waiting": ("#f0b040", -0.22, 0.22),
    "chosen wait": ("#d98cb3", -0.22, 0.22),
    "lateness": ("#d62728", -0.42, -0.16),
    "service": ("#1f6fb4", -0.3, 0.3),
}
LINK: dict[str, Any] = {"color": "#7b3294", "lw": 1.0}


class Bar(NamedTuple):
    kind: str
    begins: float
    ends: float


def plot_schedule(result: Result) -> Figure:
    """Travel, waiting, service, windows and lateness: a lane for each stop, a panel by period.

    A wait that no rule demands has a colour of its own. An arrow leads to a visit from the one that
    it is linked to.
    """
    if not isinstance(result, Result):
        raise InputError(f"plot_schedule takes what vm.solve returns, not {brief(result)}.")
    figure = new_figure(*schedule_size(result))
    draw_schedule(figure, result)
    return figure


def schedule_size(result: Result) -> tuple[float, float]:
    periods = len({route.period for route in result.routes})
    return 1.8 * PANEL, min(1.4 + 0.4 * periods + LANE * _lanes(result.routes), MAX_HEIGHT)


def draw_schedule(figure: Figure, result: Result) -> None:
    figure.suptitle(title_of(result), fontsize=12)
    if not result.routes:
        figure.text(0.5, 0.4, "No routes", ha="center")
        return
    periods = sorted({route.period for route in result.routes})
    heights = [_lanes([r for r in result.routes if r.period == period]) for period in periods]
    axes = figure.subplots(len(periods), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    span = _span(result.routes)
    possible = _possible_starts(result)
    for ax, period in zip(axes, periods, strict=True):
        _draw_period(ax, result, period, span, possible)
        _draw_links(ax, result, period)
        if model_of(result.problem).periods > 1:
            ax.set_title(f"Period {period}", fontsize=10, loc="left")
    axes[-1].set(xlabel="Time", xlim=span)
    drawn = {bars.get_label(): bars for ax in axes for bars in ax.collections}
    keys: list[Any] = [drawn[kind] for kind in LOOKS if kind in drawn]
    if model_of(result.problem).rules.links:
        keys += axes[0].plot([], [], marker=">", markersize=4, label="link", **LINK)
    figure.legend(handles=keys, loc="outside lower center", ncols=7, fontsize=8, frameon=False)


def _possible_starts(result: Result) -> list[list[float]]:
    """Return the first moment at which each service could start, given all the other times."""
    model = model_of(result.problem)
    if not model.rules.free_waiting:
        return [[visit.start for visit in route.schedule] for route in result.routes]
    times = [node(Op.ARRIVAL), *(term.node for term in model.rules.waits)]
    return [
        [max(float(journey.value(time, at)) for time in times) for at in journey.positions]
        for journey in journeys_of(model, tours_of(model, result))
    ]


def _draw_links(ax: Axes, result: Result, period: int) -> None:
    model = model_of(result.problem)
    visits = (v for route in result.routes if route.period == period for v in route.schedule)
    points = {
        visit.id: (visit.start, lane) for lane, visit in enumerate(visits) if not visit.is_depot
    }
    arrow = LINK | {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0}
    for link in (link for links in model.links.values() for link in links.items()):
        head, tail = (points.get(model.places[place].id) for place in link)
        if head and tail:
            ax.annotate("", head, tail, arrowprops=arrow)


def _draw_period(
    ax: Axes, result: Result, period: int, span: tuple[float, float], possible: list[list[float]]
) -> None:
    from matplotlib.collections import PolyCollection

    shapes, read = defaultdict(list), _attributes_read(result)
    names: list[str] = []
    for number, route in enumerate(result.routes, start=1):
        if route.period != period:
            continue
        _name_route(ax, f"Route {number}, {route.vehicle}", len(names), len(route.schedule))
        left = route.departure
        for position, visit in enumerate(route.schedule):
            windows = _windows(result, visit, period, read)
            for bar in _bars(visit, left, possible[number - 1][position], windows):
                shapes[bar.kind].append(_corners(bar, len(names), span))
            names.append(as_text(visit.id) + as_text(_decisions(route, position)))
            left = visit.departure
    for kind, (shade, *_) in LOOKS.items():
        if shapes[kind]:  # the outline shows a service that takes no time
            ax.add_collection(PolyCollection(shapes[kind], color=shade, lw=0.8, label=kind))
    tidy(ax)
    has_room = LANE * _lanes(result.routes) <= 1.5 * MAX_HEIGHT
    ax.set_yticks(range(len(names)) if has_room else [], names if has_room else [])
    ax.set_ylim(len(names) - 0.5, -0.5)


def _decisions(route: PlannedRoute, position: int) -> str:
    taken = [f"{k.partition('.')[2]} {v:g}" for k, v in route.choices_at(position).items()]
    brought = [f"brings {amount:g}" for amount in route.amount_at(position).values() if amount]
    return f" ({', '.join(brought + taken)})" if brought or taken else ""


def _corners(bar: Bar, lane: int, span: tuple[float, float]) -> list[tuple[float, float]]:
    left, right = (min(max(time, span[0]), span[1]) for time in (bar.begins, bar.ends))
    bottom, top = (lane - height for height in LOOKS[bar.kind][1:])
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def _name_route(ax: Axes, name: str, first: int, lanes: int) -> None:
    if first:
        ax.axhline(first - 0.5, color="0.7", linewidth=0.6)
    beside = 1.01, first + (lanes - 1) / 2
    ax.text(*beside, as_text(name), transform=ax.get_yaxis_transform(), va="center", fontsize=8)


def _bars(
    visit: Visit, left: float, possible: float, windows: list[tuple[float, float]]
) -> Iterator[Bar]:
    yield from (Bar("window", *window) for window in windows)
    yield Bar("travel", left, visit.arrival)
    possible = min(possible, visit.start)
    for wait in Bar("waiting", visit.arrival, possible), Bar("chosen wait", possible, visit.start):
        if not at_most(wait.ends, wait.begins):
            yield wait
    if not visit.is_depot:
        yield Bar("service", visit.start, visit.departure)
    closed = max((ends for opens, ends in windows if at_most(opens, visit.start)), default=math.inf)
    if not at_most(visit.start, closed):
        yield Bar("lateness", closed, visit.start)


def _windows(
    result: Result, visit: Visit, period: int, read: set[str]
) -> list[tuple[float, float]]:
    """Return a visit's time windows, but only those that a rule of the problem reads."""
    problem = result.problem
    places = problem.depots if visit.is_depot else (*problem.customers, *problem.facilities)
    place = next(place for place in places if place.id == visit.id)
    windows, opens, closes = (
        _certain(in_period(place.get(name), period)) if name in read else None
        for name in ("windows", "earliest", "latest")
    )
    if windows and WINDOWS.admits(windows):
        return list(windows)
    if not is_number(closes) and (visit.is_depot or not is_number(opens)):
        return []
    return [(-math.inf if opens is None else opens, math.inf if closes is None else closes)]


def _certain(value: Any) -> Any:
    """A time that differs between scenarios is not drawn."""
    return None if isinstance(value, PerScenario) else value


def _attributes_read(result: Result) -> set[str]:
    parts = walk(term.node for term in model_of(result.problem).rules.terms())
    return {item.value.name for item in parts if item.op is Op.STOP}


def _lanes(routes: list[PlannedRoute]) -> int:
    return sum(len(route.schedule) for route in routes)


def _span(routes: list[PlannedRoute]) -> tuple[float, float]:
    times = [t for r in routes for t in (r.departure, *(visit.departure for visit in r.schedule))]
    first, last = min(times), max(filter(math.isfinite, times))
    margin = 0.03 * (last - first) or 1.0
    return first - margin, last + margin
