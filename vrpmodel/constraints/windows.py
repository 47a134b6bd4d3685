"""When a customer may be served."""

from itertools import pairwise
from math import inf

from vrpmodel.data.attributes import WINDOWS, each_period
from vrpmodel.language.constraint import Constraint, Domains
from vrpmodel.language.functions import apply, maximum, where
from vrpmodel.language.route import Route


class TimeWindows(Constraint):
    """Service starts between `earliest` and `latest`; the vehicle is back by the depot's."""

    def declare(self, route: Route) -> None:
        route.wait_until(route.stop.get("earliest", 0))
        route.require(route.clock.start <= route.stop.get("latest", inf))


class SoftTimeWindows(Constraint):
    """Service after `latest` costs `late_cost` per unit of time. The depot's stays hard."""

    def declare(self, route: Route) -> None:
        stop, start = route.stop, route.clock.start
        latest = stop.get("latest", inf)
        rate = where(~stop.is_depot & (latest < inf), stop.late_cost, 0)
        route.wait_until(stop.get("earliest", 0))
        route.charge(rate * maximum(start - latest, 0))
        route.require(start <= where(stop.is_depot, latest, inf))


class MultipleTimeWindows(Constraint):
    """Service starts in one of the customer's `windows`, a list of [opens, closes] pairs.

    The vehicle waits for the first that has not closed. A place without `windows` has the one from
    its `earliest` to its `latest`.
    """

    _DOMAINS = Domains(places={"windows": WINDOWS})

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
            route.wait_until(first_opens + (arrival > closes) * (reopens - first_opens))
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
