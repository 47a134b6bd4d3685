"""Values that look ahead are restated by the *remainder* of a sum: its part from this stop on.

A route's total is what the earlier stops have added, and what remains. So a load that starts at the
total demand, and sheds each demand, is just the demand that remains.
"""

from collections.abc import Callable
from dataclasses import replace

from vrpmodel.language.nodes import ZERO, Node, Op, Reads, node, rewrite, walk
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.linear_forms import Terms, node_of, plus, terms_of
from vrpmodel.lowering.program import LEAVING, Program, Slot, slots_read, without_idle_slots
from vrpmodel.lowering.shapes import increment_of
from vrpmodel.model.model import Model


class NotRewritableError(Exception):
    """The program does not have the form that a rewriting needs."""


def remainders_in(item: Node) -> list[Node]:
    return [part for part in walk([item]) if part.op is Op.REMAINING]


class Remaining:
    """`slots` holds the program's slots, changed so that none starts from a total, and new ones."""

    def __init__(self, model: Model, program: Program) -> None:
        self.model, self.program, self.ranges = model, program, Ranges(model, program)
        self.slots = list(program.slots)
        self.rule = ""  # that which new slots are named after
        self._values: dict[Node, Node] = {}
        for number, slot in enumerate(program.slots):
            self.rule = slot.rule
            if slot.until:
                raise NotRewritableError
            if slots_read(slot.start):
                self._start_from_zero(number, slot)

    def restated(self, item: Node) -> Node:
        """Return the node with `REMAINING` in place of each value that looks ahead."""
        return rewrite(item, lambda part: self._values.get(part) or self._merged(part))

    def increment(self, remainder: Node) -> Node:
        return increment_of(self.slots[remainder.value], remainder.value) or ZERO

    def new_slot(self, start: Node, step: Callable[[Node], Node]) -> int:
        number = len(self.slots)
        self.slots.append(Slot(self.rule, "ahead", start, step(node(Op.BEFORE, value=number))))
        return number

    def new_sum(self, increment: Node) -> int:
        return self.new_slot(ZERO, lambda before: node(Op.ADD, before, increment))

    def finished(self, program: Program) -> Program:
        return without_idle_slots(replace(program, slots=tuple(self.slots)))

    def _start_from_zero(self, number: int, slot: Slot) -> None:
        before, final = node(Op.BEFORE, value=number), node(Op.FINAL, value=number)
        increment = ZERO if slot.step is before else increment_of(slot, number)
        is_chosen = slot.start.reads & Reads.ROUTE_CHOICE or LEAVING in walk([slot.start])
        if increment is None or not self.program.is_settled(increment) or is_chosen:
            raise NotRewritableError
        if increment is not ZERO and self.ranges.special(slot.step):
            raise NotRewritableError
        self.slots[number] = slot._replace(start=ZERO)
        start, moves = rewrite(slot.start, self._in_two), increment is not ZERO
        self._values[before] = self._merged(plus(start, before if moves else ZERO))
        self._values[final] = plus(slot.start, final if moves else ZERO)

    def _in_two(self, item: Node) -> Node:
        if item.op is not Op.FINAL:
            return item
        slot = self.program.slots[item.value]
        is_sum = increment_of(slot, item.value) and not self.ranges.special(slot.step)
        if self.program.delays[item.value] or not is_sum:
            raise NotRewritableError
        return node(Op.ADD, *(node(op, value=item.value) for op in (Op.BEFORE, Op.REMAINING)))

    def _merged(self, item: Node) -> Node:
        """Merge the sums beside a remainder into one, or drop them if they cancel."""
        if item.op not in (Op.ADD, Op.SUB) or not remainders_in(item):
            return item
        addends: Terms = []
        terms: Terms = []
        for factor, part in terms_of(item):
            if addend := self._addend(part):
                addends.append((factor, addend))
                part = self.slots[part.value].start
            terms.append((factor, part))
        if len(addends) < 2:
            return item
        addend = node_of(addends)
        if self.model.tables.of(addend).any():
            terms.append((1.0, node(Op.BEFORE, value=self.new_sum(addend))))
        return node_of([term for term in terms if term[1] is not ZERO])

    def _addend(self, item: Node) -> Node | None:
        if item.op is not Op.BEFORE or not self.slots[item.value].start.is_static:
            return None
        addend = increment_of(self.slots[item.value], item.value)
        return addend if addend and addend.is_static and not self.ranges.special(addend) else None
