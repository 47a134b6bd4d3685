"""Each requirement gets a normal form, so that solvers recognise it however it was written.

A requirement becomes `value <= limit`, with a static limit. A sum becomes one that rises from 0,
and where its limit is the same at every stop, only its total is limited. A time becomes the start
of service. The same plans are feasible, but they may be violated by other amounts.

The tolerance grows with the right-hand side. Where moving terms would tighten it, the limit makes
up for that; a looser one is left, for the checker has the last word.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vrpmodel.language.arithmetic import ABSOLUTE_TOLERANCE, HUGE, RELATIVE_TOLERANCE
from vrpmodel.language.nodes import ONE, ZERO, Node, Op, combine, constant, is_column, node, walk
from vrpmodel.language.recording import Term
from vrpmodel.lowering import shapes
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.bounds.specials import Special
from vrpmodel.lowering.linear_forms import Terms, collected, node_of, terms_of
from vrpmodel.lowering.program import CLOCK_SLOT, Program, Slot, without_idle_slots
from vrpmodel.model.model import Model

FLOAT_ERROR = 1e-14  # relative to the largest term that is moved
NEGLIGIBLE = 1e-10  # a smaller loss of tolerance is ignored
MAX_MARGIN = 0.01  # the most that a limit is raised to make up for lost tolerance
MIN_TOLERANCE = 1e-12  # a rule that scales its own down further is left as it is


class _Limit(NamedTuple):
    """The requirement `sum(terms) <= 0`, up to `tolerance`, at the stops where `applies` holds."""

    terms: Terms
    tolerance: Node
    applies: Node
    is_strict: bool = False


def normalised(model: Model, program: Program) -> Program:
    normaliser = _Normaliser(model, program)
    given = [*program.stop_requirements, *program.route_requirements]
    terms: list[Term] = [
        term._replace(node=test)
        for term in given
        for test in normaliser.requirement(term.rule, term.node)
    ]
    if terms == given:
        return program
    return without_idle_slots(
        replace(
            program,
            slots=tuple(normaliser.slots),
            stop_requirements=tuple(term for term in terms if term.node.at_each_stop),
            route_requirements=tuple(term for term in terms if not term.node.at_each_stop),
        )
    )


class _Normaliser:
    """Rewrites requirements. A method that returns tests gives None if it finds no normal form."""

    def __init__(self, model: Model, program: Program) -> None:
        self._model, self._program = model, program
        self._rule = ""
        self.slots = list(program.slots)
        self._clock = clock = shapes.clock_of(program)
        clocks = filter(None, (shapes.clock_in(program, n) for n in range(len(self.slots))))
        self._whole = {found.start for found in clocks if found.wait is not shapes.NEVER}
        self._whole |= {clock.arrival, clock.start, clock.duration} if clock else set()

    @cached_property
    def _ranges(self) -> Ranges:
        return Ranges(self._model, self._program)

    def requirement(self, rule: str, test: Node) -> list[Node]:
        self._rule = rule
        return self._tests(test, ONE) or [test]

    def _tests(self, test: Node, applies: Node) -> list[Node] | None:
        match test.op, test.args:
            case _ if test.is_static:
                return None
            case Op.AND, parts:
                return [t for p in parts for t in self._tests(p, applies) or [_where(applies, p)]]
            case Op.NOT, (inner,) if inner.op is Op.NOT:
                return self._tests(inner.args[0], applies)
            case Op.NOT, (inner,) if inner.op is Op.LE:
                return self._comparison(inner.args[1], inner.args[0], applies, is_strict=True)
            case Op.WHERE, (where, then, otherwise) if where.is_static and otherwise is ONE:
                return self._tests(then, _both(applies, where))
            case Op.WHERE, (excuse, then, rest) if excuse.is_static and then is ONE:
                return self._tests(rest, _both(applies, node(Op.NOT, excuse)))
            case Op.OR, parts if any(part.is_static for part in parts):
                rest, excuse = sorted(parts, key=lambda part: part.is_static)
                return self._tests(rest, _both(applies, node(Op.NOT, excuse)))
            case Op.EQ, (value, other) if other is ZERO and self._ranges.of(value).low >= 0:
                return self._comparison(value, ZERO, applies)
            case Op.LE, (low, high):
                return self._comparison(low, high, applies)
        return None

    def _comparison(
        self, low: Node, high: Node, applies: Node, is_strict: bool = False
    ) -> list[Node] | None:
        is_normal = high.is_static and not is_strict and self._is_plain(low)
        if is_normal or not (low.is_static or high.is_static):
            return [_where(applies, node(Op.LE, low, high))] if is_normal else None
        terms = terms_of(low, 1.0, self._whole) + terms_of(high, -1.0, self._whole)
        tolerance = _tolerance(high if high.is_static else low)
        return self._limit(_Limit(terms, tolerance, applies, is_strict))

    def _is_plain(self, value: Node) -> bool:
        if self._clock and value in (self._clock.start, self._clock.duration):
            return True
        summand = shapes.summand_of(self._program, value)
        return bool(summand and self._step(value.value, summand) is self.slots[value.value].step)

    def _limit(self, limit: _Limit) -> list[Node] | None:
        moving = collected(term for term in limit.terms if not term[1].is_static)
        fixed = [term for term in limit.terms if term[1].is_static]
        if moving and all(self._is_sum(item) for _, item in moving):
            return self._of_sums(moving, limit._replace(terms=fixed))
        if not moving or any(self._may_be_infinite(item) for _, item in moving):
            return None
        (factor, value), *others = moving
        if others or factor < 0 or limit.is_strict or not self._can_move(fixed):
            return None
        rest = _Limit(
            [(coefficient / factor, item) for coefficient, item in fixed],
            node(Op.DIV, limit.tolerance, constant(factor)),
            limit.applies,
        )
        return self._of_parts(value, rest) or self._finished(self._as_start(value, rest), rest)

    def _may_be_infinite(self, item: Node) -> bool:
        """A peak starts at minus infinity, so it is judged by the values that it is taken over."""
        each = shapes.peak_of(self._program, item)
        if each is None:
            return bool(self._ranges.special(item))
        each = shapes.guarded(each, self.slots[item.value].start)[1]
        return bool(self._ranges.special(each) & (Special.NAN | Special.PLUS))

    def _of_parts(self, value: Node, rest: _Limit) -> list[Node] | None:
        """Restate a limit on a product, maximum, peak or last value as limits on its parts."""

        def on(item: Node, limit: _Limit = rest) -> list[Node] | None:
            if item.is_static:
                return self._finished(item, limit)
            return self._limit(limit._replace(terms=terms_of(item, 1.0, self._whole) + limit.terms))

        if value in self._whole:
            return None
        if value.op in (Op.MUL, Op.DIV):
            is_product = value.op is Op.MUL
            factor, inner = (shapes.multiple(value) if is_product else None) or value.args[::-1]
            if not factor.is_static or self._ranges.special(factor):
                return None
            undo = Op.DIV if is_product else Op.MUL
            most, tolerance = (
                node(undo, n, factor) for n in (node_of(rest.terms, -1), rest.tolerance)
            )
            scaled = rest._replace(terms=[(-1.0, _simplified(most))], tolerance=tolerance)
            return on(inner, scaled) if self._ranges.of(factor).low > 0 else None
        if value.op is Op.MAX:
            first, second = (on(arg) for arg in value.args)
            return None if first is None or second is None else first + second
        if value.op is not Op.FINAL or rest.applies is not ONE:
            return None
        slot, before = self.slots[value.value], node(Op.BEFORE, value=value.value)
        if (each := shapes.peak_of(self._program, value)) and slot.start.is_static:
            counts, each = shapes.guarded(each, slot.start)
            is_implied = self._finished(slot.start, rest) == []
            return on(each, rest._replace(applies=counts)) if is_implied else None
        counts, each = shapes.guarded(slot.step, before)
        if before in walk([each]) or not self._holds_at(counts, depots=False):
            return None
        tests = on(each, rest._replace(applies=counts))
        is_total = tests and not any(test.at_each_stop for test in tests)
        return tests if is_total and not each.is_static else None

    def _is_sum(self, item: Node) -> bool:
        if item.op not in (Op.BEFORE, Op.FINAL) or self.slots[item.value].name == CLOCK_SLOT:
            return False
        start, addend = self.slots[item.value].start, shapes.addend_of(self._program, item.value)
        return bool(start.is_static and addend and not self._ranges.special(addend))

    def _of_sums(self, sums: Terms, rest: _Limit) -> list[Node] | None:
        """Restate a limit on a linear combination of sums as a limit on one sum.

        A sum's value before a stop is its value there less the stop's addend.
        """
        addends: Terms = []
        fixed, size = list(rest.terms), abs(sums[0][0])
        for factor, item in sums:
            summands = terms_of(shapes.addend_of(self._program, item.value) or ZERO, factor)
            addends += summands
            fixed += terms_of(self.slots[item.value].start, factor)
            fixed += [
                (-coefficient, part) for coefficient, part in summands if item.op is Op.BEFORE
            ]
        addend = node_of(addends, size)
        if not self._ranges.of(addend).low >= 0 or not self._can_move(fixed):
            return None
        fixed = [(coefficient / size, item) for coefficient, item in fixed]
        rest = rest._replace(terms=fixed, tolerance=node(Op.DIV, rest.tolerance, constant(size)))
        most = node_of(fixed, -1)
        if rest.is_strict:
            if size != 1 or not (self._is_whole(addend) and self._is_whole(most)):
                return None
            rest = rest._replace(terms=[*fixed, (1.0, ONE)])
        number = self._sum_of(addend)
        if sums[0][1].op is Op.FINAL:
            return self._finished(node(Op.FINAL, value=number), rest)
        if not most.at_each_stop and self._covers_the_total(rest.applies, addend):
            return self._finished(node(Op.FINAL, value=number), rest._replace(applies=ONE))
        return self._finished(self.slots[number].step, rest)

    def _sum_of(self, addend: Node) -> int:
        for number, slot in enumerate(self.slots):
            if slot.start is ZERO and slot.step is self._step(number, addend):
                return number
        self.slots.append(Slot(self._rule, "total", ZERO, self._step(len(self.slots), addend)))
        return len(self.slots) - 1

    @staticmethod
    def _step(number: int, addend: Node) -> Node:
        return node(Op.ADD, node(Op.BEFORE, value=number), addend)

    def _covers_the_total(self, applies: Node, addend: Node) -> bool:
        """Whether a rising sum has its final value at some stop where the test applies."""
        if self._program.returns and self._holds_at(applies, depots=True):
            return True
        missed = self._ranges.of(node(Op.WHERE, applies, ZERO, addend)).high
        return self._holds_at(applies, depots=False) and (missed == 0 or not self._program.returns)

    def _holds_at(self, test: Node, *, depots: bool) -> bool:
        elsewhere = node(Op.NOT, node(Op.AT_DEPOT)) if depots else node(Op.AT_DEPOT)
        return bool(self._ranges.of(node(Op.OR, elsewhere, test)).low > 0)

    def _as_start(self, value: Node, rest: _Limit) -> Node:
        """Replace the arrival by the start of service, if no wait goes beyond the deadline."""
        if not self._clock or value is not self._clock.arrival:
            return value
        return self._clock.start if self._finished(self._clock.wait, rest) == [] else value

    def _finished(self, value: Node, rest: _Limit) -> list[Node] | None:
        """Return the test `value + rest <= 0`, or no test if the data shows it always holds."""
        most = node_of(rest.terms, -1)
        if self._ranges.may_be_nan(most):
            return None
        if self._ranges.of(rest.tolerance).low < MIN_TOLERANCE:
            return None
        sizes = (node(Op.ABS, node_of([term])) for term in rest.terms)
        error = node(Op.MUL, constant(FLOAT_ERROR), combine(Op.MAX, sizes, ZERO))
        lost = node(Op.SUB, node(Op.MAX, rest.tolerance, error), _tolerance(most))
        is_finite = node(Op.LE, node(Op.ABS, most), constant(HUGE / 2))
        lost = node(Op.WHERE, is_finite, node(Op.MAX, lost, ZERO), ZERO)
        if (margin := float(self._ranges.of(lost).high)) > MAX_MARGIN:
            return None
        most = node(Op.ADD, most, constant(margin)) if margin > NEGLIGIBLE else most
        test = _where(rest.applies, node(Op.LE, value, most))
        return [] if test.is_static and self._ranges.of(test).low > 0 else [test]

    def _can_move(self, terms: Terms) -> bool:
        """Whether the terms can be reordered. Two infinite ones may give NaN in only one order."""
        special = [kinds for _, item in terms if (kinds := self._ranges.special(item))]
        return len(special) <= 1 and not any(kinds & Special.NAN for kinds in special)

    def _is_whole(self, item: Node) -> bool:
        if not is_column(item):
            return False
        table = self._model.tables.of(item)
        return bool((np.abs(table) < 1e9).all() and (table == table.round()).all())


def _tolerance(limit: Node) -> Node:
    size = node(Op.MIN, node(Op.ABS, limit), constant(HUGE))
    return node(
        Op.ADD, constant(ABSOLUTE_TOLERANCE), node(Op.MUL, constant(RELATIVE_TOLERANCE), size)
    )


def _simplified(item: Node) -> Node:
    return item.args[1] if item.op is Op.MUL and item.args[0] is ONE else item


def _both(first: Node, second: Node) -> Node:
    return second if first is ONE else node(Op.AND, first, second)


def _where(applies: Node, test: Node) -> Node:
    return test if applies is ONE else node(Op.WHERE, applies, test, ONE)
