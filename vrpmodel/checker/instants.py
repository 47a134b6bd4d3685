"""Large clock times are summed without float error, by compensated summation."""

from __future__ import annotations

import math
from typing import Any

from vrpmodel.model.epoch import LATE, since


class Instant(float):
    """A float with its rounding error in `rest`. Only sums and differences keep that error."""

    __slots__ = ("rest",)
    rest: float

    def __new__(cls, value: float, rest: float | None = None) -> Instant:
        instant = super().__new__(cls, value)
        instant.rest = _rest_of(value) if rest is None else rest
        return instant

    def __add__(self, other: Any) -> Any:
        return _sum(self, other, 1.0)

    def __sub__(self, other: Any) -> Any:
        return _sum(self, other, -1.0)

    def __rsub__(self, other: Any) -> Any:
        return _sum(other, self, -1.0)

    __radd__ = __add__


def _rest_of(value: float) -> float:
    if isinstance(value, Instant):
        return value.rest
    return since(value, value) if LATE < abs(value) < math.inf else 0.0


def _sum(a: Any, b: Any, sign: float) -> Any:
    if not (isinstance(a, int | float) and isinstance(b, int | float)):
        return NotImplemented
    if not math.isfinite(rough := float(a) + sign * float(b)):
        return rough
    parts = float(a), sign * float(b), _rest_of(a), sign * _rest_of(b)
    value = math.fsum(parts)
    return Instant(value, math.fsum((*parts, -value)))
