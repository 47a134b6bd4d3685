"""This analysis finds whether an expression may be infinite or NaN.

Bounds cannot tell: a clock has no upper bound and is still finite, while an absent deadline is
infinite, and only the second makes NaN when multiplied by 0. Overflow is taken not to happen.
"""

from collections.abc import Sequence
from enum import IntFlag

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.language.nodes import Op
from vrpmodel.lowering.bounds.intervals import Interval


class Special(IntFlag):
    NONE = 0
    PLUS = 1  # infinity
    MINUS = 2
    NAN = 4

    INFINITE = PLUS | MINUS
    ANY = INFINITE | NAN


def in_table(table: Floats) -> Special:
    found = Special.NONE
    if np.isposinf(table).any():
        found |= Special.PLUS
    if np.isneginf(table).any():
        found |= Special.MINUS
    if np.isnan(table).any():
        found |= Special.NAN
    return found


def of_sum(a: Special, b: Special) -> Special:
    return a | b | (Special.NAN if a & _negated(b) & Special.INFINITE else Special.NONE)


def apply(op: Op, args: Sequence[Special], bounds: Sequence[Interval]) -> Special:
    """Return the special values of an arithmetic or `ARRIVE` node, from those of its arguments."""
    match op, args:
        case Op.ADD | Op.ARRIVE, [a, b]:
            return of_sum(a, b)
        case Op.SUB, [a, b]:
            return of_sum(a, _negated(b))
        case Op.MUL, [a, b]:
            return _scaled(a, bounds[1]) | _scaled(b, bounds[0])
        case Op.DIV, [a, b]:
            return Special.ANY if b or _spans_zero(bounds[1]) else _scaled(a, bounds[1])
        case Op.POW, [a, b]:
            return Special.ANY if a or b or not _is_real_power(*bounds) else Special.NONE
        case Op.MIN | Op.MAX, [a, b]:
            losing = Special.PLUS if op is Op.MIN else Special.MINUS
            return (a | b) & ~losing | a & b
        case Op.ABS, [a]:
            return (a | _negated(a)) & ~Special.MINUS
        case Op.EXP, [a]:
            return a & ~Special.MINUS
        case Op.FUNCTION, _:  # a result that is NaN, or below its bound, raises an error
            return Special.INFINITE if args[0] & (Special.MINUS | Special.NAN) else Special.PLUS
        case Op.LOG, [a]:
            if bounds[0].low < 0:
                return Special.ANY
            return a | Special.MINUS if bounds[0].low == 0 else a
        case Op.FLOOR | Op.CEIL | Op.LATER, [a]:
            return a
        case Op.WHERE, [test, a, b]:
            return a | b | test & Special.NAN
    return Special.NAN if any(arg & Special.NAN for arg in args) else Special.NONE


def _negated(a: Special) -> Special:
    return a if a & Special.INFINITE in (Special.NONE, Special.INFINITE) else a ^ Special.INFINITE


def _scaled(a: Special, factor: Interval) -> Special:
    if a and _spans_zero(factor):
        return Special.ANY
    return a if factor.low > 0 else _negated(a)


def _spans_zero(bounds: Interval) -> bool:
    return bool(bounds.low <= 0 <= bounds.high)


def _is_real_power(base: Interval, exponent: Interval) -> bool:
    whole = exponent.low == exponent.high and exponent.low % 1 == 0
    return bool((base.low >= 0 or whole) and (exponent.low >= 0 or not _spans_zero(base)))
