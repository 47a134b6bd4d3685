"""The same rules in a form that labelling can read in one pass: forwards, or else backwards.

Each route keeps its cost and its measures. A requirement may be looser by the float error of adding
in another order, and is never tighter.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vrpmodel.language.nodes import ONE, ZERO, Node, Op, combine, constant, node, rewrite, walk
from vrpmodel.language.recording import Term
from vrpmodel.lowering import shapes
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.bounds.specials import Special
from vrpmodel.lowering.linear_forms import Affine, affine_in, minus, plus, times
from vrpmodel.lowering.lower import AT_DEPOT, lower
from vrpmodel.lowering.normalise import normalised
from vrpmodel.lowering.one_pass.remaining import NotRewritableError, Remaining, remainders_in
from vrpmodel.lowering.one_pass.resets import with_resets_last
from vrpmodel.lowering.program import Program, Slot, slots_read, without_idle_slots
from vrpmodel.lowering.shapes import NEVER
from vrpmodel.model.model import Model

MARGIN = 1e-11  # of a limit's size: its tolerance, and float error


class Directed(NamedTuple):
    program: Program
    is_backward: bool  # whether it reads a route's stops from the last to the first


def in_one_pass(model: Model) -> Directed:
    """Where neither direction will do, the program still looks ahead."""
    program, is_backward = _with_peak_loads(model, lower(model)), False
    for rewriting in (_forwards, _backwards) * program.looks_ahead:
        with suppress(NotRewritableError):
            program, is_backward = rewriting(Remaining(model, program)), rewriting is _backwards
            break
    return Directed(with_resets_last(_charged_at_stops(model, program)), is_backward)


def _charged_at_stops(model: Model, program: Program) -> Program:
    """A sum that is only paid for is paid at each stop, so that labels need not compare it."""
    ranges, added, charges = Ranges(model, program), list[Term](), list[Term]()
    others = replace(program, route_charges=(), slots=()).nodes()
    sums = {}
    for number, slot in enumerate(program.slots):
        rest = (
            own for other in program.slots if other is not slot for own in (other.start, other.step)
        )
        is_read = any(number in slots_read(item) for item in (*others, *rest))
        if (
            slot.start.is_static
            and not is_read
            and (increment := shapes.increment_of(slot, number))
        ):
            sums[node(Op.FINAL, value=number)] = slot.start, increment
    for term in program.route_charges:
        coefficients, once = affine_in(term.node, {} if ranges.special(term.node) else sums)
        for final, coefficient in coefficients.items():
            start, increment = sums[final]
            added.append(term._replace(node=times(coefficient, increment)))
            once = plus(once, times(coefficient, start))
        charges.append(term._replace(node=once))
    if not added:
        return program
    at_stops = (*program.stop_charges, *added)
    return without_idle_slots(replace(program, stop_charges=at_stops, route_charges=tuple(charges)))


def _with_peak_loads(model: Model, program: Program) -> Program:
    """A load with pickups, as the greatest load so far if the route ended here, and the pickups.

    Two labels compare in those two values more often than in the three that state the rule.
    """
    slots, terms = list(program.slots), list[Term]()
    for term in program.route_requirements:
        value, limit = shapes.upper_limit(term.node) or (ZERO, ZERO)
        parts = shapes.exchange_of(program, value)
        if not parts or not all(np.isfinite(model.tables.of(part)).all() for part in parts):
            terms.append(term)
            continue
        taken, fullest = (node(Op.BEFORE, value=len(slots) + n) for n in range(2))
        on_board = node(Op.ADD, taken, plus(parts[1], minus(parts[0], parts[2])))
        steps = on_board, node(Op.MAX, node(Op.ADD, fullest, parts[0]), on_board)
        for step in steps:
            terms.append(term._replace(node=node(Op.LE, node(Op.FINAL, value=len(slots)), limit)))
            slots.append(Slot(term.rule, "load", ZERO, step))
    if len(slots) == len(program.slots):
        return program
    return without_idle_slots(replace(program, slots=tuple(slots), route_requirements=tuple(terms)))


def _forwards(rest: Remaining) -> Program:
    """For rules that are affine in what remains."""
    program = rest.program
    at_stops = [term.node for term in (*program.stop_requirements, *program.stop_charges)]
    for number, slot in enumerate(program.slots):
        if program.delays[number] and not slots_read(slot.start):
            rest.rule, own = slot.rule, node(Op.BEFORE, value=number)
            increment = shapes.increment_of(slot, number)
            others = [other.step for other in program.slots if other is not slot]
            if increment is None or own in walk([*at_stops, *others]):
                raise NotRewritableError
            rest.slots[number] = slot._replace(step=node(Op.ADD, own, _by_parts(rest, increment)))
    charges, requirements = list[Term](), list[Term]()
    for term in program.stop_charges:
        rest.rule = term.rule
        charges.append(term._replace(node=_by_parts(rest, term.node)))
    for term in program.stop_requirements:
        rest.rule = term.rule
        tests = [term.node] if program.is_settled(term.node) else _as_peak(rest, term.node)
        requirements += [term._replace(node=test) for test in tests]
    once = replace(program, stop_requirements=(), stop_charges=()).with_nodes(rest.restated)
    at_end = [term for term in requirements if not term.node.at_each_stop]
    return rest.finished(
        replace(
            once,
            stop_charges=tuple(charges),
            stop_requirements=tuple(term for term in requirements if term.node.at_each_stop),
            route_requirements=(*once.route_requirements, *at_end),
        )
    )


def _affine(rest: Remaining, item: Node) -> Affine:
    restated = rest.restated(item)
    form = affine_in(restated, remainders_in(restated), lambda part: not remainders_in(part))
    if remainders_in(form.rest) or rest.ranges.special(item):
        raise NotRewritableError
    return form


def _by_parts(rest: Remaining, item: Node) -> Node:
    """A value with the same total. Each stop's increment is paid for at all stops up to it."""
    if rest.program.is_settled(item):
        return item
    coefficients, value = _affine(rest, item)
    for remainder, coefficient in coefficients.items():
        number = rest.new_sum(coefficient)
        value = plus(value, times(rest.increment(remainder), rest.slots[number].step))
    return value


def _as_peak(rest: Remaining, test: Node) -> Iterator[Node]:
    """A limit at each stop, as one on the greatest value so far if the route ended here."""
    applies, test = shapes.guarded(test)
    if test.op is not Op.LE or not any(side.is_static for side in test.args):
        raise NotRewritableError
    value, limit = test.args
    if not limit.is_static:
        value, limit = minus(ZERO, limit), minus(ZERO, value)
    coefficients, known = _affine(rest, value)
    parts = (times(own, rest.increment(remainder)) for remainder, own in coefficients.items())
    gain = combine(Op.ADD, parts, ZERO)
    if not gain.is_static or any(own.at_each_stop for own in coefficients.values()):
        raise NotRewritableError
    if rest.ranges.special(limit) & Special.NAN:
        raise NotRewritableError
    limits, gains = (rest.model.tables.of(own) for own in (limit, gain))
    size = np.abs(limits).max(where=np.isfinite(limits), initial=0.0)
    margin = constant(MARGIN * (size + np.abs(gains).max()))
    known, limit = (minus(known, limit), ZERO) if limit.at_each_stop else (known, limit)
    floor = known if applies is ONE else node(Op.WHERE, applies, known, NEVER)
    number = rest.new_slot(
        _least_at_first(rest, floor), lambda own: plus(node(Op.MAX, floor, own), gain)
    )
    yield node(Op.LE, node(Op.FINAL, value=number), plus(limit, margin))
    if gains.min() >= 0:  # then this is implied, and shows a limit on the sums that it reads
        implied = node(Op.LE, plus(known, gain), plus(limit, margin))
        yield from [node(Op.WHERE, applies, implied, ONE)] * implied.at_each_stop


def _least_at_first(rest: Remaining, item: Node) -> Node:
    """A constant that is no more than the value at any route's first stop."""
    first = rewrite(item, lambda own: rest.slots[own.value].start if own.op is Op.BEFORE else own)
    if not first.is_static:
        return NEVER
    least = rest.model.tables.of(node(Op.WHERE, AT_DEPOT, constant(math.inf), first)).min()
    return constant(least) if math.isfinite(least) else NEVER


def _backwards(rest: Remaining) -> Program:
    """For sums and peaks of any function of what remains, where nothing reads the earlier stops."""
    model, program = rest.model, rest.program
    is_round_trip = program.returns and model.end_of == model.depot_of
    if model.rules.choices or model.delivery_of or not is_round_trip:
        raise NotRewritableError
    needed: list[int] = []

    def turned(item: Node) -> Node:
        parts = list(walk([item := rest.restated(item)]))
        if any(part.op in (Op.BEFORE, Op.ARRIVE) for part in parts):
            raise NotRewritableError
        needed.extend(part.value for part in parts if part.op in (Op.FINAL, Op.REMAINING))
        return _on_opposite_legs(rest, item)

    backward, steps = program.with_nodes(turned), {}
    for number in (own for own in needed if own not in steps):
        slot, own = rest.slots[number], node(Op.BEFORE, value=number)
        if increment := shapes.increment_of(slot, number):
            steps[number] = node(Op.ADD, own, turned(increment))
        elif value := shapes.peak_of(program, node(Op.FINAL, value=number)):
            if rest.ranges.special(value) & Special.NAN:
                raise NotRewritableError
            steps[number] = node(Op.MAX, turned(value), own)
        if number not in steps or not slot.start.is_static:
            raise NotRewritableError
    for number, step in steps.items():
        rest.slots[number] = rest.slots[number]._replace(step=step)
    return normalised(model, rest.finished(backward))


def _on_opposite_legs(rest: Remaining, root: Node) -> Node:
    """What remained of a sum is now what it has gathered, with this stop."""
    copies: dict[Node, Node] = {}
    for item in walk([root], lambda part: not part.is_static):
        if item.is_static:
            copies[item] = node(Op.OPPOSITE, item) if item.at_each_stop else item
        elif item.op is Op.REMAINING:
            if not (increment := rest.increment(item)).is_static:
                raise NotRewritableError
            gathered = minus(node(Op.BEFORE, value=item.value), rest.slots[item.value].start)
            copies[item] = plus(gathered, _on_opposite_legs(rest, increment))
        else:
            copies[item] = node(item.op, *(copies[arg] for arg in item.args), value=item.value)
    return copies[root]
