"""A wait for a linked customer is recognised here as a least lag between two starts."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.language.nodes import LINKED_VALUES, ZERO, Node, Op, node
from vrpmodel.lowering.bounds.function_bounds import FunctionBounds
from vrpmodel.lowering.linear_forms import node_of, terms_of
from vrpmodel.lowering.shapes import NEVER
from vrpmodel.model.model import Model
from vrpmodel.model.tables import PREVIOUS, VEHICLE


class Lag(NamedTuple):
    """If both are served in the period, `second` starts at least `least` later than `first`."""

    period: int
    first: int
    second: int
    least: float


def lags_of(model: Model, bounds: FunctionBounds, stay: Node) -> list[Lag]:
    """Return the lags that the waits imply. No stop takes less than the static `stay`."""
    lags = []
    for link, offset in (pair for t in model.rules.waits for pair in _awaited(bounds, t.node)):
        terms = terms_of(link.args[0])
        times = [(factor, item.op) for factor, item in terms if not item.is_static]
        if times not in ([(1.0, Op.START)], [(1.0, Op.DEPARTURE)]):
            continue
        data = [term for term in terms if term[1].is_static]
        data += [(1.0, stay)] if times[0][1] is Op.DEPARTURE else []
        there, here = least_by_place(model, node_of(data)), least_by_place(model, offset)
        for pair in model.links[link.value].items():
            first, second = pair[::-1] if link.op is Op.LINKED else pair
            by_period = enumerate((there[:, first] + here[:, second]).tolist())
            lags += [Lag(day, first, second, least) for day, least in by_period]
    return [lag for lag in lags if math.isfinite(lag.least)]


def least_by_place(model: Model, static: Node) -> Floats:
    """Return, by period and stop, the least value over all vehicles and previous places."""
    least = model.tables.of(static).min(axis=(VEHICLE, PREVIOUS))
    return np.broadcast_to(least, (model.periods, len(model.places)))


def _awaited(bounds: FunctionBounds, item: Node) -> Iterator[tuple[Node, Node]]:
    """Yield links and static offsets. The value is at least their sum, if the link is served."""

    def shifted(value: Node, by: Node) -> Iterator[tuple[Node, Node]]:
        for link, offset in _awaited(bounds, value):
            if (least := bounds.least(by)) and least.is_static:
                yield link, node(Op.ADD, offset, least)

    match item.op, item.args:
        case op, _ if op in LINKED_VALUES:
            yield item, ZERO
        case Op.MAX, parts:
            yield from (pair for part in parts for pair in _awaited(bounds, part))
        case Op.ADD, (a, b):
            yield from (*shifted(a, b), *shifted(b, a))
        case Op.SUB, (a, b):
            yield from shifted(a, node(Op.SUB, ZERO, b))
        case Op.WHERE, (test, a, b) if test.is_static:
            yield from shifted(a, node(Op.WHERE, test, ZERO, NEVER))
            yield from shifted(b, node(Op.WHERE, test, NEVER, ZERO))
        case Op.WHERE, (test, a, _) if test.op is Op.IS_LINKED:
            own = Op.LINKED, test.value
            yield from (pair for pair in _awaited(bounds, a) if (pair[0].op, pair[0].value) == own)
