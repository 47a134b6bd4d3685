"""Timed values become a list of instructions, from which compiled code states a linear program.

Each instruction gives one value: before the first stop, at each stop, or after the last. Whatever
is not timed is an input.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from vrpmodel.language.nodes import ONE, ZERO, Node, Op, node
from vrpmodel.lowering.shapes import NEVER
from vrpmodel.lowering.waiting.speeds import arrival_at
from vrpmodel.lowering.waiting.times import (
    ARRIVAL,
    AT_DEPOT,
    DEPARTURE,
    END,
    LEFT_DEPOT,
    START,
    TRAVEL,
    Times,
)

BEFORE_STOPS, AT_STOPS, AFTER_STOPS = range(3)
ADD, SUB, MUL, DIV, MAX, LE, EXCESS, WHERE = range(8)  # as the operations of these names
ROUTE_INPUT, STOP_INPUT = 8, 9  # the input with the number a
DECIDE = 10  # any time from the maximum of a and b on, where c holds; elsewhere a
PREVIOUS = 11  # a at the previous stop; at the first, b
AT_PICKUP = 12  # a at this stop's pickup, or else 0

LEFT_PREVIOUS = node(Op.SUB, ARRIVAL, TRAVEL)
_CODES = {
    **{Op.ADD: ADD, Op.SUB: SUB, Op.MUL: MUL, Op.DIV: DIV, Op.MAX: MAX},
    **{Op.LE: LE, Op.EXCESS: EXCESS, Op.WHERE: WHERE},
}


class Instruction(NamedTuple):
    """The operands are the numbers of other instructions."""

    code: int
    a: int
    b: int
    c: int
    when: int


class Instructions(NamedTuple):
    """The first `n_deciding` instructions give the violation and the cost."""

    instructions: list[Instruction]
    n_deciding: int
    results: list[int]  # the instructions of the violation, the cost and each further value
    per_route: list[Node]
    at_each_stop: list[Node]


class _NotStatedError(Exception):
    """A value has an operation that no instruction has, or looks ahead along the route."""


def instructions_for(times: Times, values: Sequence[Node], deadline: Node) -> Instructions | None:
    """Return the instructions for values of the route, of which the first two are minimised.

    Under speeds, the values need be right only on schedules that keep the deadline at each stop.
    """
    writer = _Writer(times, deadline)
    try:
        results = [writer.complete(value) for value in values[:2]]
        n_deciding = len(writer.instructions)
        results += [writer.complete(value) for value in values[2:]]
    except _NotStatedError:
        return None
    return Instructions(writer.instructions, n_deciding, results, *writer.inputs)


class _Writer:
    def __init__(self, times: Times, deadline: Node) -> None:
        self._times, self._deadline = times, deadline
        self.instructions: list[Instruction] = []
        self.inputs: tuple[list[Node], list[Node]] = [], []
        self._numbers: dict[Node, int] = {}
        self._pending: list[tuple[int, Callable[[], int]]] = []

    def complete(self, item: Node) -> int:
        """Write a value, and all that it reads at previous stops."""
        number = self._number(item)
        while self._pending:
            reader, write = self._pending.pop()
            source = write()
            if self.instructions[source].when == AFTER_STOPS:
                raise _NotStatedError
            self.instructions[reader] = self.instructions[reader]._replace(a=source)
        return number

    def _number(self, item: Node) -> int:
        if item not in self._numbers:
            self._numbers[item] = self._write(item)
        number = self._numbers[item]
        if item.at_each_stop and self.instructions[number].when == AFTER_STOPS:
            raise _NotStatedError
        return number

    def _write(self, item: Node) -> int:
        times, number = self._times, self._number
        if not times.is_timed(item):
            inputs = self.inputs[item.at_each_stop]
            inputs.append(item)
            code, when = (
                (STOP_INPUT, AT_STOPS) if item.at_each_stop else (ROUTE_INPUT, BEFORE_STOPS)
            )
            return self._append(Instruction(code, len(inputs) - 1, 0, 0, when))
        if item is LEFT_DEPOT:
            is_free = ONE if times.rules.free_departure else ZERO
            return self._add(DECIDE, *map(number, (times.opening, NEVER, is_free)))
        if item is LEFT_PREVIOUS:
            return self._previous(lambda: number(DEPARTURE), LEFT_DEPOT)
        match item.op, item.args:
            case op, args if op in _CODES:
                return self._add(_CODES[op], *map(number, args))
            case Op.START, _:
                parts = ARRIVAL, times.wait, node(Op.NOT, AT_DEPOT)
                return self._add(DECIDE, *map(number, parts))
            case Op.DURATION, _:
                return self._add(SUB, number(END), number(LEFT_DEPOT))
            case Op.BEFORE, _:
                state = times.rules.states[item.value]
                return self._previous(lambda: number(state.step), state.start)
            case Op.AT_PICKUP, (value,):
                return self._later(AT_PICKUP, lambda: number(value), 0)
            case Op.TOTAL | Op.PEAK | Op.LAST, _:
                return self._aggregate(item)
        return number(self._restated(item))

    def _restated(self, item: Node) -> Node:
        times = self._times
        match item.op, item.args:
            case Op.STATE, _:
                return times.rules.states[int(item.value)].step
            case Op.TRAVEL, _:
                return node(Op.SUB, ARRIVAL, LEFT_PREVIOUS) if times.rules.speeds else times.travel
            case Op.ARRIVAL, _ if times.rules.speeds:
                return arrival_at(times.model, times.rules.speeds, LEFT_PREVIOUS, self._deadline)
            case Op.ARRIVAL, _:
                return node(Op.ADD, LEFT_PREVIOUS, times.travel)
            case Op.DEPARTURE, _:
                done = node(Op.ADD, START, times.stay)
                return node(Op.MAX, done, times.hold) if times.rules.holds else done
            case Op.MIN, (a, b):
                return _negated(node(Op.MAX, _negated(a), _negated(b)))
            case Op.ABS, (a,):
                return node(Op.MAX, a, _negated(a))
            case Op.EQ, (a, b):
                return node(Op.AND, node(Op.LE, a, b), node(Op.LE, b, a))
            case Op.NOT, (test,):
                return node(Op.WHERE, test, ZERO, ONE)
            case Op.AND, (a, b):
                return node(Op.WHERE, a, node(Op.WHERE, b, ONE, ZERO), ZERO)
            case Op.OR, (a, b):
                return node(Op.WHERE, a, ONE, node(Op.WHERE, b, ONE, ZERO))
        raise _NotStatedError

    def _aggregate(self, item: Node) -> int:
        value, counts = map(self._number, item.args)
        if self.instructions[value].when == AFTER_STOPS:
            raise _NotStatedError
        before = self._previous(lambda: running, NEVER if item.op is Op.PEAK else ZERO)
        if item.op is not Op.LAST:
            value = self._add(ADD if item.op is Op.TOTAL else MAX, before, value)
        running: int = value if item.args[1] is ONE else self._add(WHERE, counts, value, before)
        return self._append(Instruction(ADD, running, self._number(ZERO), 0, AFTER_STOPS))

    def _previous(self, write: Callable[[], int], first: Node) -> int:
        start = self._number(first)
        if self.instructions[start].when != BEFORE_STOPS:
            raise _NotStatedError
        return self._later(PREVIOUS, write, start)

    def _later(self, code: int, write: Callable[[], int], b: int) -> int:
        """Add an instruction that reads an earlier stop. Its operand may read it in turn."""
        self._pending.append((len(self.instructions), write))
        return self._append(Instruction(code, 0, b, 0, AT_STOPS))

    def _add(self, code: int, *operands: int) -> int:
        when = max(self.instructions[operand].when for operand in operands)
        a, b, c = (*operands, operands[0])[:3]
        return self._append(Instruction(code, a, b, c, when))

    def _append(self, instruction: Instruction) -> int:
        self.instructions.append(instruction)
        return len(self.instructions) - 1


def _negated(item: Node) -> Node:
    return node(Op.SUB, ZERO, item)
