"""This module scales an instance to whole numbers.

What a route uses up is rounded up, and limits are rounded down. So a plan that is feasible here is
feasible in the model, and costs no more there. Data with few decimals is not rounded at all.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Floats, Longs

from .instance import Capability, Load, PeerInstance, refusal

UNLIMITED = np.iinfo(np.int64).max
# This bounds a plan's cost, time or load, which the solvers multiply by penalties.
MAX_TOTAL = 1e13
DIGITS = 7  # Unless fewer are exact, the longest leg and the largest load keep this many digits.
MIN_DIGITS = 4
RATE_DIGITS = 5
NOISE = 1e-13  # This relative error is ignored. It is a tenth of what the checker tolerates.


class ScaledInstance(NamedTuple):
    instance: PeerInstance[np.int64]
    scale: float  # of distance and time
    cost_scale: float
    load_scales: list[float]


def in_whole_numbers(real: PeerInstance[np.float64], solver: str) -> ScaledInstance:
    rates = np.concatenate([real.distance_cost, real.duration_cost, real.late_cost])
    rate_scale = _scale_of([rates], rates.max(), RATE_DIGITS)
    scale = _main_scale(real, rate_scale, solver)
    cost_scale = scale * rate_scale
    load_scales = [_load_scale(load, scale) for load in real.loads]
    opening = up(real.earliest, scale)
    origin = opening.min()
    # Leaving a fraction late must not shorten a route that then waits.
    gained = up(real.shift_start, scale) - down(real.shift_start, scale)
    if real.leaves_freely:
        gained[:] = 0
    release = np.maximum(up(real.release, scale) - origin, 0)
    whole = PeerInstance(
        distance=up(real.distance, scale),
        travel=up(real.travel, scale),
        barred=real.barred.copy(),
        service=up(real.service, scale),
        earliest=opening - origin,
        latest=_less(down(real.latest, scale), origin),
        due=_less(down(real.due, scale), origin),
        late_cost=up(real.late_cost, rate_scale),
        prize=up(real.prize, cost_scale),
        release=release if Capability.RELEASES in real.needs else np.zeros_like(release),
        optional=real.optional,
        depot=real.depot,
        end=real.end,
        shift_start=up(real.shift_start, scale) - origin,
        shift_end=_less(down(real.shift_end, scale), origin),
        count=real.count,
        fixed_cost=up(real.fixed_cost, cost_scale),
        distance_cost=up(real.distance_cost, rate_scale),
        duration_cost=up(real.duration_cost, rate_scale),
        max_distance=down(real.max_distance, scale),
        max_duration=_less(down(real.max_duration, scale), gained),
        customers=real.customers,
        pairs=real.pairs,
        groups=real.groups,
        has_clock=real.has_clock,
        leaves_freely=real.leaves_freely,
        loads=[
            Load(
                up(load.delivery, load_scale),
                up(load.pickup, load_scale),
                down(load.capacity, load_scale),
                load.is_of_pairs,
            )
            for load, load_scale in zip(real.loads, load_scales, strict=True)
        ],
        needs=real.needs,
    )
    return ScaledInstance(_without_empty_ranges(whole, real), scale, cost_scale, load_scales)


def max_customer_cost(instance: PeerInstance[np.float64] | PeerInstance[np.int64]) -> float:
    """Return an upper bound on what one more customer adds to the cost of a plan."""
    rate = float(instance.duration_cost.max()) + float(instance.late_cost.max())
    return (
        float(instance.fixed_cost.max())
        + float(instance.prize.max())
        + 2.0 * float(instance.distance.max()) * float(instance.distance_cost.max())
        + rate * horizon(instance)
    )


def horizon(instance: PeerInstance[np.float64] | PeerInstance[np.int64]) -> float:
    """Return a time, counted from the first opening, within which any route can finish."""
    legs = 2.0 * float(instance.travel.max(axis=(0, 1)).sum(dtype=float))
    last = max(times.max() for times in (instance.earliest, instance.shift_start, instance.release))
    return float(last - instance.earliest.min()) + float(instance.service.sum(dtype=float)) + legs


def up(values: Floats, scale: float) -> Longs:
    return np.ceil(_snapped(values * scale)).astype(np.int64)


def down(limits: Floats, scale: float) -> Longs:
    scaled = np.clip(limits * scale, -(2.0**61), 2.0**61)
    return np.where(scaled < 2.0**61, np.floor(_snapped(scaled)).astype(np.int64), UNLIMITED)


def _snapped(values: Floats) -> Floats:
    """Round the values that are whole but for floating-point error, such as 0.7 × 10."""
    nearest = np.rint(values)
    return np.where(np.abs(values - nearest) <= NOISE * np.abs(values), nearest, values)


def _less(limits: Longs, amount: Longs | np.int64) -> Longs:
    return np.where(limits == UNLIMITED, UNLIMITED, limits - amount)


def _power_below(value: float) -> float:
    return float(10.0 ** math.floor(math.log10(value)))


def _scale_of(arrays: list[Floats], typical: float, digits: int = DIGITS) -> float:
    """Return the least power of ten that makes all values whole or gives `typical` its digits."""
    finest = max(10.0 ** (digits - 1) / _power_below(typical or 1.0), 10.0)
    scale = 1.0
    for values in (part for array in arrays for part in (array.ravel()[:100], array)):
        while scale < finest and (_snapped(values * scale) % 1).any():
            scale *= 10
    return scale


def _main_scale(real: PeerInstance[np.float64], rate_scale: float, solver: str) -> float:
    longest = float(max(real.distance.max(), real.travel.max()))
    times = [
        real.travel,
        real.service,
        real.earliest,
        real.shift_start,
        real.release,
        real.due[np.isfinite(real.due)],
    ]
    money = [real.fixed_cost * rate_scale, real.prize * rate_scale]
    shorter = min(filter(None, [real.distance.max(), real.travel.max()]), default=0.0)
    wanted = _scale_of([real.distance, *times, *money], float(shorter))
    customers = len(real.customers)
    totals = (
        customers * max_customer_cost(real) * rate_scale,
        horizon(real),
        2 * customers * longest,
    )
    scale = min(
        wanted, _power_below(MAX_TOTAL / max(*totals, np.abs(real.earliest).max() / 1e3, 1.0))
    )
    if scale < wanted and (scale < 1 or shorter * scale < 10.0 ** (MIN_DIGITS - 1)):
        reason = "its largest cost or time is too far above its legs for 64-bit whole numbers"
        raise refusal(solver, "this problem", reason)
    return scale


def _load_scale(load: Load, main: float) -> float:
    """Scale a load at least as finely as distance if it fits, so that penalties keep meaning."""
    amounts = np.concatenate([load.delivery, load.pickup])
    wanted = max(_scale_of([amounts], amounts.max()), main)
    return min(wanted, _power_below(MAX_TOTAL / (amounts.sum() or 1.0)))


def _without_empty_ranges(
    whole: PeerInstance[np.int64], real: PeerInstance[np.float64]
) -> PeerInstance[np.int64]:
    """Remove windows that close before they open and negative limits, which the peers reject."""
    crossed = whole.earliest > whole.latest
    narrow = crossed & (real.earliest <= real.latest) & (whole.latest >= 0)
    narrow[: whole.customers.start] = False
    whole.earliest[narrow] -= 1  # Start at the integer below the window, and stay longer.
    whole.service[narrow] += 1
    closed = crossed & ~narrow
    whole.latest[closed] = UNLIMITED
    whole.barred[:, :, closed] = True
    whole.barred[:, closed, closed] = False
    limits = [whole.max_distance, whole.max_duration, *(load.capacity for load in whole.loads)]
    useless = (np.min(limits, axis=0) < 0) | closed[whole.depot]
    useless |= whole.shift_start > np.minimum(whole.shift_end, whole.latest[whole.end])
    return replace(whole, count=np.where(useless, 0, whole.count).tolist())
