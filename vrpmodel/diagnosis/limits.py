"""The requirements are relaxed here to tests of single legs, and limits on single resources."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import NamedTuple

from vrpmodel.language.nodes import ONE, ZERO, Node, Op, Reads, constant, node, walk
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.extension import Extension, Resource, signed
from vrpmodel.lowering.program import CLOCK_SLOT, LEAVING, Program, slots_read
from vrpmodel.lowering.shapes import NEVER, duration_of

Comparison = tuple[Node, Node, int]


class Barrier(NamedTuple):
    """Every leg of a route must pass this static test."""

    rule: str
    test: Node


class Limit(NamedTuple):
    """A value grows with a carried resource, and may not exceed `most` where `applies` holds.

    The carried value begins at `start` or above, and never falls. One that only falls, under a
    lower limit, is negated: then `sign` is -1.
    """

    rule: str
    is_time: bool
    at_end: bool  # once for the route, and not at each stop
    sign: int
    start: Node
    step: Extension
    value: Extension
    most: Node
    applies: Node


def barriers_of(program: Program) -> list[Barrier]:
    return [
        Barrier(term.rule, node(Op.WHERE, applies, test, ONE))
        for term in (*program.stop_requirements, *program.route_requirements)
        for applies, test in _clauses(term.node, ONE)
        if test.is_static
    ]


def limits_of(program: Program, ranges: Ranges) -> list[Limit]:
    found: list[Limit] = []
    for term in (*program.stop_requirements, *program.route_requirements):
        for applies, test in _clauses(term.node, ONE):
            for comparison in _comparisons(test):
                value, most, _ = comparison
                if (most.reads | applies.reads) & Reads.PREVIOUS:
                    continue
                for slot, direction in product(dict.fromkeys(slots_read(value)), (1, -1)):
                    resource = Resource(ranges, slot, direction, partial(_least, program, ranges))
                    found += filter(
                        None, [_limit(program, resource, term.rule, comparison, applies)]
                    )
    return found


def addends(item: Node) -> list[Node]:
    return [part for arg in item.args for part in addends(arg)] if item.op is Op.ADD else [item]


def _clauses(test: Node, applies: Node) -> Iterator[tuple[Node, Node]]:
    """Yield the tests that a requirement implies, each with the static condition for it."""
    if test.op is Op.AND:
        for part in test.args:
            yield from _clauses(part, applies)
    elif test.is_static:
        yield applies, test
    elif test.op is Op.WHERE and test.args[0].is_static:
        condition, then, otherwise = test.args
        yield from _clauses(then, node(Op.AND, applies, condition))
        if otherwise is not ONE:
            yield from _clauses(otherwise, node(Op.AND, applies, node(Op.NOT, condition)))
    elif test.op is Op.OR and any(part.is_static for part in test.args):
        rest, excuse = sorted(test.args, key=lambda part: part.is_static)
        yield from _clauses(rest, node(Op.AND, applies, node(Op.NOT, excuse)))
    else:
        yield applies, test


def _comparisons(test: Node) -> Iterator[Comparison]:
    """Yield each `sign × value <= most`, with a static `most`, that a test implies."""
    pairs = []
    if test.op in (Op.LE, Op.EQ):
        pairs = [test.args, test.args[::-1]] if test.op is Op.EQ else [test.args]
    elif test.op is Op.NOT and test.args[0].op is Op.LE:
        pairs = [test.args[0].args[::-1]]
    for low, high in pairs:
        if high.is_static:
            yield low, high, 1
        elif low.is_static:
            yield high, signed(low, -1), -1


def _limit(
    program: Program, resource: Resource, rule: str, comparison: Comparison, applies: Node
) -> Limit | None:
    (value, most, sign), ranges = comparison, resource.ranges
    slot = program.slots[resource.slot]
    start = resource.least(slot.start, resource.direction)
    step, bound = resource.bound(slot.step, resource.direction), resource.bound(value, sign)
    if (
        slot.start is LEAVING
        and value is duration_of(program, resource.slot)
        and sign == resource.direction == 1
    ):
        # A later departure may save every wait, so only the gains count.
        start, step, bound = ZERO, Extension(step.gain, NEVER), Extension(ZERO, NEVER)
    if slot.until or bound.gain is NEVER or ranges.of(step.gain).low < 0:
        return None
    parts = walk([value, most, slot.step, start, *step, *bound], lambda n: not n.is_static)
    if any(ranges.may_be_nan(part) for part in parts):
        return None
    is_time, at_end = slot.name == CLOCK_SLOT, not value.at_each_stop
    if at_end and (applies.at_each_stop or most.at_each_stop):
        return None
    return Limit(rule, is_time, at_end, sign, start, step, bound, most, applies)


def _least(program: Program, ranges: Ranges, item: Node, sign: int) -> Node:
    """Return a static node that is at most `sign × item`."""
    if item.is_static:
        return signed(item, sign)
    if item is LEAVING and sign == 1:
        return program.opening
    low, high = ranges.of(item)
    return constant(float(low if sign == 1 else -high))
