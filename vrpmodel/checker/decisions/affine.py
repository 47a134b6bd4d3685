"""An affine expression over the numbered variables of a linear program."""

from __future__ import annotations

import math
from typing import Any

from vrpmodel.arrays import Floats


class Affine:
    """A constant plus multiples of variables. Arithmetic that leaves no variable gives a float."""

    __slots__ = ("constant", "factors", "is_test")

    def __init__(self, factors: dict[int, float], constant: float = 0.0) -> None:
        self.factors = factors
        self.constant = constant
        self.is_test = False  # whether it is known to be 0 or 1

    def __add__(self, other: Any) -> Any:
        return _combined(self, other, 1.0, self.constant + constant_of(other))

    def __sub__(self, other: Any) -> Any:
        return _combined(self, other, -1.0, self.constant - constant_of(other))

    def __rsub__(self, other: Any) -> Any:
        return _combined(other, self, -1.0, other - self.constant)

    def __mul__(self, factor: float) -> Any:
        factors = {variable: factor * given for variable, given in self.factors.items()}
        return Affine(factors, factor * self.constant) if factor else 0.0

    __radd__ = __add__
    __rmul__ = __mul__


def constant_of(value: Any) -> float:
    constant: float = value.constant if isinstance(value, Affine) else value
    return constant


def factors_of(value: Any) -> dict[int, float]:
    return value.factors if isinstance(value, Affine) else {}


def value_at(value: Any, values: Floats) -> float:
    varying = math.fsum(factor * values[number] for number, factor in factors_of(value).items())
    return float(constant_of(value) + varying)


def _combined(a: Any, b: Any, sign: float, constant: float) -> Any:
    factors = dict(factors_of(a))
    for variable, factor in factors_of(b).items():
        factors[variable] = factors.get(variable, 0.0) + sign * factor
        if not factors[variable]:
            del factors[variable]
    return Affine(factors, constant) if factors and math.isfinite(constant) else constant
