"""These functions recognise the classical parts of a program: sums, clocks, and limits on them.

Solvers learn what a rule is from here alone. `normalise.py` has first put each requirement into the
form that is recognised.
"""

import math
from typing import NamedTuple

from vrpmodel.data.speeds import Speeds
from vrpmodel.language.nodes import ONE, ZERO, Node, Op, constant, node, walk
from vrpmodel.language.recording import Recording
from vrpmodel.lowering.program import CLOCK_SLOT, LEAVING, Program, Slot

NEVER = constant(-math.inf)


class ClockSlot(NamedTuple):
    """A slot that steps to `max(previous + travel, wait) + stay`, where those three are static.

    Under `speeds`, `travel` is the distance to drive. The other nodes are those that rules read.
    """

    slot: int
    travel: Node
    wait: Node
    stay: Node
    speeds: Speeds | None
    opening: Node
    arrival: Node
    start: Node
    duration: Node


def increment_of(slot: Slot, number: int) -> Node | None:
    """Return what a slot adds at each stop, or None if it does anything but add."""
    before = node(Op.BEFORE, value=number)
    return None if slot.step is before else _less(slot.step, before)


def addend_of(program: Program, number: int) -> Node | None:
    """Return a slot's increment if it is static. Such a slot is called a *sum*."""
    increment = increment_of(program.slots[number], number)
    return increment if increment and increment.is_static else None


def summand_of(program: Program, item: Node) -> Node | None:
    """Return the static value of which a node is the total over a route, or None."""
    is_total = item.op is Op.FINAL and program.slots[item.value].start is ZERO
    return addend_of(program, item.value) if is_total else None


def running_sum(program: Program, item: Node) -> tuple[Node, Node] | None:
    """Match a sum from 0 up to this stop, and return its addend and the test that resets it."""
    for number, slot in enumerate(program.slots):
        if slot.step is item and slot.start is ZERO and not slot.until:
            resets = item.op is Op.WHERE and item.args[0].is_static and item.args[1] is ZERO
            reset, kept = item.args[::2] if resets else (ZERO, item)
            addend = _less(kept, node(Op.BEFORE, value=number))
            return (addend, reset) if addend and addend.is_static else None
    return None


def releases_in(rules: Recording) -> tuple[str, Node, Node] | None:
    """Match release times: each trip waits only for the latest of a static time at its stops.

    The result is the rule, that time, and the test of where a trip ends.
    """
    openings = [term for term in rules.openings if not term.node.is_static]
    if len(openings) != 1 or len(rules.holds) > 1:
        return None
    if not (first_trip := _latest_in_first_trip(rules, openings[0].node)):
        return None
    time, until = first_trip
    if rules.holds:
        hold = node(Op.WHERE, until, node(Op.AHEAD, time, until), NEVER)
        holds_later_trips = _branches(rules.holds[0].node) == _branches(hold)
    else:
        holds_later_trips = until is ZERO
    return (openings[0].rule, time, until) if holds_later_trips else None


def peak_of(program: Program, item: Node) -> Node | None:
    """Match the maximum of a slot's start and of a value at each stop, and return that value."""
    if item.op is not Op.FINAL or (step := program.slots[item.value].step).op is not Op.MAX:
        return None
    before = node(Op.BEFORE, value=item.value)
    others = [arg for arg in step.args if before not in walk([arg])]
    return others[0] if others and before in step.args else None


def exchange_of(program: Program, item: Node) -> tuple[Node, Node, Node] | None:
    """Match the total of a, plus the peak above 0 of a running sum of b - c.

    That is the load with simultaneous pickup and delivery. The result is (a, b, c).
    """
    if item.op is not Op.ADD:
        return None
    loaded, highest = summand_of(program, item.args[0]), peak_of(program, item.args[1])
    if not loaded or not highest or program.slots[item.args[1].value].start is not NEVER:
        return None
    for number, slot in enumerate(program.slots):
        change = summand_of(program, node(Op.FINAL, value=number))
        if highest is node(Op.MAX, slot.step, ZERO) and change and change.op is Op.SUB:
            return loaded, change.args[0], change.args[1]
    return None


def clock_of(program: Program) -> ClockSlot | None:
    """Return the route's clock, if the program has one that depends on static data alone."""
    numbers = (n for n, slot in enumerate(program.slots) if slot.name == CLOCK_SLOT)
    return next((clock_in(program, number) for number in numbers), None)


def clock_in(program: Program, number: int) -> ClockSlot | None:
    """Match any slot that has the form of a clock, such as a state of the user's."""
    slot, before = program.slots[number], node(Op.BEFORE, value=number)
    start, stay = _with_static(slot.step, Op.ADD) or (slot.step, ZERO)
    start, stay = (slot.step, ZERO) if start is before else (start, stay)
    arrival, wait = _with_static(start, Op.MAX) or (start, NEVER)
    speeds = arrival.value if arrival.op is Op.ARRIVE and arrival.args[0] is before else None
    travel = arrival.args[1] if speeds else _less(arrival, before)
    opening = program.opening if slot.start is LEAVING else slot.start
    if slot.step is before or not (travel and travel.is_static and opening.is_static):
        return None
    duration = duration_of(program, number)
    return ClockSlot(number, travel, wait, stay, speeds, opening, arrival, start, duration)


def duration_of(program: Program, number: int) -> Node:
    """Return the node by which rules read a slot's final value less its start."""
    return node(
        Op.SUB, node(Op.FINAL, value=number), _left_at(program, program.slots[number].start)
    )


def upper_limit(test: Node) -> tuple[Node, Node] | None:
    """Match `value <= limit` with a static limit, and return both."""
    return (test.args[0], test.args[1]) if test.op is Op.LE and test.args[1].is_static else None


def guarded(item: Node, elsewhere: Node = ONE) -> tuple[Node, Node]:
    """Split a term into the static test of where it applies, and the term itself."""
    if item.op is Op.WHERE and item.args[0].is_static and item.args[2] is elsewhere:
        return item.args[0], item.args[1]
    return ONE, item


def deadline_of(test: Node, clock: ClockSlot) -> Node | None:
    """Match a deadline, and return the latest start, which is infinite where it does not apply."""
    applies, test = guarded(test)
    if not (limit := upper_limit(test)) or limit[0] is not clock.start:
        return None
    latest = node(Op.SUB, limit[1], constant(test.value)) if test.value else limit[1]
    return node(Op.WHERE, applies, latest, constant(math.inf))


def multiple(item: Node) -> tuple[Node, Node] | None:
    """Match a product, and return its static factor and the other value."""
    if item.op is not Op.MUL:
        return None
    factor, value = sorted(item.args, key=lambda part: (not part.is_static, part.at_each_stop))
    return (factor, value) if factor.is_static else None


def overrun(item: Node, value: Node) -> Node | None:
    """Match `max(value - due, 0)` with a static `due`, and return that."""
    late, floor = _with_static(item, Op.MAX) or (item, None)
    if floor is ZERO and late.op is Op.SUB and late.args[0] is value and late.args[1].is_static:
        return late.args[1]
    return None


def _latest_in_first_trip(rules: Recording, item: Node) -> tuple[Node, Node] | None:
    """Match the maximum of a static time up to where a static test holds, and return both."""
    if item.op not in (Op.PEAK, Op.LAST) or item.args[1] is not ONE:
        return None
    value = item.args[0]
    if item.op is Op.PEAK and value.is_static:
        return value, ZERO
    # A running maximum never falls, so its peak is its last value.
    if not (latest := _state_from_zero(rules, value)):
        return None
    before, step = latest
    until: Node | None = ZERO
    if branches := _branches(step):
        has_ended, kept, step = branches
        flag = _state_from_zero(rules, has_ended)
        until = _joined_to(*flag, (Op.MAX, Op.OR)) if flag and kept is before else None
    time = _joined_to(before, step, (Op.MAX,))
    return (time, until) if time and until else None


def _state_from_zero(rules: Recording, item: Node) -> tuple[Node, Node] | None:
    """Match a state that starts at 0, and return its previous value and its step."""
    if item.op is not Op.STATE or rules.states[item.value].start is not ZERO:
        return None
    return node(Op.BEFORE, value=item.value), rules.states[item.value].step


def _joined_to(before: Node, step: Node, ops: tuple[Op, ...]) -> Node | None:
    """Match one of these operations on `before` and a static value, and return that value."""
    parts = _with_static(step, step.op) if step.op in ops else None
    return parts[1] if parts and parts[0] is before else None


def _branches(item: Node) -> tuple[Node, Node, Node] | None:
    """Match `where(test, yes, no)`, and return those three with a test that is not a negation."""
    if item.op is not Op.WHERE:
        return None
    test, yes, no = item.args
    while test.op is Op.NOT:
        test, yes, no = test.args[0], no, yes
    return test, yes, no


def _with_static(item: Node, op: Op) -> tuple[Node, Node] | None:
    """Match an operation with a static argument, and return its arguments with that one last."""
    if item.op is not op or not any(arg.is_static for arg in item.args):
        return None
    other, static = sorted(item.args, key=lambda arg: arg.is_static)
    return other, static


def _less(item: Node, before: Node) -> Node | None:
    """Return `item - before`, if the node adds to `before` something that does not read it."""
    if item is before:
        return ZERO
    reads = [before in walk([arg]) for arg in item.args]
    if item.op is Op.WHERE and reads == [False, True, True]:
        yes, no = (_less(arg, before) for arg in item.args[1:])
        return node(Op.WHERE, item.args[0], yes, no) if yes and no else None
    if (item.op, reads) in (
        (Op.ADD, [True, False]),
        (Op.SUB, [True, False]),
        (Op.ADD, [False, True]),
    ):
        inner, other = item.args if reads[0] else item.args[::-1]
        if (rest := _less(inner, before)) is not None:
            return other if rest is ZERO and item.op is Op.ADD else node(item.op, rest, other)
    return None


def _left_at(program: Program, start: Node) -> Node:
    for number, slot in enumerate(program.slots):
        if start is slot.start is LEAVING and slot.step is node(Op.BEFORE, value=number):
            return node(Op.FINAL, value=number)
    return start
