"""An expression that reads a function of the route is bounded here by one that does not.

All that is known of a function is its `at_least`. That stands in for it only where every operation
on the way up is provably monotone. This works on recorded and on lowered expressions alike.
"""

import math
from collections.abc import Callable
from functools import cache

from vrpmodel.language.nodes import (
    FUNCTIONS,
    ONE,
    PLAN_AGGREGATES,
    ROUTE_AGGREGATES,
    TESTS,
    ZERO,
    Node,
    Op,
    constant,
    node,
)
from vrpmodel.lowering.bounds.intervals import Interval

BELOW, ABOVE = -1, 1
# What these operations never pass, whatever their arguments.
_LIMITS = {
    **{(op, BELOW): ZERO for op in (Op.EXP, Op.ABS, Op.EXCESS, Op.NORMAL_CDF, Op.BETWEEN)},
    **{(op, ABOVE): ONE for op in (Op.ERF, Op.NORMAL_CDF)},
    (Op.ERF, BELOW): constant(-1),
}


class FunctionBounds:
    """`is_unknown` tells the leaves that depend on a function, such as a state that starts at one.

    `range_of` bounds an expression that depends on none. A bound may be NaN or infinite where the
    expression is not, which the caller must check.
    """

    def __init__(
        self, is_unknown: Callable[[Node], bool], range_of: Callable[[Node], Interval]
    ) -> None:
        self._is_unknown, self._range_of = is_unknown, cache(range_of)
        self.depends = cache(self._depends)
        self._bound, self._truth = cache(self._bound_of), cache(self._truth_of)

    def least(self, item: Node) -> Node | None:
        """Return an expression that the given one never falls below, or None if none is known."""
        return self._bound(item, BELOW)

    def implied(self, test: Node) -> Node:
        """Return a test that holds wherever the given one does."""
        return self._truth(test, ABOVE)

    def _depends(self, item: Node) -> bool:
        if item.is_static:
            return False
        if item.op is Op.FUNCTION:
            return True
        return any(map(self.depends, item.args)) if item.args else self._is_unknown(item)

    def _truth_of(self, test: Node, side: int) -> Node:
        """Bound a test: from above by one that it implies, from below by one that implies it."""
        if not self.depends(test):
            return test
        match test.op, test.args:
            case Op.NOT, (inner,):
                return node(Op.NOT, self._truth(inner, -side))
            case Op.AND | Op.OR, parts:
                return node(test.op, *(self._truth(part, side) for part in parts))
            case Op.WHERE, (chooser, *parts) if not self.depends(chooser):
                return node(Op.WHERE, chooser, *(self._truth(part, side) for part in parts))
            case Op.EQ, (a, b):
                return self._truth(node(Op.AND, node(Op.LE, a, b), node(Op.LE, b, a)), side)
            case Op.LE, (a, b):
                value, limit = self._bound(a, -side), self._bound(b, side)
                if value and limit:
                    return node(Op.LE, value, limit, value=test.value)
        return ONE if side == ABOVE else ZERO

    def _bound_of(self, item: Node, side: int) -> Node | None:
        if not self.depends(item):
            return item
        if item.op in TESTS:
            return self._truth(item, side)
        return self._by_arguments(item, side) or _LIMITS.get((item.op, side))

    def _by_arguments(self, item: Node, side: int) -> Node | None:
        match item.op, item.args:
            case Op.FUNCTION, (at_least, *_):
                has_bound = side == BELOW and at_least is not constant(-math.inf)
                return self.least(at_least) if has_bound else None
            case Op.ADD, (a, b):
                return _made(item, self._bound(a, side), self._bound(b, side))
            case Op.SUB, (a, b):
                return _made(item, self._bound(a, side), self._bound(b, -side))
            case Op.EXCESS, (a, b) if side == BELOW:
                return self._excess(item, self.least(a), self._bound(b, ABOVE))
            case Op.MIN | Op.MAX, parts:
                first, second = (self._bound(part, side) for part in parts)
                one_will_do = item.op is (Op.MAX if side == BELOW else Op.MIN)
                return _made(item, first, second) or ((first or second) if one_will_do else None)
            case Op.WHERE, (test, *parts):
                bounds = [self._bound(part, side) for part in parts]
                if not self.depends(test):
                    return _made(item, test, *bounds)
                return _made(node(Op.MIN if side == BELOW else Op.MAX, *parts), *bounds)
            case Op.MUL | Op.DIV, (a, b) if not self.depends(b):
                return _made(item, self._scaled(a, b, side), b)
            case Op.MUL, (a, b) if not self.depends(a):
                return _made(item, a, self._scaled(b, a, side))
            case Op.MUL, (a, b) if self._is_non_negative(a) and self._is_non_negative(b):
                return _made(item, self._bound(a, side), self._bound(b, side))
            case Op.POW, (base, exponent) if not self.depends(exponent):
                return self._power(item, base, exponent, side)
            case Op.ABS, (a,) if self._is_non_negative(a):
                return self._bound(a, side)
            case op, (value, *rest) if op in (*FUNCTIONS, *ROUTE_AGGREGATES, *PLAN_AGGREGATES):
                return _made(item, self._bound(value, side), *rest)
        return None

    def _excess(self, item: Node, value: Node | None, limit: Node | None) -> Node | None:
        """An infinite excess counts as 1, so a function that may be infinite gives no more."""
        excess = _made(item, value, limit)
        return excess and node(Op.MIN, excess, ONE)

    def _scaled(self, item: Node, factor: Node, side: int) -> Node | None:
        """Bound a value on the side that bounds its product with a factor of one sign."""
        low, high = self._range_of(factor)
        if low >= 0:
            return self._bound(item, side)
        return self._bound(item, -side) if high <= 0 else None

    def _power(self, item: Node, base: Node, exponent: Node, side: int) -> Node | None:
        low, high = self._range_of(exponent)
        if low > 0 and self._is_non_negative(base):
            return _made(item, self._bound(base, side), exponent)
        is_even = low == high and low % 2 == 0
        return ZERO if is_even and side == BELOW else None

    def _is_non_negative(self, item: Node) -> bool:
        least = self.least(item)
        return least is not None and bool(self._range_of(least).low >= 0)


def _made(like: Node, *args: Node | None) -> Node | None:
    """Apply a node's operation to other arguments, if all of them are known."""
    known = [arg for arg in args if arg]
    return node(like.op, *known, value=like.value) if len(known) == len(args) else None
