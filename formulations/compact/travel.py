"""Arrival under speeds that change with time.

Let F(t) be the distance that a vehicle driving without a stop has covered by time t. A leg then
satisfies F(arrival) - F(departure) = distance, and F is piecewise linear.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

from .linear import Sum, minus, plus, times, total
from .values import Site, SiteValue


class Odometer:
    """The function F of one leg, which is `speeds[z] * t + offsets[z]` in time zone z."""

    def __init__(self, breaks: Sequence[float], speeds: Sequence[float]) -> None:
        self.breaks = breaks
        self.speeds = speeds
        self.offsets = [0.0]
        for time, (old, new) in zip(breaks, pairwise(speeds), strict=True):
            self.offsets.append(self.offsets[-1] + (old - new) * time)

    def at(self, time: float) -> float:
        zone = bisect_right(self.breaks, time)
        return self.speeds[zone] * time + self.offsets[zone]

    def arrival(self, departure: float, distance: float) -> float:
        reading = self.at(departure) + distance
        zone = bisect_right(self.breaks, reading, key=self.at)
        return (reading - self.offsets[zone]) / self.speeds[zone]

    def zones(self, low: float, high: float) -> range:
        return range(bisect_right(self.breaks, low), bisect_right(self.breaks, high) + 1)


def arrive(site: Site, odometer: Odometer, departure: SiteValue, distance: SiteValue) -> SiteValue:
    """Return the arrival time, and add the rows that tie it to the departure and the distance."""
    earliest = odometer.arrival(departure.low, distance.low)
    latest = odometer.arrival(departure.high, distance.high)
    arrival = site.variable(earliest, latest, None)
    if not arrival.is_constant:
        driven = minus(_reading(site, odometer, arrival), _reading(site, odometer, departure))
        site.equal(driven, distance.terms)
        # These follow from the above, but not while the zones' binaries are fractions.
        speeds = [odometer.speeds[zone] for zone in odometer.zones(departure.low, latest)]
        travel = minus(arrival.terms, departure.terms)
        site.at_most(times(min(speeds), travel), distance.terms)
        site.at_most(distance.terms, times(max(speeds), travel))
    return arrival


def _reading(site: Site, odometer: Odometer, time: SiteValue) -> Sum:
    """Return F at this time, with a binary variable for each zone that the time may lie in."""
    zones = odometer.zones(time.low, time.high)
    gates = site.choice(len(zones))
    parts = [time.terms]
    if len(zones) > 1:
        ends = [-math.inf, *odometer.breaks, math.inf]
        parts = [
            site.variable(max(time.low, ends[z]), min(time.high, ends[z + 1]), None, gate).terms
            for z, gate in zip(zones, gates, strict=True)
        ]
        site.equal(total(parts), time.terms)
    return total(
        plus(times(odometer.speeds[zone], part), times(odometer.offsets[zone], gate))
        for zone, gate, part in zip(zones, gates, parts, strict=True)
    )
