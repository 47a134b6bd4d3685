"""When a customer may be served."""

from itertools import pairwise
from math import inf

from vrpmodel.data.attributes import WINDOWS, each_period
from vrpmodel.data.declarations import Attribute
from vrpmodel.data.entities import Customer
from vrpmodel.language.constraint import Constraint
from vrpmodel.language.functions import apply, maximum, where
from vrpmodel.language.route import Route

EARLIEST = Attribute(
    Customer,
    "earliest",
    "time of day",
    headings="ready ready_time earliest_time earliest_start earliest_arrival open "
    "opens opening_time open_time window_start time_window_start tw_start "
    "start_time time_from window_from tw_from",
    other_names="tw_early early ready_at open_at opens_at not_before window_open tw_open",
)
LATEST = Attribute(
    Customer,
    "latest",
    "time of day",
    headings="due due_time due_date deadline latest_time latest_start latest_arrival "
    "close closes closing_time close_time window_end time_window_end tw_end "
    "end_time time_to window_to tw_to",
    other_names="tw_late late due_at due_by close_at closes_at not_after window_close "
    "tw_close soft_upper_bound",
)


class TimeWindows(Constraint):
    """Service starts between `earliest` and `latest`; the vehicle is back by the depot's."""

    _ATTRIBUTES = (EARLIEST, LATEST)

    def declare(self, route: Route) -> None:
        route.wait_until(route.stop.get("earliest", 0))
        route.require(route.clock.start <= route.stop.get("latest", inf))


LATE_COST = Attribute(
    Customer,
    "late_cost",
    "money",
    per="duration",
    headings="lateness_cost late_penalty lateness_penalty",
)


class SoftTimeWindows(Constraint):
    """Service after `latest` costs `late_cost` per unit of time. The depot's stays hard."""

    _ATTRIBUTES = (EARLIEST, LATEST, LATE_COST)

    def declare(self, route: Route) -> None:
        stop, start = route.stop, route.clock.start
        latest = stop.get("latest", inf)
        rate = where(~stop.is_depot & (latest < inf), stop.late_cost, 0)
        route.wait_until(stop.get("earliest", 0))
        route.charge(rate * maximum(start - latest, 0))
        route.require(start <= where(stop.is_depot, latest, inf))


WINDOW_LIST = Attribute(
    Customer,
    "windows",
    "windows",
    WINDOWS,
    headings="time_windows time_window window",
    other_names="tw tws opening_hours",
)


class MultipleTimeWindows(Constraint):
    """Service starts in one of the customer's `windows`, a list of [opens, closes] pairs.

    The vehicle waits for the first that has not closed, also after a wait for a linked customer. A
    place without `windows` has the one from its `earliest` to its `latest`.
    """

    _ATTRIBUTES = (EARLIEST, LATEST, WINDOW_LIST)

    def declare(self, route: Route) -> None:
        stop, arrival, start = route.stop, route.clock.arrival, route.clock.start
        given = stop.get("windows", ()), stop.get("earliest", 0), stop.get("latest", inf)
        stops = (*route.problem.customers, *route.problem.facilities)
        lists = [w for c in stops for w in each_period(c.get("windows", ()))]
        count = max([1, *(len(windows) for windows in lists if isinstance(windows, tuple))])
        ends = [[apply(window_end, k, side, *given) for side in (0, 1)] for k in range(count)]
        first_opens, last_closes = ends[0][0], apply(window_end, inf, 1, *given)
        route.wait_until(first_opens)
        route.require(start <= last_closes)
        for (_, closes), (reopens, _) in pairwise(ends):
            for ready in (arrival, *route.linked_waits):
                route.wait_until(first_opens + (ready > closes) * (reopens - first_opens))
            route.require(where(stop.is_depot, True, (start <= closes) | (start >= reopens)))


def window_end(
    k: float, side: float, windows: tuple[tuple[float, float], ...], earliest: float, latest: float
) -> float:
    """When a place's k-th window opens (side 0) or closes (1). The last one repeats."""
    merged: list[list[float]] = []
    for opens, closes in sorted(windows) or [(earliest, latest)]:
        if merged and opens <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], closes)
        else:
            merged.append([opens, closes])
    return merged[int(min(k, len(merged) - 1))][int(side)]
