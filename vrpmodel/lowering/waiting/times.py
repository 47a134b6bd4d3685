"""The parts of a route's clock, and the values that depend on when its services start."""

from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

from vrpmodel.language.nodes import DEPOT_OPENS, ONE, ZERO, Node, Op, Reads, combine, node, rewrite
from vrpmodel.language.recording import Carried, Term
from vrpmodel.lowering.linear_forms import Affine, affine_in
from vrpmodel.lowering.scenarios.ranges import Lowering, range_of
from vrpmodel.lowering.scenarios.statistics import as_node
from vrpmodel.lowering.shapes import NEVER
from vrpmodel.model.departure import follows_clock
from vrpmodel.model.model import Model
from vrpmodel.model.scenarios.tables import PLAIN_TRAVEL, SERVICE
from vrpmodel.model.tables import PREVIOUS, STOP

TRAVEL, ARRIVAL, START, DEPARTURE = map(node, (Op.TRAVEL, Op.ARRIVAL, Op.START, Op.DEPARTURE))
DURATION, AT_DEPOT, FROM_DEPOT = map(node, (Op.DURATION, Op.AT_DEPOT, Op.FROM_DEPOT))
END = node(Op.LAST, DEPARTURE, ONE)
LEFT_DEPOT = node(Op.SUB, END, DURATION)  # as `route.depot_departure` records it
LEFT_PICKUP = node(Op.AT_PICKUP, DEPARTURE)


class Conjunct(NamedTuple):
    """A part of a requirement: a test, and the test of where it applies, which reads no time."""

    term: Term
    applies: Node
    test: Node

    def as_term(self) -> Term:
        whole = self.test if self.applies is ONE else node(Op.WHERE, self.applies, self.test, ONE)
        return self.term._replace(node=whole, counts=ONE)


class Times:
    """A value is *timed* if it depends on the departure or on a start.

    `travel`, `wait`, `stay` and `hold` are the clock's parts at a stop, the return included.
    """

    def __init__(self, model: Model, lowering: Lowering) -> None:
        self.model, self.rules = model, model.rules
        self.is_timed = cache(partial(follows_clock, model.rules, through_tests=True))
        self.range_of = cache(partial(range_of, model, lowering=lowering))
        rules = model.rules
        self.opening = combine(Op.MAX, [DEPOT_OPENS, *(t.node for t in rules.openings)], ZERO)
        self.travel = TRAVEL if rules.speeds else (rules.travel or Term("", PLAIN_TRAVEL)).node
        stay = combine(Op.ADD, [SERVICE, *(term.node for term in rules.stays)], ZERO)
        self.stay = node(Op.WHERE, AT_DEPOT, ZERO, stay)
        self.wait, self.hold = (
            node(Op.WHERE, AT_DEPOT, NEVER, combine(Op.MAX, (t.node for t in terms), NEVER))
            for terms in (rules.waits, rules.holds)
        )

    @property
    def are_fixed_apart(self) -> bool:
        """Whether each start follows the last by a fixed time, plus whatever the vehicle waits."""
        parts = self.travel, self.wait, self.stay
        return not (self.rules.holds or any(map(self.is_timed, parts)))

    @property
    def never_run_back(self) -> bool:
        """Whether no leg and no stay takes a negative time."""
        parts = [self.stay] if self.rules.speeds else [self.stay, self.travel]
        return all(not self.is_timed(p) and self.range_of(p).bounds.low >= 0 for p in parts)

    def linear(self, item: Node, *others: Node) -> Affine | None:
        """Write a value as an affine form in the times of a stop, and in the `others`.

        Those times are START, ARRIVAL and LEFT_PICKUP. The coefficients and the rest are not timed.
        """
        unknowns = {START, ARRIVAL, LEFT_PICKUP, *others}
        form = affine_in(self.by_starts(item), unknowns, lambda part: not self.is_timed(part))
        return None if self.is_timed(form.rest) else form

    def by_starts(self, item: Node) -> Node:
        """Restate the times that differ from START, ARRIVAL or LEFT_PICKUP by a fixed amount."""
        if self.rules.holds or self.is_timed(self.stay):
            return item
        left = node(Op.ADD, START, self.stay)

        def restated(part: Node) -> Node:
            if part is node(Op.AT_PICKUP, START):
                return node(Op.SUB, LEFT_PICKUP, at_pickup(self.stay))
            if part is node(Op.AT_PICKUP, left):
                return LEFT_PICKUP
            if part.op is Op.BEFORE and self.is_timed(part):
                return self._previous_time(self.rules.states[part.value]) or part
            return left if part is DEPARTURE else part

        return rewrite(item, restated)

    def at_previous(self, data: Node) -> Node:
        """Return what data of a stop is at the place before it."""
        return as_node(self.model, self.model.tables.of(data).swapaxes(PREVIOUS, STOP))

    def _previous_time(self, state: Carried) -> Node | None:
        """Match a state that holds a stop's start or departure, and restate it at the next stop."""
        if state.step not in (START, DEPARTURE) or self.is_timed(self.travel):
            return None
        if not is_of_stop(self.stay):
            return None
        left = node(Op.SUB, ARRIVAL, self.travel)
        held = node(Op.SUB, left, self.at_previous(self.stay)) if state.step is START else left
        return node(Op.WHERE, FROM_DEPOT, left if state.start is LEFT_DEPOT else state.start, held)

    def conjuncts(self, term: Term) -> Iterator[Conjunct]:
        """Split a requirement into tests that must all hold."""
        pending = [(term.counts if term.node.at_each_stop else ONE, term.node)]
        while pending:
            applies, test = pending.pop()
            if parts := self._parts(test):
                pending += [(both(applies, where), part) for where, part in reversed(parts)]
            elif test is not ONE:
                yield Conjunct(term, applies, test)

    def _parts(self, test: Node) -> list[tuple[Node, Node]]:
        match test.op, test.args:
            case _ if not self.is_timed(test):
                pass
            case Op.AND, parts:
                return [(ONE, part) for part in parts]
            case Op.EQ, (a, b):
                return [(ONE, node(Op.LE, a, b)), (ONE, node(Op.LE, b, a))]
            case Op.NOT, (inner,) if inner.op is Op.NOT:
                return [(ONE, inner.args[0])]
            case Op.WHERE, (chooser, yes, no) if not self.is_timed(chooser):
                return [(chooser, yes), (node(Op.NOT, chooser), no)]
            case Op.OR, parts if not all(map(self.is_timed, parts)):
                excuse, rest = sorted(parts, key=self.is_timed)
                return [(node(Op.NOT, excuse), rest)]
        return []


def lines_of(item: Node) -> list[Node]:
    """Return the values whose maximum this is."""
    match item.op, item.args:
        case Op.MAX, parts:
            return [line for part in parts for line in lines_of(part)]
        case Op.ABS, (value,):
            return [value, node(Op.SUB, ZERO, value)]
        case Op.EXCESS, (value, limit):
            return [node(Op.SUB, value, limit), ZERO]
    return [item]


def both(first: Node, second: Node) -> Node:
    return second if first is ONE else first if second is ONE else node(Op.AND, first, second)


def at_pickup(value: Node) -> Node:
    return node(Op.OF_PICKUP if is_of_stop(value) else Op.AT_PICKUP, value)


def is_of_stop(item: Node) -> bool:
    """Whether a value is data of the stop and the vehicle alone."""
    return item.is_static and not item.reads & Reads.PREVIOUS
