"""Linear expressions for the rules' values, and the rows of piecewise linear operations on them.

A *site* is a part of a plan at which rules are evaluated: an arc, a group of arcs into one place,
the end of a route, or the whole plan. It is *active* if the plan uses it. Each of its values is a
sum of variables that is 0 unless it is active, so values of different sites can be added up.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from vrpmodel.language.arithmetic import (
    ABSOLUTE_TOLERANCE,
    ARITHMETIC,
    HUGE,
    RELATIVE_TOLERANCE,
    at_most,
)
from vrpmodel.language.nodes import Op

from .linear import LinearModel, Sum, minus, ones, plus, times, total

LARGEST = 1e100  # beyond this, sums and products may overflow
LARGEST_WITH_DECIMALS = 1e9  # beyond this, a float may not hold a value's decimals
MAX_CASES = 128

INFINITE = "has a value that is infinite or undefined on some routes and finite on others"


class InexpressibleError(Exception):
    """No linear model can state this. The message is written to follow the name of a rule."""


class RuleFaultError(Exception):
    """A rule cannot be stated in a linear model. The arguments are its name and the reason."""


class SiteValue(NamedTuple):
    """A linear expression with bounds that hold where its site is active.

    Only a constant may be infinite or NaN.
    """

    terms: Sum
    low: float
    high: float

    @property
    def is_constant(self) -> bool:
        return not self.low < self.high

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self.low) and math.isfinite(self.high)

    def scaled(self, factor: float) -> "SiteValue":
        return SiteValue(
            times(factor, self.terms), *sorted((factor * self.low, factor * self.high))
        )

    def plus(self, other: "SiteValue") -> "SiteValue":
        return SiteValue(
            plus(self.terms, other.terms), self.low + other.low, self.high + other.high
        )

    def minus(self, other: "SiteValue") -> "SiteValue":
        return self.plus(other.scaled(-1))


def one_of(values: Iterable[SiteValue]) -> SiteValue:
    """Return the value of whichever site is active, given that at most one of them is."""
    parts = list(values)
    if not all(part.is_finite for part in parts):
        if any(part.low != parts[0].low for part in parts):
            raise InexpressibleError(INFINITE)
        return parts[0]
    low, high = min(part.low for part in parts), max(part.high for part in parts)
    return SiteValue(total(part.terms for part in parts), low, high)


def tolerance(limit: Any) -> Any:
    """Return by how much a value may exceed each of these limits and still keep to it."""
    return ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * np.minimum(np.abs(limit), HUGE)


class Site:
    """Adds the variables and rows of one site. `active` is 1 if the plan uses it, and else 0."""

    def __init__(self, linear: LinearModel, name: str, active: Sum) -> None:
        self.linear = linear
        self.name = name
        self.active = active
        self.rule = ""  # the rule being translated, which names the variables and rows
        self.state = ""  # likewise, the name of its state

    @property
    def label(self) -> str:
        return "_".join(filter(None, [self.rule, self.state, self.name]))

    def constant(self, value: float) -> SiteValue:
        return SiteValue(times(value, self.active) if math.isfinite(value) else {}, value, value)

    def variable(
        self, low: float, high: float, decimals: int | None, on: Sum | None = None
    ) -> SiteValue:
        """Return a new variable that is within the bounds if the site is active, and else 0.

        If `on` is given, it takes the place of `active`.
        """
        on = on or self.active
        low, high = _to_precision(low, high, decimals)
        if low >= high:
            return SiteValue(times(low, on) if math.isfinite(low) else {}, low, low)
        _require_modest(low, high)
        terms = {self.linear.real(self.label, min(low, 0), max(high, 0), decimals): 1.0}
        if low:
            self.at_most(times(low, on), terms)
        if high:
            self.at_most(terms, times(high, on))
        return SiteValue(terms, low, high)

    def at_most(self, left: Sum, right: Sum) -> None:
        self.linear.at_most(self.label, left, right)

    def equal(self, left: Sum, right: Sum) -> None:
        self.linear.equal(self.label, left, right)

    def forbid(self) -> None:
        self.at_most(self.active, {})

    def confine(self, value: SiteValue, low: float, high: float) -> None:
        """Add bounds that every feasible plan satisfies anyway, to tighten the relaxation."""
        if value.low < low - ABSOLUTE_TOLERANCE < math.inf and value.is_finite:
            self.at_most(times(low, self.active), value.terms)
        if value.high > high + ABSOLUTE_TOLERANCE > -math.inf and value.is_finite:
            self.at_most(value.terms, times(high, self.active))

    def choice(self, options: int) -> list[Sum]:
        """Return binary variables of which exactly one is 1 if the site is active."""
        if options == 1:
            return [self.active]
        gates = [self.linear.integer(f"case_{self.label}") for _ in range(options)]
        self.equal(ones(gates), self.active)
        return [{gate: 1.0} for gate in gates]

    def cases(self, value: SiteValue, decimals: int | None) -> list[tuple[Sum, float]]:
        """Return each number that the value can take, with a binary that is 1 if it does."""
        assert decimals is not None
        first, last = (round(end * 10**decimals) for end in (value.low, value.high))
        numbers = [units / 10**decimals for units in range(first, last + 1)]
        cases = list(zip(self.choice(len(numbers)), numbers, strict=True))
        self.equal(value.terms, total(times(number, gate) for gate, number in cases))
        return cases

    def select(self, options: list[tuple[Sum, SiteValue]], decimals: int | None) -> SiteValue:
        """Return the value of the option whose binary is 1. The binaries must sum to `active`."""
        if not all(value.is_finite for _, value in options):
            raise InexpressibleError(INFINITE)
        return one_of(self._gated(value, gate, decimals) for gate, value in options)

    def _gated(self, value: SiteValue, gate: Sum, decimals: int | None) -> SiteValue:
        """Return the product of a value and a binary variable."""
        if value.is_constant:
            return value._replace(terms=times(value.low, gate))
        part = self.variable(value.low, value.high, decimals, on=gate)
        rest, closed = minus(value.terms, part.terms), minus(self.active, gate)
        self.at_most(times(value.low, closed), rest)
        self.at_most(rest, times(value.high, closed))
        return part

    def maximum(
        self, a: SiteValue, b: SiteValue, decimals: int | None, may_exceed: bool
    ) -> SiteValue:
        """Return the maximum of two values.

        `may_exceed` says that a larger result never helps a plan, so that no binary is needed.
        """
        if a.low >= b.high:
            return a
        if not a.high > b.low or math.isnan(a.low):
            return b
        result = self.variable(max(a.low, b.low), max(a.high, b.high), decimals)
        self.at_most(a.terms, result.terms)
        self.at_most(b.terms, result.terms)
        if not may_exceed:
            for value, other, loses in zip((a, b), (b, a), self.choice(2), strict=True):
                self.at_most(result.terms, plus(value.terms, times(other.high - value.low, loses)))
        return result

    def floor(self, value: SiteValue, decimals: int | None) -> SiteValue:
        """Return the floor. Without a known precision, an integer may also round down by 1."""
        _require_modest(value.low, value.high)
        low, high = (ARITHMETIC[Op.FLOOR](end) for end in (value.low, value.high))
        if low == high:
            return self.constant(low)
        whole = {
            self.linear.integer(f"whole_{self.label}", int(min(low, 0)), int(max(high, 0))): 1.0
        }
        fraction = minus(value.terms, whole)
        below = float(tolerance(max(-value.low, value.high))) if decimals is None else 0.0
        self.at_most(times(-below, self.active), fraction)
        self.at_most(fraction, times(1.0 if decimals is None else 1 - 10.0**-decimals, self.active))
        return SiteValue(whole, low, high)

    def compare(
        self, a: SiteValue, b: SiteValue, decimals: int | None, wanted: bool | None
    ) -> SiteValue:
        """Return the truth value of `a <= b`, and require it to equal `wanted` if that is given."""
        if (surely := at_most(a.high, b.low)) or not at_most(a.low, b.high):
            if wanted is (not surely):
                self.forbid()
            return self.constant(float(surely))
        excess = a.minus(b)
        _require_modest(excess.low, excess.high)
        # Without a known precision, the test is relaxed: an excess of 0 may count either way.
        most, least = float(tolerance(max(-b.low, b.high))), 0.0
        if decimals is not None:
            least = 10.0**-decimals
            most = least * math.floor(most / least + 0.01)
        if wanted is None:
            holds, fails = self.choice(2)
        else:
            holds, fails = (self.active, {}) if wanted else ({}, self.active)
        if holds:
            self.at_most(excess.terms, plus(times(most, holds), times(excess.high, fails)))
        if fails:
            self.at_most(plus(times(excess.low, holds), times(least, fails)), excess.terms)
        return SiteValue(holds, 0.0, 1.0)

    def truth(self, value: SiteValue, decimals: int | None) -> SiteValue:
        """Return 1 if a value is not 0, and else 0.

        Unless the value is an integer, 0 may count as either, because rounding error can make a sum
        of fractions differ from 0.
        """
        if value.is_constant or value.low > 0 or value.high < 0:
            return self.constant(float(value.low != 0))
        if decimals == 0 and (value.low, value.high) == (0, 1):
            return value
        _require_modest(value.low, value.high)
        least = float(decimals == 0)
        signs = [(low, high) for low, high in ((value.low, -least), (least, value.high))]
        signs = [(low, high) for low, high in signs if low or high if low <= high]
        zero, *gates = self.choice(1 + len(signs))
        lows, highs = (total(map(times, ends, gates)) for ends in zip(*signs, strict=True))
        self.at_most(lows, value.terms)
        self.at_most(value.terms, highs)
        return SiteValue(minus(self.active, zero), 0.0, 1.0)


def case_count(value: SiteValue, decimals: int | None) -> float:
    """Return how many numbers with these decimals lie within the value's bounds."""
    return math.inf if decimals is None else (value.high - value.low) * 10.0**decimals + 1


def _to_precision(low: float, high: float, decimals: int | None) -> tuple[float, float]:
    if decimals is None or not -LARGEST_WITH_DECIMALS <= low <= high <= LARGEST_WITH_DECIMALS:
        return float(low), float(high)
    scale = 10**decimals
    return math.ceil(low * scale - 0.4) / scale, math.floor(high * scale + 0.4) / scale


def _require_modest(low: float, high: float) -> None:
    if not math.isfinite(high - low):
        raise InexpressibleError(INFINITE)
    if (size := max(-low, high)) > LARGEST:
        raise InexpressibleError(
            f"has a value that may reach {size:.3g}, and a linear model holds none above "
            f"{LARGEST:g} (to forbid a leg, make its distance None)"
        )
