"""Scaling real numbers to CP-SAT's integers, with rounding that loses no real solution.

A real variable v becomes round(scale * v). That is exact if v has few decimals. Otherwise each row
is loosened by the most that the rounding could add to it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..compact.linear import Sum, Variable

FINEST_SCALE = 10**7
LARGEST_VALUE = 1e11  # of a variable
LARGEST_SUM = 2.0**52  # of a row, so that CP-SAT's own floats hold it exactly
ROW_PRECISION = 1e-9  # of a row's largest term
FUZZ = 1e-6  # of a unit: float error in a product that should be whole


class Scaled(NamedTuple):
    """A variable's scale and integer bounds. It is `exact` if scaling needs no rounding."""

    scale: float
    low: int
    high: int
    exact: bool

    @classmethod
    def of(cls, variable: Variable, largest: float = LARGEST_VALUE) -> "Scaled":
        """Scale a variable. A real one gets no value above `largest`."""
        size = max(-variable.low, variable.high, 1e-100)
        most = min(
            FINEST_SCALE / min(size, 1.0), (LARGEST_VALUE if variable.integer else largest) / size
        )
        finest = 10 ** math.floor(math.log10(most))
        exact_scale = math.inf if variable.decimals is None else 10**variable.decimals
        if exact_scale <= finest:
            return cls(
                exact_scale,
                round(variable.low * exact_scale),
                round(variable.high * exact_scale),
                True,
            )
        return cls(
            finest, math.floor(variable.low * finest), math.ceil(variable.high * finest), False
        )


class Rounded(NamedTuple):
    """A sum with integer coefficients, in place of one with real coefficients.

    On any real solution, it is at most `factor` times the real sum, plus `slack`.
    """

    terms: dict[int, int]
    factor: float
    slack: float
    strictly: bool  # whether they stay below that

    def limit(self, real_limit: float) -> int:
        """Return the most that the integer sum can be if the real sum is within this limit."""
        most = self.factor * real_limit + self.slack
        return math.ceil(most - FUZZ) - 1 if self.strictly else math.floor(most + FUZZ)

    def real_bound(self, bound: float) -> float:
        """Convert a lower bound on the integer sum to one on the real sum."""
        return (bound - self.slack) / self.factor


def rounded(terms: Sum, variables: Sequence[Scaled], precision: float | None = None) -> Rounded:
    """Scale a sum by the least power of ten that keeps each term's error within `precision`."""
    scaled = [variables[number] for number in terms]
    units = [coefficient / v.scale for coefficient, v in zip(terms.values(), scaled, strict=True)]
    sizes = [max(-v.low, v.high, 1) for v in scaled]
    reaches = [abs(unit) * size for unit, size in zip(units, sizes, strict=True)]
    if not any(reaches):
        return Rounded({}, 1.0, 0.0, False)
    if precision is None:
        precision = ROW_PRECISION * max(reaches)
    most = min(math.floor(math.log10(LARGEST_SUM) - math.log10(sum(reaches))), 300)
    for power in range(min(0, most), most + 1):
        factor = 10.0**power
        errors = (
            abs(_whole(factor * u) - factor * u) * s for u, s in zip(units, sizes, strict=True)
        )
        if all(error <= precision * factor for error in errors):
            break
    wholes = [_whole(factor * unit) for unit in units]
    slack, strictly = 0.0, False
    for unit, whole, variable in zip(units, wholes, scaled, strict=True):
        error = whole - factor * unit
        if abs(error) > 4 * math.ulp(whole):
            slack += max(error * variable.low, error * variable.high)
        if not variable.exact:
            slack += abs(factor * unit) / 2
            strictly |= whole < 0  # halves round up, so a value never loses a full half
    kept = {number: whole for number, whole in zip(terms, wholes, strict=True) if whole}
    return Rounded(kept, factor, slack, strictly)


def _whole(value: float) -> int:
    return math.floor(value + FUZZ + 4 * math.ulp(value))
