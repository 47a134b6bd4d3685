"""Errors for a charge or a requirement that is NaN, with the place where the NaN arises."""

import math
from collections.abc import Iterator, Sequence

from vrpmodel.checker.interpreter import ONCE, Journey
from vrpmodel.errors import RuleError, brief
from vrpmodel.language.arithmetic import ARITHMETIC
from vrpmodel.language.nodes import ROUTE_AGGREGATES, Node, Op, node
from vrpmodel.language.recording import Term

ADVICE = "Guard it with vm.where or vm.max, or rule such routes out with a requirement."
SIGNS = {Op.ADD: "+", Op.SUB: "-", Op.MUL: "*", Op.DIV: "/", Op.POW: "**"}


def nan_error(term: Term, where: str, cause: str = "") -> RuleError:
    source = f"{term.source}: " if term.source else ""
    return RuleError(f"{source}{term.rule} gives NaN {where}{cause}. {ADVICE}")


def nan_on_route(journey: Journey, term: Term, item: Node, position: int) -> RuleError:
    """Return the error for a node of this term that is NaN at a position of the route."""
    item, position, stop = _origin(journey, item, position)
    places = journey.model.places
    where = f"on the route {brief([places[place].id for place in journey.tour.stops])}"
    if stop != ONCE:
        where = f"at {places[journey.stops[stop]]} {where}"
    if item.op is Op.BETWEEN:
        ends = " and ".join(brief(journey.value(arg, position)) for arg in item.args)
        return nan_error(term, where, f", where {ends} are not both place numbers")
    if item.op not in ARITHMETIC:
        return nan_error(term, where)
    return nan_error(term, where, operation(item, [journey.value(a, position) for a in item.args]))


def operation(item: Node, args: Sequence[float]) -> str:
    """Describe an operation that makes NaN out of these numbers."""
    if item.op in SIGNS:
        left, right = (f"({arg:.6g})" if arg < 0 else f"{arg:.6g}" for arg in args)
        return f", where it computes {left} {SIGNS[item.op]} {right}"
    return f", where it computes {item.op}({args[0]:.6g})"


def _origin(journey: Journey, item: Node, position: int) -> tuple[Node, int, int]:
    """Return the node at which the NaN arises, its position, and that of the nearest stop."""
    stop = position
    while True:
        inputs = _inputs(journey, item, position)
        found = next((pair for pair in inputs if math.isnan(journey.value(*pair))), None)
        if found is None:
            return item, position, stop
        item, position = found
        if item.at_each_stop:
            stop = position


def _inputs(journey: Journey, item: Node, position: int) -> Iterator[tuple[Node, int]]:
    """Yield the nodes that a node's value depends on, each with the position where it is read."""
    states = journey.model.rules.states
    if item.op is Op.WHERE:
        test, if_true, if_false = item.args
        yield test, position
        yield if_true if journey.value(test, position) else if_false, position
    elif item.op in ARITHMETIC or item.op is Op.BETWEEN:
        yield from ((arg, position) for arg in item.args)
    elif item.op is Op.STATE:
        yield states[item.value].step, position
    elif item.op is Op.BEFORE and position == 0:
        yield states[item.value].start, ONCE
    elif item.op is Op.BEFORE:
        yield node(Op.STATE, value=item.value), position - 1
    elif item.op in ROUTE_AGGREGATES:
        value, counts = item.args
        counted = [at for at in journey.positions if journey.value(counts, at)]
        yield from ((value, at) for at in (counted[-1:] if item.op is Op.LAST else counted))
