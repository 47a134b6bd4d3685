"""Limits on single starts and on differences of two times are recognised here."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.language.nodes import ONE, ZERO, Node, Op, combine, constant, is_column, node
from vrpmodel.language.recording import Term
from vrpmodel.lowering.scenarios.statistics import as_node
from vrpmodel.lowering.shapes import NEVER
from vrpmodel.lowering.waiting.times import (
    ARRIVAL,
    LEFT_PICKUP,
    START,
    Conjunct,
    Times,
    both,
    is_of_stop,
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


def limit_in(times: Times, conjunct: Conjunct) -> Limit | None:
    """Match a comparison that limits a start, however it is written."""
    _, applies, test = conjunct
    form = times.linear(node(Op.SUB, *test.args)) if test.op is Op.LE else None
    if not form or START not in form.coefficients or len(form.coefficients) > 2:
        return None
    if not all(map(is_of_stop, form.coefficients.values())):
        return None
    tables, factor = times.model.tables, form.coefficients[START]
    since = next((time for time in form.coefficients if time is not START), ZERO)

    def holds(condition: Node) -> bool:
        given = node(Op.OR, node(Op.NOT, applies), condition) if is_column(applies) else condition
        return given.is_static and bool((tables.of(given) == 1).all())

    is_unread = node(Op.NOT, factor)
    other = tables.of(form.coefficients[since]) if since is not ZERO else -tables.of(factor)
    if not (
        (np.isfinite(other) & (other <= 0) & (other == -tables.of(factor))).all()
        and (since is not LEFT_PICKUP or holds(node(Op.OR, IS_DELIVERY, is_unread)))
        and (
            holds(node(Op.NOT, is_unread))
            or holds(node(Op.OR, factor, node(Op.LE, form.rest, ZERO)))
        )
    ):
        return None
    most = node(Op.DIV, node(Op.SUB, ZERO, form.rest), factor)
    return Limit(since, node(Op.WHERE, both(applies, factor), most, NO_LIMIT))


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


def implied_windows(times: Times, limits: list[Limit], rule: str) -> tuple[list[Term], list[Term]]:
    """Return the waits and the deadlines that each stop of a pair gets from the other one.

    This is the tightening of time windows of Cordeau (2006), without the triangle inequality.
    """
    model = times.model
    if not (model.delivery_of and is_of_stop(times.stay) and times.never_run_back):
        return [], []
    known = [limit for limit in limits if is_of_stop(limit.most)]
    waits = combine(Op.MAX, (t.node for t in model.rules.waits if is_of_stop(t.node)), NEVER)
    parts = waits, tightest(known, ZERO), tightest(known, LEFT_PICKUP), times.stay
    tables = (model.tables.of(part) + np.zeros(len(model.places)) for part in parts)
    opens, closes, ride, stay = np.broadcast_arrays(*tables)
    pickups, deliveries = map(list, zip(*model.delivery_of.items(), strict=True))
    # A hold may come between a pickup's service and the ride.
    longest = stay[..., pickups] + (math.inf if model.rules.holds else ride[..., deliveries])
    earliest, latest = np.full(opens.shape, -math.inf), np.full(opens.shape, math.inf)
    with np.errstate(invalid="ignore"):
        earliest[..., pickups] = np.fmax(opens[..., deliveries] - longest, -math.inf)
        latest[..., deliveries] = np.fmin(closes[..., pickups] + longest, math.inf)
        latest[..., pickups] = np.fmin(closes[..., deliveries] - stay[..., pickups], math.inf)

    def data(table: Floats) -> Node:
        return as_node(model, table)

    return (
        [Term(rule, data(earliest))] if (earliest > opens).any() else [],
        [Term(rule, node(Op.LE, START, data(latest)))] if (latest < closes).any() else [],
    )
