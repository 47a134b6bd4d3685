"""Limits on single starts and on differences of two times are recognised here."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from vrpmodel.language.nodes import ONE, ZERO, Node, Op, combine, constant, node
from vrpmodel.lowering.waiting.times import (
    ARRIVAL,
    LEFT_PICKUP,
    START,
    Conjunct,
    Times,
    both,
)

NO_LIMIT = constant(math.inf)
IS_DELIVERY = node(Op.OF_PICKUP, ONE)


class Limit(NamedTuple):
    """At each stop, the start is at most `most` later than `since`.

    That is ZERO for a deadline, ARRIVAL for a limit on the wait, or LEFT_PICKUP for a ride time.
    `most` is not timed, and is infinite where there is no limit.
    """

    since: Node
    most: Node


def limits_in(times: Times, conjunct: Conjunct) -> list[Limit] | None:
    """Match a comparison that limits a start, however it is written.

    It may be a limit on a difference at some stops, and a deadline at the others.
    """
    _, applies, test = conjunct
    form = times.linear(node(Op.SUB, *test.args)) if test.op is Op.LE else None
    if not form or START not in form.coefficients or len(form.coefficients) > 2:
        return None

    def holds(*alternatives: Node) -> bool:
        """Whether the data shows one of these values to be true at each stop that matters."""
        excuse = _is_zero(applies) if applies.is_static else ZERO
        either = combine(Op.OR, [excuse, *alternatives], ZERO)
        return either.is_static and bool((times.model.tables.of(either) == 1).all())

    since = next((time for time in form.coefficients if time is not START), ZERO)
    factor, other = form.coefficients[START], form.coefficients.get(since, ZERO)
    is_difference = node(Op.AND, other, IS_DELIVERY if since is LEFT_PICKUP else ONE)
    if not (
        holds(_is_zero(node(Op.SUB, factor, node(Op.ABS, factor))))
        and holds(_is_zero(is_difference), _is_zero(node(Op.ADD, factor, other)))
        and (holds(factor) or holds(factor, node(Op.LE, form.rest, ZERO)))
    ):
        return None
    most = node(Op.DIV, node(Op.SUB, ZERO, form.rest), factor)
    cases = (ZERO, node(Op.AND, factor, _is_zero(is_difference))), (since, is_difference)
    return [
        Limit(time, node(Op.WHERE, both(applies, where), most, NO_LIMIT))
        for time, where in cases
        if not holds(_is_zero(where))
    ]


def _is_zero(item: Node) -> Node:
    return node(Op.NOT, item)


def tightest(limits: Iterable[Limit], since: Node) -> Node:
    return combine(Op.MIN, (limit.most for limit in limits if limit.since is since), NO_LIMIT)


class Differences(NamedTuple):
    """The data of a route whose rules are all limits, and whose cost is its duration."""

    opening: Node
    travel: Node
    stay: Node
    wait: Node
    deadline: Node
    max_ride: Node
    max_wait: Node

    @property
    def per_route(self) -> tuple[Node, ...]:
        return self[:1]

    @property
    def at_each_stop(self) -> tuple[Node, ...]:
        return self[1:]


def differences(times: Times, limits: list[Limit]) -> Differences:
    most = (tightest(limits, since) for since in (ZERO, LEFT_PICKUP, ARRIVAL))
    return Differences(times.opening, times.travel, times.stay, times.wait, *most)
