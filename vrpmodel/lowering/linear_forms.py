"""A node is taken apart into a linear form, with numbers or nodes as coefficients, and rebuilt."""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Iterable
from functools import partial
from typing import NamedTuple

from vrpmodel.language.nodes import ONE, ZERO, Node, Op, constant, node, walk

Terms = list[tuple[float, Node]]  # a constant is a multiple of ONE


def terms_of(item: Node, factor: float = 1.0, whole: Container[Node] = ()) -> Terms:
    """Return the terms of `factor × item`. The nodes in `whole` are not taken apart."""
    match item.op, item.args:
        case _ if item in whole:
            pass
        case Op.CONSTANT, _ if math.isfinite(item.value):
            return [(factor * item.value, ONE)]
        case Op.ADD | Op.SUB, (a, b):
            sign = 1.0 if item.op is Op.ADD else -1.0
            return terms_of(a, factor, whole) + terms_of(b, sign * factor, whole)
        case Op.MUL, (a, b) if _is_factor(a) or _is_factor(b):
            number, other = (a, b) if _is_factor(a) else (b, a)
            return terms_of(other, factor * number.value, whole)
        case Op.DIV, (a, b) if _is_factor(b):
            return terms_of(a, factor / b.value, whole)
    return [(factor, item)]


def collected(terms: Iterable[tuple[float, Node]]) -> Terms:
    """Add up like terms, and drop those that cancel."""
    sums: defaultdict[Node, float] = defaultdict(float)
    for coefficient, item in terms:
        sums[item] += coefficient
    return [(coefficient, item) for item, coefficient in sums.items() if coefficient]


def node_of(terms: Terms, divisor: float = 1.0) -> Node:
    """Return the node of the terms' sum, divided by `divisor`."""
    total = ZERO
    scaled = [(coefficient / divisor, item) for coefficient, item in collected(terms)]
    for coefficient, item in sorted(scaled, key=lambda term: term[0] < 0):
        size = constant(abs(coefficient))
        part = size if item is ONE else item if size is ONE else node(Op.MUL, size, item)
        is_first = total is ZERO and coefficient > 0
        total = part if is_first else node(Op.ADD if coefficient > 0 else Op.SUB, total, part)
    return total


class Affine(NamedTuple):
    """The sum of each unknown times its coefficient, and a rest."""

    coefficients: dict[Node, Node]
    rest: Node


def affine_in(
    root: Node,
    unknowns: Container[Node],
    is_coefficient: Callable[[Node], bool] = lambda item: item.is_static,
) -> Affine:
    """Write a node that is always finite as an affine form in the unknowns.

    What is not affine stays in the rest.
    """
    forms: dict[Node, Affine] = {}
    for item in walk([root], lambda part: not part.is_static and part not in unknowns):
        if item in unknowns:
            forms[item] = Affine({item: ONE}, ZERO)
        elif item.is_static or not any(forms[arg].coefficients for arg in item.args):
            forms[item] = Affine({}, item)
        else:
            forms[item] = _affine(item, forms, is_coefficient)
    return forms[root]


def _affine(
    item: Node, forms: dict[Node, Affine], is_coefficient: Callable[[Node], bool]
) -> Affine:
    join: Callable[..., Node]
    match item.op, item.args:
        case Op.ADD | Op.SUB, parts:
            join = plus if item.op is Op.ADD else minus
        case Op.MUL, (a, b) if is_coefficient(a) or is_coefficient(b):
            factor, parts = (a, (b,)) if is_coefficient(a) else (b, (a,))
            join = partial(times, factor)
        case Op.DIV, (a, b) if is_coefficient(b):
            parts, join = (a,), lambda inner: ZERO if inner is ZERO else node(Op.DIV, inner, b)
        case Op.WHERE, (test, yes, no) if is_coefficient(test):
            parts, join = (yes, no), lambda a, b: a if a is b else node(Op.WHERE, test, a, b)
        case _:
            return Affine({}, item)
    inner = [forms[part] for part in parts]
    read = dict.fromkeys(unknown for form in inner for unknown in form.coefficients)
    return Affine(
        {one: join(*(form.coefficients.get(one, ZERO) for form in inner)) for one in read},
        join(*(form.rest for form in inner)),
    )


def plus(a: Node, b: Node) -> Node:
    return b if a is ZERO else a if b is ZERO else node(Op.ADD, a, b)


def minus(a: Node, b: Node) -> Node:
    return a if b is ZERO else node(Op.SUB, a, b)


def times(a: Node, b: Node) -> Node:
    """Multiply two nodes, which must be finite, since a factor of 0 gives 0."""
    return ZERO if ZERO in (a, b) else b if a is ONE else a if b is ONE else node(Op.MUL, a, b)


def _is_factor(item: Node) -> bool:
    return item.op is Op.CONSTANT and 0 < abs(item.value) < math.inf
