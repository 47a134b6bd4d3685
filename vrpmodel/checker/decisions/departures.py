"""This module finds the cheapest time for a route to leave.

Every value on the route is piecewise linear in that time, so the best is at the end of a piece.
Evaluating the route on `LinearValue`s in place of floats tells how far a piece reaches: each
comparison notes where its outcome would change. Where leaving later saves only the cost of
duration, the times that cannot beat the best so far are left out.
"""

import math
from typing import Any

from vrpmodel.checker.decisions.lines import LinearJourney, LinearValue, Piece
from vrpmodel.checker.decisions.objectives import terms_of, values_on
from vrpmodel.checker.instants import Instant
from vrpmodel.checker.interpreter import DEPARTURE, Journey
from vrpmodel.errors import RuleError
from vrpmodel.language.amounts import amount
from vrpmodel.model.departure import deadlines, refuse_unchoosable, saves_only_duration
from vrpmodel.model.model import Model, Tour

MUCH_LATER = 1e6
MIN_STOPS_BOUNDED = 8  # a shorter route has so few pieces that all are tried


def cheapest_departure(model: Model, tour: Tour, opening: float) -> float:
    """Return the earliest of the cheapest feasible times, or else the time that violates least."""
    refuse_unchoosable(model.rules)
    values_at, is_endless = _ends_of_pieces(model, tour, opening)
    times = sorted(values_at)
    best, least = opening, (math.inf, math.inf)
    for time in times:
        violation, cost = values_at[time]
        if (violation, cost + 1e-11 * abs(cost)) < least:
            best, least = time, (violation, cost)
    if is_endless:
        far, farther = (
            _violation_and_cost(Journey(model, tour, times[-1] + n * MUCH_LATER)) for n in (1, 2)
        )
        if far[0] == farther[0] == 0 and farther[1] < far[1] - 1e-3:
            raise RuleError(
                f"With {model.rules.free_departure}, the later a route leaves the less it costs, "
                "without end. Give the depot a `latest`, with TimeWindows."
            )
    return best


def _ends_of_pieces(
    model: Model, tour: Tour, opening: float
) -> tuple[dict[float, tuple[float, float]], bool]:
    """Return the violation and cost at each breakpoint.

    A flag says whether the cost may go on falling beyond the last.
    """
    at_once = Journey(model, tour, opening)
    values_at = {opening: _violation_and_cost(at_once)}
    back = at_once.along(DEPARTURE)[-1]
    # Floats cannot resolve a piece that is narrower than this.
    narrowest = max(1e-10, 4 * math.ulp(back) if math.isfinite(back) else 0.0)
    is_bounded = len(tour.stops) >= MIN_STOPS_BOUNDED and saves_only_duration(model)
    is_endless, hard = not is_bounded, deadlines(model)
    rate = at_once.value(model.rates["duration"])
    least = math.inf  # the least cost of a feasible departure
    unexplored = [(opening, math.inf, opening)]  # each with the end of a piece at or before it
    while unexplored:
        low, high, before = unexplored.pop()
        violation, cost = values_at[before]
        least = min(least, math.inf if violation else cost)
        if is_bounded and rate >= 0 and least < math.inf and math.isfinite(cost):
            dearer = cost - least - 1e-9 * abs(cost)
            if rate:
                low = max(low, before + dearer / rate)
            elif dearer > 0 or not violation:
                continue
        time = low + min((high - low) * 0.382, 1.0 + abs(low))  # off any round number
        if high - low <= narrowest or not low < time < high:
            continue
        piece = Piece(low - time, high - time)
        line: Any = LinearValue(Instant(time) if model.epoch else time, 1.0, piece)
        journey = LinearJourney(model, tour, line)
        _violation_and_cost(journey)
        first, last = max(time + piece.back, opening), time + piece.ahead
        ends = {first, last} - {math.inf}
        if model.epoch:
            ends |= {max(near, opening) for end in ends for near in _floats_around(end)}
        for end in ends - values_at.keys():
            violation, cost = values_at[end] = _violation_and_cost(Journey(model, tour, end))
            least = min(least, math.inf if violation else cost)
        unexplored.append((low, min(first, math.nextafter(time, low)), before))
        if any(value for term in hard for value in values_on(journey, term, amount)):
            is_endless = False
        elif last < math.inf:
            unexplored.append((max(last, math.nextafter(time, high)), high, last))
    return values_at, is_endless


def _floats_around(end: float) -> tuple[float, float]:
    """Return two floats near a breakpoint, which on a clock with large values lies between floats.

    A deadline's tolerance covers the later one.
    """
    return float(f"{end:.15g}"), end + 2 * math.ulp(end)


def _violation_and_cost(journey: Journey) -> tuple[Any, Any]:
    violation, cost = (sum(terms, 0.0) for terms in terms_of(journey))
    return violation + float(not math.isfinite(cost)), cost
