"""Two ways to pass a value, such as a load or a time, along the arcs that a plan drives."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Protocol

from vrpmodel.lowering.bounds.intervals import Interval
from vrpmodel.lowering.monotonicity import Monotonicity

from .linear import Sum, ones, total
from .values import Site, SiteValue, one_of


class Carrier(Protocol):
    """Carries one value for one vehicle type. `bounds` hold on leaving each place."""

    def __init__(
        self, bounds: Interval, decimals: int | None, monotonicity: Monotonicity
    ) -> None: ...

    def receive(self, site: Site, arcs: Mapping[int, int]) -> SiteValue:
        """Return the value that enters a site. `arcs` maps each origin to its arc's variable."""

    def send(self, site: Site, place: int, value: SiteValue) -> None:
        """Set the value that leaves a place. Every `receive` comes before any `send`."""

    def close(self, site: Site) -> None:
        """Finish the rows, after the last `send`."""


class Flows:
    """Carries the value as a flow on each arc, which needs no big M and has a tight relaxation."""

    def __init__(self, bounds: Interval, decimals: int | None, monotonicity: Monotonicity) -> None:
        self._bounds = bounds
        self._decimals = decimals
        self._leaving: defaultdict[int, list[Sum]] = defaultdict(list)

    def receive(self, site: Site, arcs: Mapping[int, int]) -> SiteValue:
        (low, high), flows = self._bounds, []
        for origin, arc in arcs.items():
            leg = Site(site.linear, site.linear.variables[arc].name, ones([arc]))
            leg.rule, leg.state = site.rule, site.state
            flows.append(leg.variable(low[origin], high[origin], self._decimals))
            self._leaving[origin].append(flows[-1].terms)
        return one_of(flows)

    def send(self, site: Site, place: int, value: SiteValue) -> None:
        site.equal(total(self._leaving[place]), value.terms)

    def close(self, site: Site) -> None:
        pass


class Links:
    """Carries the value as a variable at each place, linked by the arcs' literals.

    Such constraints propagate well in CP-SAT.
    """

    def __init__(self, bounds: Interval, decimals: int | None, monotonicity: Monotonicity) -> None:
        self._bounds = bounds
        self._decimals = decimals
        self._monotonicity = monotonicity
        self._leaving: defaultdict[int, list[tuple[int, Sum]]] = defaultdict(list)
        self._received: list[Sum] = []
        self._sent: list[Sum] = []

    def receive(self, site: Site, arcs: Mapping[int, int]) -> SiteValue:
        low, high = (ends[list(arcs)] for ends in self._bounds)
        value = site.variable(low.min(), high.max(), self._decimals)
        self._received.append(value.terms)
        for origin, arc in arcs.items():
            self._leaving[origin].append((arc, value.terms))
        return value

    def send(self, site: Site, place: int, value: SiteValue) -> None:
        low, high = self._bounds
        held = site.variable(low[place], high[place], self._decimals).terms
        self._sent.append(held)
        self._tie(site, value.terms, held)
        for arc, received in self._leaving[place]:
            self._tie(site, held, received, when=arc)

    def close(self, site: Site) -> None:
        """State that all that is sent is received. For a load, this is the fleet's knapsack row."""
        self._tie(site, total(self._sent), total(self._received))

    def _tie(self, site: Site, source: Sum, copy: Sum, when: int | None = None) -> None:
        if self._monotonicity is not Monotonicity.DECREASING:
            site.linear.at_most(site.label, source, copy, when)
        if self._monotonicity is not Monotonicity.INCREASING:
            site.linear.at_most(site.label, copy, source, when)
