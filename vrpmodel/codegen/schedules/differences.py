"""The shortest schedule under time windows, ride times and limits on waits.

A stop's *delay* is its start less the time that the route takes to get there without waiting.
Delays never fall along a route, and each rule limits one of them, or the difference of two (Firat
and Woeginger, 2011). So the route does best to leave as late as its deadlines allow, and then to
take the least delays that keep the differences. Sweeps along the route find those.
"""

import math
from typing import Any, NamedTuple

from vrpmodel.arrays import Floats
from vrpmodel.codegen.functions.hook import allocate, release
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.schedules.arguments import (
    Arguments,
    Setting,
    arguments_at,
    at_stop,
    excess,
    of_route,
    pickup_position,
    remainder_of,
)
from vrpmodel.lowering.waiting.function import REMAINDER, VIOLATION

# The arguments, as in `Differences`.
OPENING = 0
TRAVEL, STAY, WAIT, DEADLINE, MAX_RIDE, MAX_WAIT = range(6)


class Route(NamedTuple):
    """Each array has an entry for each stop."""

    busy: Floats  # the time from the depot to the start, without waits
    delay: Floats
    pickup: Floats  # the position from which a limited ride counts, or -1
    ride: Floats  # the time of that ride without waits


@hot
def shortest_schedule(setting: Setting, block: Any, length: int, results: Any) -> int:
    given, buffer = arguments_at(setting, block, length), allocate(4 * length)
    route = Route(
        buffer[:length],
        buffer[length : 2 * length],
        buffer[2 * length : 3 * length],
        buffer[3 * length :],
    )
    departure = _without_waits(setting, given, route)
    _pass_delays_on(route, departure)
    while setting.waits_freely and _delay_earlier_stops(given, route):
        _pass_delays_on(route, departure)
    duration = route.delay[-1] - departure + route.busy[-1] + at_stop(given, STAY, length - 1)
    results[VIOLATION] = _violation(setting, given, route, departure)
    results[REMAINDER] = remainder_of(given, duration)
    release(buffer)
    return 1


@inlined
def _without_waits(setting: Setting, given: Arguments, route: Route) -> float:
    """Fill in the route, with the delays that the windows ask for, and return its departure."""
    opening = of_route(given, OPENING)
    busy, latest, useful = 0.0, math.inf, opening
    for i in range(given.length):
        route.busy[i] = busy = busy + at_stop(given, TRAVEL, i)
        route.delay[i] = at_stop(given, WAIT, i) - busy
        latest, useful = (
            min(latest, at_stop(given, DEADLINE, i) - busy),
            max(useful, route.delay[i]),
        )
        pickup = (
            pickup_position(setting, given, i) if at_stop(given, MAX_RIDE, i) < math.inf else -1
        )
        route.pickup[i] = pickup
        route.ride[i] = (
            busy - route.busy[pickup] - at_stop(given, STAY, pickup) if pickup >= 0 else 0.0
        )
        busy += at_stop(given, STAY, i)
    return float(max(opening, min(latest, useful)) if setting.leaves_freely else opening)


@inlined
def _pass_delays_on(route: Route, departure: float) -> None:
    delay = departure
    for i in range(len(route.delay)):
        route.delay[i] = delay = max(delay, route.delay[i])


@inlined
def _delay_earlier_stops(given: Arguments, route: Route) -> bool:
    """Move waits to before the rides that they make too long, and return whether any was moved."""
    delay, has_moved = route.delay, False
    for i in range(len(delay) - 1, 0, -1):
        needed = delay[i] - max(at_stop(given, MAX_WAIT, i), 0.0)
        if needed > delay[i - 1]:
            delay[i - 1], has_moved = needed, True
        pickup = int(route.pickup[i])
        needed = delay[i] - max(at_stop(given, MAX_RIDE, i) - route.ride[i], 0.0)
        if pickup >= 0 and needed > delay[pickup]:
            delay[pickup], has_moved = needed, True
    return has_moved


@inlined
def _violation(setting: Setting, given: Arguments, route: Route, departure: float) -> float:
    violation, before = 0.0, departure
    for i, delay in enumerate(route.delay):
        violation += excess(setting, delay + route.busy[i], at_stop(given, DEADLINE, i))
        violation += excess(setting, delay - before, at_stop(given, MAX_WAIT, i))
        if route.pickup[i] >= 0:
            ride = route.ride[i] + delay - route.delay[int(route.pickup[i])]
            violation += excess(setting, ride, at_stop(given, MAX_RIDE, i))
        before = delay
    return violation
