"""This module defines each arithmetic operation on plain floats.

NaN passes through every operation whose result depends on it, tests included. So a rule cannot
hide one, unless it is in the branch of a `where` that is not taken, or beside a test that settles
an `&` or a `|` alone.
"""

import math
import operator
from collections.abc import Callable

from vrpmodel.language.nodes import Node, Op

ABSOLUTE_TOLERANCE = 1e-9
RELATIVE_TOLERANCE = 1e-12
HUGE = 1e300  # keeps the tolerance finite at an infinite limit


def at_most(value: float, limit: float) -> bool:
    """Test `value <= limit`, up to the tolerance that every solver shares."""
    return value <= limit + tolerance(limit)


def tolerance(limit: float) -> float:
    return ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * min(abs(limit), HUGE)


def _divide(a: float, b: float) -> float:
    return a / b if b else a * math.copysign(math.inf, b)


def _in_domain(value: float) -> float:
    """For a root or a logarithm, a value within the tolerance below 0 counts as 0."""
    return 0.0 if -ABSOLUTE_TOLERANCE <= value < 0 else value


def operands(item: Node, values: list[float]) -> list[float]:
    """Return the values that a node operates on. A marked power drops a residue from its base."""
    if item.op is Op.POW and item.value:
        return [_without_residue(values[0]), *values[1:]]
    return values


def _without_residue(value: float) -> float:
    """Return 0 for a value within the tolerance of 0, since a root would magnify the error."""
    return 0.0 if abs(value) <= ABSOLUTE_TOLERANCE else value


def _power(base: float, exponent: float) -> float:
    base = _in_domain(base) if exponent % 1 > 0 else base
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return -math.inf if base < 0 and exponent % 2 == 1 else math.inf
    except ValueError:
        if base != 0:
            return math.nan
        return math.copysign(math.inf, base) if exponent % 2 == 1 else math.inf


def _exp(value: float) -> float:
    try:
        return math.exp(value)
    except OverflowError:
        return math.inf


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf if _in_domain(value) == 0 else math.nan


def normal_cdf(value: float) -> float:
    """The complementary error function keeps the lower tail accurate."""
    return 0.5 * math.erfc(-value / math.sqrt(2.0))


def _floor(value: float) -> float:
    return float(math.floor(value + tolerance(value))) if math.isfinite(value) else value


def _at_most(a: float, b: float) -> float:
    return 1.0 if at_most(a, b) else 0.0 if a > b else math.nan


def _not(a: float) -> float:
    return 1.0 if a == 0 else 0.0 if a == a else math.nan


def _and(a: float, b: float) -> float:
    return 0.0 if a == 0 or b == 0 else 1.0 if a == a and b == b else math.nan


def _excess(a: float, b: float) -> float:
    if at_most(a, b):
        return 0.0
    return a - b if a - b < HUGE else 1.0 if a > b else math.nan


ARITHMETIC: dict[Op, Callable[..., float]] = {
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.DIV: _divide,
    Op.POW: _power,
    Op.MIN: lambda a, b: a if a < b or a != a else b,
    Op.MAX: lambda a, b: a if a > b or a != a else b,
    Op.ABS: abs,
    Op.EXP: _exp,
    Op.LOG: _log,
    Op.ERF: math.erf,
    Op.NORMAL_CDF: normal_cdf,
    Op.FLOOR: _floor,
    Op.CEIL: lambda a: 0.0 - _floor(-a),
    Op.LE: _at_most,
    Op.EQ: lambda a, b: _and(_at_most(a, b), _at_most(b, a)),
    Op.NOT: _not,
    Op.AND: _and,
    Op.OR: lambda a, b: _not(_and(_not(a), _not(b))),
    Op.WHERE: lambda test, a, b: b if test == 0 else a if test == test else math.nan,
    Op.EXCESS: _excess,
}
