"""A route is evaluated here on values that carry their slope in its departure time."""

from __future__ import annotations

from typing import Any

from vrpmodel.checker.interpreter import Journey
from vrpmodel.language.arithmetic import ARITHMETIC, tolerance
from vrpmodel.language.nodes import Op


class Piece:
    """How far the departure can move back and ahead before some comparison changes its outcome."""

    def __init__(self, back: float, ahead: float) -> None:
        self.back, self.ahead = back, ahead

    def end_at(self, shift: float) -> None:
        if shift <= 0:
            self.back = max(self.back, shift)
        if shift >= 0:
            self.ahead = min(self.ahead, shift)


class LinearValue:
    """A value, and its slope in the departure time."""

    def __init__(self, value: float, slope: float, piece: Piece) -> None:
        self.value, self.slope, self.piece = value, slope, piece

    def __add__(self, other: Any) -> LinearValue:
        return LinearValue(self.value + _value(other), self.slope + _slope(other), self.piece)

    def __sub__(self, other: Any) -> LinearValue:
        return LinearValue(self.value - _value(other), self.slope - _slope(other), self.piece)

    def __rsub__(self, other: float) -> LinearValue:
        return LinearValue(other - self.value, -self.slope, self.piece)

    def __mul__(self, factor: float) -> LinearValue:
        return LinearValue(self.value * factor, self.slope * factor, self.piece)

    def __truediv__(self, divisor: float) -> LinearValue:
        return self * ARITHMETIC[Op.DIV](1.0, divisor)

    __radd__ = __add__
    __rmul__ = __mul__

    def __abs__(self) -> LinearValue:
        return self * -1.0 if self < 0 else self

    def __float__(self) -> float:
        return float(self.value)

    def __bool__(self) -> bool:
        return self.value != 0

    def __lt__(self, other: Any) -> bool:
        return self.value < self.meeting(other)

    def __le__(self, other: Any) -> bool:
        return self.value <= self.meeting(other)

    def __gt__(self, other: Any) -> bool:
        return self.value > self.meeting(other)

    def __ge__(self, other: Any) -> bool:
        return self.value >= self.meeting(other)

    def meeting(self, other: Any) -> float:
        """Return the other's value, and end the piece where the two values cross."""
        if closing := self.slope - _slope(other):
            self.piece.end_at((_value(other) - self.value) / closing)
        return float(other)


def _value(value: Any) -> Any:
    return value.value if isinstance(value, LinearValue) else value


def _slope(value: Any) -> float:
    return value.slope if isinstance(value, LinearValue) else 0.0


class LinearJourney(Journey):
    def operate(self, op: Op, *args: Any) -> Any:
        """A test changes within the tolerance of its limit, so pieces end on both sides of that."""
        if not any(isinstance(arg, LinearValue) for arg in args):
            return ARITHMETIC[op](*args)
        if op in (Op.LE, Op.EQ, Op.EXCESS):
            _end_near(args[0] - args[1], 2 * tolerance(float(args[1])), both_sides=op is Op.EQ)
            plain = ARITHMETIC[op](*map(float, args))
            return args[0] - args[1] if op is Op.EXCESS and plain else plain
        if op in (Op.NOT, Op.AND, Op.OR, Op.WHERE):
            tests = len(args) if op is not Op.WHERE else 1
            for test in args[:tests]:
                _end_near(test, tolerance(0.0), both_sides=True)
            return ARITHMETIC[op](*map(float, args[:tests]), *args[tests:])
        return args[0] / args[1] if op is Op.DIV else ARITHMETIC[op](*args)


def _end_near(difference: Any, margin: float, *, both_sides: bool) -> None:
    if isinstance(difference, LinearValue):
        for level in (0.0, margin, -margin if both_sides else 0.0):
            difference.meeting(level)
