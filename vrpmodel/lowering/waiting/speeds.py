"""The arrival under time-dependent speeds is written here with sums and maxima alone."""

import math
from collections.abc import Sequence

from vrpmodel.checker.interpreter import DISTANCE
from vrpmodel.data.speeds import Speeds
from vrpmodel.language.nodes import ONE, ZERO, Node, Op, combine, constant, node
from vrpmodel.lowering.scenarios.statistics import as_node
from vrpmodel.model.model import Model


def arrival_at(model: Model, speeds: Speeds, left: Node, deadline: Node) -> Node:
    """Add the leg to the distance that can be driven by the departure, and invert that function.

    The breaks from the deadline on are left out, which saves a linear program most of its branches.
    """
    by_zone = [as_node(model, table[None, None]) for table in speeds.table.transpose(2, 0, 1)]
    breaks = speeds.breaks.tolist()
    origin = constant(breaks[0] if breaks else 0.0)
    moments = [constant(moment - origin.value) for moment in breaks]
    marks = [_integral(moment, moments, by_zone) for moment in moments]

    def before_deadline(kinks: list[Node]) -> list[Node]:
        are_later = (node(Op.LE, deadline, constant(moment)) for moment in breaks)
        pairs = zip(are_later, kinks, strict=True)
        return [node(Op.WHERE, is_later, constant(math.inf), kink) for is_later, kink in pairs]

    driven = _integral(node(Op.SUB, left, origin), before_deadline(moments), by_zone)
    paces = [node(Op.DIV, ONE, speed) for speed in by_zone]
    time = _integral(node(Op.ADD, driven, DISTANCE), before_deadline(marks), paces)
    # This never binds, except where the linear program has relaxed the maxima.
    soonest = node(Op.ADD, left, node(Op.MUL, DISTANCE, combine(Op.MIN, paces, ZERO)))
    return node(Op.MAX, node(Op.ADD, time, origin), soonest)


def _integral(end: Node, kinks: Sequence[Node], slopes: Sequence[Node]) -> Node:
    """Return the continuous function that has these slopes between these kinks."""
    total = node(Op.MUL, end, slopes[0])
    for kink, before, after in zip(kinks, slopes, slopes[1:], strict=False):
        beyond = node(Op.MAX, node(Op.SUB, end, kink), ZERO)
        total = node(Op.ADD, total, node(Op.MUL, beyond, node(Op.SUB, after, before)))
    return total
