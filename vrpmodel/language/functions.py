"""The functions of the rule language."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from vrpmodel.data.attributes import FINITE, frozen
from vrpmodel.language.expressions import Expression, Value, to_node
from vrpmodel.language.misuse import misuse
from vrpmodel.language.nodes import ZERO, Op, Reads, combine, is_local, node

# Marks the difference of two x of vm.piecewise, until the recorder notes it for checking.
PIECE_WIDTH = "piece width"


def where(test: Value, if_true: Value, if_false: Value) -> Expression:
    """`if_true` where the test holds, and `if_false` elsewhere."""
    return Expression(node(Op.WHERE, to_node(test), to_node(if_true), to_node(if_false)))


def minimum(*values: Value) -> Expression:
    """The least of two or more values."""
    return _extreme(Op.MIN, values, "-route.peak(-e) is the least")


def maximum(*values: Value) -> Expression:
    """The greatest of two or more values."""
    return _extreme(Op.MAX, values, "route.peak(e) is the greatest")


def exp(value: Value) -> Expression:
    """The exponential."""
    return Expression(node(Op.EXP, to_node(value)))


def log(value: Value) -> Expression:
    """The natural logarithm."""
    return Expression(node(Op.LOG, to_node(value)))


def erf(value: Value) -> Expression:
    """The error function."""
    return Expression(node(Op.ERF, to_node(value)))


def normal_cdf(value: Value) -> Expression:
    """The probability that a standard normal variable is at most this value."""
    return Expression(node(Op.NORMAL_CDF, to_node(value)))


def sqrt(value: Value) -> Expression:
    """The square root."""
    return Expression(to_node(value)) ** 0.5


def floor(value: Value) -> Expression:
    """Rounded down. A value within the tolerance of a whole number counts as that number."""
    return Expression(node(Op.FLOOR, to_node(value)))


def ceil(value: Value) -> Expression:
    """Rounded up. A value within the tolerance of a whole number counts as that number."""
    return Expression(node(Op.CEIL, to_node(value)))


def piecewise(value: Value, points: Sequence[tuple[Value, Value]]) -> Expression:
    """The piecewise-linear function through these (x, y) points, whose x never falls.

    Two points with one x make a step, taken just beyond that x. The first and the last piece go on
    for ever; before or after a step at an end, the function is level. An x may read
    attributes of the vehicle or the stop, and a y may be any expression.
    """
    corners = _corners(points)
    x, result = Expression(to_node(value)), Expression(to_node(corners[0][1]))
    for number, ((x0, y0), (x1, y1)) in enumerate(pairwise(corners)):
        is_by_data = isinstance(x0, Expression) or isinstance(x1, Expression)
        if to_node(y0) is to_node(y1) and not is_by_data:
            continue
        if to_node(x0) is to_node(x1):
            result += (y1 - y0) * (x > x0)
            continue
        if is_by_data:  # which may make the piece a step
            width = Expression(node(Op.SUB, to_node(x1), to_node(x0), value=PIECE_WIDTH))
            slope = where(width > 0, (y1 - y0) / where(width > 0, width, 1), 0)
            result += where(width > 0, 0, y1 - y0) * (x > x0)
        else:
            width, slope = x1 - x0, (y1 - y0) / (x1 - x0)
        covered = x - x0 if number == 0 else maximum(x - x0, 0)
        result += slope * (covered if number == len(corners) - 2 else minimum(covered, width))
    # A level function of a value at each stop still has a value at each stop.
    return result if result._node.reads else result + 0 * (x > 0)


def apply(function: Callable[..., Any], *values: Value) -> Expression:
    """The number that a Python function gives for attributes, which may be text or lists.

    It is tabulated before solving, so every solver takes it, and its arguments cannot depend on
    the clock, a state or a route's total.
    """
    args = [to_node(value) for value in values]
    if not callable(function):
        raise misuse("vm.apply takes a function first, and then its arguments.")
    if not all(map(is_local, args)):
        raise misuse(
            "vm.apply takes only data: attributes, leg.distance, the period and choices. "
            "Write arithmetic and vm.where for the clock, states and totals, or route.apply."
        )
    if not any(arg.reads for arg in args):
        raise misuse("vm.apply needs an attribute among its arguments. Call the function directly.")
    return Expression(node(Op.APPLY, *args, value=function))


def _extreme(op: Op, values: tuple[Value, ...], along_route: str) -> Expression:
    if len(values) < 2:
        raise misuse(f"vm.{op} takes two or more values; {along_route} along a route.")
    return Expression(combine(op, map(to_node, values), ZERO))


def _corners(points: Any) -> tuple[tuple[Any, Any], ...]:
    corners = frozen(points)
    if not (
        isinstance(corners, tuple)
        and len(corners) >= 2
        and all(isinstance(corner, tuple) and len(corner) == 2 for corner in corners)
        and all(isinstance(v, Expression) or FINITE.admits(v) for c in corners for v in c)
        and all(a <= b for a, b in pairwise(x for x, _ in corners if FINITE.admits(x)))
    ):
        raise misuse("vm.piecewise takes two or more (x, y) pairs of numbers, in the order of x.")
    if any(to_node(x).reads & ~(Reads.KIND | Reads.STOP) for x, _ in corners):
        raise misuse(
            "the x of a point of vm.piecewise can read only attributes of the vehicle, its depot "
            "and the stop. For other values, write the pieces with vm.max and vm.min."
        )
    return corners
