"""The temperature and the penalty weights over the course of a search.

A search is one annealing run or, where time allows, several. In a *strict* run the weights are so
heavy that the plan stays feasible, which measures best on large problems. Every second run is
*lenient*: the weights start light and settle near the boundary of the feasible region, so that the
search can cross between feasible plans that no small change connects. A run also turns lenient if
it stalls without a feasible plan.

The search may pause to synchronise between annealing runs, and always does shortly before its end.
"""

import math

from vrpmodel.codegen.jit import hot, inlined

from ..evaluation.penalties import adjust, strict_weight
from ..search.driver import iterations_left
from .fixed_costs import perturb_fixed_costs
from .state import SAMPLES, Lns

REVIEW_EVERY = 100  # The weights change once in this many iterations.
KEPT_SHARE = 0.6  # A lenient run aims to satisfy each requirement in this share of iterations.
GAIN = 0.03  # This is small, because the plan responds late to a new weight and would oscillate.
GAIN_PER_STREAK = 0.02
PATIENCE = 100  # The weights restart after this many iterations per visit without less violation.
LAST_SYNC = 0.07  # The last synchronisation comes when this share of the search is left.
SYNC_EVERY = 200_000  # Earlier ones are at least this many iterations apart.


@inlined
def scale(lns: Lns) -> float:
    """Return a typical change in cost: a drive to a neighbour, or more if samples show more."""
    typical = max(lns.geography.neighbour_cost, lns.now.sampled)
    return typical if typical > 0 else 1.0


@inlined
def temperature(lns: Lns) -> float:
    """Advance the schedule by one iteration, and return its temperature.

    The temperature falls geometrically through each annealing run.
    """
    settings, now, counters = lns.settings, lns.now, lns.best.counters
    if counters.iterations == SAMPLES:
        perturb_fixed_costs(lns, scale(lns), True)
    if counters.iterations <= SAMPLES:
        return 0.0
    left, cycle = iterations_left(counters), settings.cycle
    is_last = left < (2 - now.cooled) * cycle
    now.cooled += (1 - now.cooled) / left if is_last else 1 / cycle
    if now.cooled > 1 and not is_last:
        now.cooled = 0.0
        now.wants_sync = counters.iterations >= now.synced_at + SYNC_EVERY
        reset_weights(lns, not now.is_lenient)
        perturb_fixed_costs(lns, scale(lns), False)
    if lns.bank.is_open:
        now.cooled = 0.0
    if not now.is_ending and left < LAST_SYNC * (counters.iterations + left):
        now.wants_sync = now.is_ending = True
    fall = math.pow(settings.end_temperature / settings.start_temperature, now.cooled)
    return scale(lns) * settings.start_temperature * fall


@hot
def reset_weights(lns: Lns, lenient: bool) -> None:
    lns.now.is_lenient, lns.now.weighed_at = lenient, lns.best.counters.iterations
    strict = strict_weight(scale(lns), lns.geography.max_fixed_amount)
    for q in range(len(lns.streaks)):
        lns.solution.weights[q] = scale(lns) * lns.settings.lenient_weight if lenient else strict
        lns.streaks[q] = 0


@inlined
def review_weights(lns: Lns) -> None:
    """Count which requirements the current plan satisfies, and periodically adjust weights."""
    solution, now, counters = lns.solution, lns.now, lns.best.counters
    for q in range(len(lns.kept)):
        is_of_routes = q < solution.cost_evaluator.n_route_requirements
        lns.kept[q] += lns.broken[q] == 0 if is_of_routes else solution.violations[q] == 0
    if counters.iterations % REVIEW_EVERY:
        return
    for q in range(len(lns.kept)):
        _adjust_weight(lns, q, lns.kept[q] / REVIEW_EVERY)
        lns.kept[q] = 0
    idle = counters.iterations - max(counters.improved_at, now.weighed_at)
    if counters.violation > 0 and idle > max(PATIENCE * now.visits, 50 * REVIEW_EVERY):
        reset_weights(lns, True)


@inlined
def _adjust_weight(lns: Lns, q: int, kept: float) -> None:
    if lns.now.is_lenient:
        side = int(kept == 1) - int(kept == 0)
        lns.streaks[q] = lns.streaks[q] + side if side * lns.streaks[q] > 0 else side
        gain = min(GAIN + GAIN_PER_STREAK * abs(lns.streaks[q]), 2.0)
        adjust(lns.solution.weights, q, kept > KEPT_SHARE, math.exp(gain * abs(kept - KEPT_SHARE)))
    elif kept < 1:
        adjust(lns.solution.weights, q, False, 1.5)


@inlined
def sample(lns: Lns, change: float) -> None:
    """Record a change in cost, and set `now.sampled` to half the lower quartile of all.

    Fixed costs and penalties do not sway that quartile.
    """
    samples, now = lns.samples, lns.now
    if now.violation == 0 and 1e-12 * abs(now.cost) < change < lns.solution.inserter.query.big_m:
        i = now.samples
        while i > 0 and samples[i - 1] > change:
            samples[i] = samples[i - 1]
            i -= 1
        samples[i] = change
        now.samples += 1
        now.sampled = samples[now.samples // 4] / 2
