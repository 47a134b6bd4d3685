"""The cheapest schedule under time windows and convex costs of single starts.

This is the dynamic program of Vidal et al. (2015), in the time that the route has waited so far.
The least cost up to a stop is a convex function of that time: a line, plus a weight times the
distance to each breakpoint on the right.
"""

import math
from typing import Any, NamedTuple

from vrpmodel.arrays import Floats, Longs
from vrpmodel.codegen.functions.hook import allocate, release
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.schedules.arguments import (
    Arguments,
    Setting,
    arguments_at,
    at_stop,
    excess,
    has_stray_delivery,
    of_route,
    remainder_of,
)
from vrpmodel.codegen.structs import Struct
from vrpmodel.lowering.waiting.function import REMAINDER, VIOLATION

# The arguments, as in `ConvexCosts`. Each line has a row for its slope and one for its intercept.
OPENING, PER_DURATION, FIXED = range(3)
TRAVEL, STAY, WAIT, DEADLINE, PER_ARRIVAL, FIRST_LINE = range(6)
FLAT = 1e-12  # A slope this small, relative to the steepest, is what rounding leaves of 0.


class Maxima(Struct):
    setting: Setting
    first_lines: Longs  # by maximum, and one more


class Cost(NamedTuple):
    """The function's line on the far right, and how many breakpoints it has."""

    intercept: float
    slope: float
    size: int


class Breakpoints(NamedTuple):
    waited: Floats  # in rising order
    weight: Floats


@hot
def cheapest_convex_schedule(data: Maxima, block: Any, length: int, results: Any) -> int:
    """Return 0 if the cost falls without end."""
    setting, given = data.setting, arguments_at(data.setting, block, length)
    room = (length + 1) * (data.first_lines[-1] + 1)
    buffer = allocate(2 * room)
    points, rate = Breakpoints(buffer[:room], buffer[room:]), of_route(given, PER_DURATION)
    cost, unhurried = Cost(of_route(given, FIXED), -rate, 0), of_route(given, OPENING)
    least, most = 0.0, math.inf if setting.leaves_freely else 0.0
    violation, steepest = 0.0, abs(rate)
    for i in range(length):
        unhurried += at_stop(given, TRAVEL, i)  # the start, if the route had never waited
        cost = _plus_line(cost, at_stop(given, PER_ARRIVAL, i), 0.0, unhurried)
        if not (setting.returns and i == length - 1):
            cost, most = _at_best(points, cost, least, most), math.inf
        least, deadline = (
            max(least, at_stop(given, WAIT, i) - unhurried),
            at_stop(given, DEADLINE, i),
        )
        most = min(most, max(deadline - unhurried, least))
        violation += excess(setting, unhurried + least, deadline)
        for k in range(len(data.first_lines) - 1):
            lines = data.first_lines[k], data.first_lines[k + 1]
            cost = _plus_maximum(points, cost, given, lines, i, unhurried)
            steepest = max(steepest, abs(cost.slope))
        unhurried += at_stop(given, STAY, i)
    cost = _plus_line(cost, rate, 0.0, unhurried - of_route(given, OPENING))
    cost = _at_best(points, cost, least, most)
    release(buffer)
    results[VIOLATION], results[REMAINDER] = violation, remainder_of(given, cost.intercept)
    return int(cost.slope >= -FLAT * steepest or has_stray_delivery(setting, given))


@inlined
def _plus_line(cost: Cost, slope: float, intercept: float, unhurried: float) -> Cost:
    return Cost(cost.intercept + (intercept + slope * unhurried), cost.slope + slope, cost.size)


@inlined
def _plus_maximum(
    points: Breakpoints,
    cost: Cost,
    given: Arguments,
    lines: tuple[int, int],
    i: int,
    unhurried: float,
) -> Cost:
    """Add the upper envelope of some lines, by walking along it from the right."""
    slope = intercept = -math.inf
    for k in range(lines[0], lines[1]):
        line = _line(given, k, i)
        if line[1] != -math.inf and not line <= (slope, intercept):
            slope, intercept = line
    cost = _plus_line(cost, slope, intercept, unhurried)
    while True:
        crossing, flatter, height = -math.inf, slope, intercept
        for k in range(lines[0], lines[1]):
            line = _line(given, k, i)
            if line[0] < slope and (line[1] - intercept) / (slope - line[0]) > crossing:
                crossing, (flatter, height) = (line[1] - intercept) / (slope - line[0]), line
        if flatter == slope or crossing == -math.inf:
            return cost
        cost = _plus_breakpoint(points, cost, crossing - unhurried, slope - flatter)
        slope, intercept = flatter, height


@inlined
def _line(given: Arguments, k: int, i: int) -> tuple[float, float]:
    return at_stop(given, FIRST_LINE + 2 * k, i), at_stop(given, FIRST_LINE + 2 * k + 1, i)


@inlined
def _plus_breakpoint(points: Breakpoints, cost: Cost, waited: float, weight: float) -> Cost:
    k = cost.size
    while k and points.waited[k - 1] > waited:
        points.waited[k], points.weight[k] = points.waited[k - 1], points.weight[k - 1]
        k -= 1
    points.waited[k], points.weight[k] = waited, weight
    return Cost(cost.intercept, cost.slope, cost.size + 1)


@inlined
def _at_best(points: Breakpoints, cost: Cost, least: float, most: float) -> Cost:
    """Return the least cost if the route has waited at most so long, and within these limits."""
    intercept, slope, size = cost
    while size and points.waited[size - 1] > least:
        waited, weight = points.waited[size - 1], points.weight[size - 1]
        taken = weight if waited > most else min(weight, max(slope, 0.0))
        intercept, slope = intercept + taken * waited, slope - taken
        if taken < weight:
            points.weight[size - 1] = weight - taken
            break
        size -= 1
    if slope > 0:
        return Cost(intercept + slope * least, 0.0, 0)
    if slope < 0 and most < math.inf:
        return _plus_breakpoint(points, Cost(intercept + slope * most, 0.0, size), most, -slope)
    return Cost(intercept, slope, size)
