"""The values that a rule computes with. Each operator records a node."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NoReturn, TypeAlias

from vrpmodel.data.attributes import frozen
from vrpmodel.data.scalars import TIME_ADVICE, is_time
from vrpmodel.errors import brief
from vrpmodel.language.formulas.writer import Writer
from vrpmodel.language.misuse import library_at_work, misuse
from vrpmodel.language.nodes import ZERO, Node, Op, constant, node

Value: TypeAlias = "Expression | float | str"

FUNCTIONS = (
    "Write vm.exp, vm.log, vm.sqrt, vm.ceil, vm.floor, abs, vm.min, vm.max, vm.where, and "
    "route.total(e) for a sum over the stops. Any other function is "
    "vm.apply(function, ...) on attributes, legs and choices; on the clock, a state or a total, "
    "approximate it with vm.piecewise(x, points), or write route.apply(function, ...)."
)


def to_node(value: object) -> Node:
    """Return the node of an expression, a number, text or a list of those."""
    if isinstance(value, Expression):
        return value._node
    return constant(literal(value))


def literal(value: object) -> Any:
    """Return the value as an immutable constant, or raise if a rule cannot use it."""
    plain = frozen(value)
    if isinstance(plain, Expression):
        raise misuse("a list cannot hold expressions. Write a statement for each of them.")
    if isinstance(plain, tuple):
        return tuple(map(literal, plain))
    if plain is None:
        raise misuse("found None where a value belongs. Does a function lack its `return`?")
    if not isinstance(plain, int | float | str):
        advice = f" {TIME_ADVICE}" if is_time(plain) else ""
        raise misuse(f"expected a plain number or text here, not {brief(value)}.{advice}")
    if isinstance(plain, float) and math.isnan(plain):
        raise misuse("NaN is not a value that a rule can use.")
    return plain


def _binary(op: Op, *, swapped: bool = False) -> Callable[[Expression, Value], Expression]:
    def record(self: Expression, other: Value) -> Expression:
        args = (to_node(other), self._node) if swapped else (self._node, to_node(other))
        return Expression(node(op, *args))

    return record


def _refusal(advice: str) -> Callable[..., NoReturn]:
    def refuse(*_: object) -> NoReturn:
        if library := library_at_work():
            raise misuse(f"a function of {library} cannot take an expression. {FUNCTIONS}")
        raise misuse(advice)

    return refuse


class Expression:
    """A value at each stop, or once per route. Combine them as you would NumPy arrays."""

    __array_ufunc__ = None  # makes a NumPy number on the left defer to this class

    def __init__(self, recorded: Node) -> None:
        self._node = recorded

    __add__ = _binary(Op.ADD)
    __sub__ = _binary(Op.SUB)
    __mul__ = _binary(Op.MUL)
    __truediv__ = _binary(Op.DIV)
    __pow__ = _binary(Op.POW)
    __and__ = _binary(Op.AND)
    __or__ = _binary(Op.OR)
    __le__ = _binary(Op.LE)
    __radd__ = _binary(Op.ADD, swapped=True)
    __rsub__ = _binary(Op.SUB, swapped=True)
    __rmul__ = _binary(Op.MUL, swapped=True)
    __rtruediv__ = _binary(Op.DIV, swapped=True)
    __rpow__ = _binary(Op.POW, swapped=True)
    __rand__ = _binary(Op.AND, swapped=True)
    __ror__ = _binary(Op.OR, swapped=True)
    __ge__ = _binary(Op.LE, swapped=True)

    def __lt__(self, other: Value) -> Expression:
        return ~(self >= other)

    def __gt__(self, other: Value) -> Expression:
        return ~(self <= other)

    def __eq__(self, other: Value) -> Expression:  # type: ignore[override]
        return Expression(node(Op.EQ, self._node, to_node(other)))

    def __ne__(self, other: Value) -> Expression:  # type: ignore[override]
        return ~(self == other)

    def __invert__(self) -> Expression:
        return Expression(node(Op.NOT, self._node))

    def __neg__(self) -> Expression:
        return Expression(node(Op.SUB, ZERO, self._node))

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        return Expression(node(Op.ABS, self._node))

    __bool__ = _refusal(
        "an expression has no value while the rule is recorded, so Python cannot test it. Write "
        "vm.where(test, a, b) for `if`; & | ~ for `and`, `or`, `not`, with brackets around each "
        "comparison; (a <= x) & (x <= b) for a <= x <= b; vm.min and vm.max for min and max; "
        "(x == a) | (x == b) for `in`."
    )
    __float__ = __int__ = __index__ = __round__ = __trunc__ = __array_function__ = _refusal(
        "an expression is not a number while the rule is recorded, so float, int, round and the "
        f"functions of math and NumPy cannot take it. {FUNCTIONS}"
    )
    __iter__ = __getitem__ = __len__ = __contains__ = __hash__ = _refusal(
        "an expression is not a list or a key. Over the stops, write route.total(e) for sum, "
        "route.peak(e) for max, -route.peak(-e) for min, and route.require(test) for all. "
        "vm.apply(function, ...) looks into an attribute. A state is one number."
    )
    __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = __xor__ = __rxor__ = _refusal(
        "the rule language has no %, // or ^. Write ** for a power, or vm.apply(function, ...) "
        "for any function of attributes."
    )

    def __repr__(self) -> str:
        return f"<Expression {self}>"

    def __str__(self) -> str:
        return Writer()(self._node).text


class State(Expression):
    """A value carried along the route; `before` is its value at the previous place."""

    def __init__(self, number: int) -> None:
        super().__init__(node(Op.STATE, value=number))
        self.before = Expression(node(Op.BEFORE, value=number))
