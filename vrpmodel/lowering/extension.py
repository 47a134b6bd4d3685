"""Resource extension functions give a lower bound `max(slot + gain, floor)` on any node.

That is the shape of a load and of a clock with time windows. Other nodes get a weaker bound.
"""

from collections.abc import Callable
from typing import NamedTuple

from vrpmodel.language.nodes import ZERO, Node, Op, constant, node
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.linear_forms import plus
from vrpmodel.lowering.program import slots_read
from vrpmodel.lowering.shapes import NEVER


class Extension(NamedTuple):
    """A value is at least `max(resource + gain, floor)`."""

    gain: Node
    floor: Node


def signed(item: Node, sign: int) -> Node:
    return item if sign == 1 else node(Op.SUB, ZERO, item)


class Resource(NamedTuple):
    """A resource is `direction × slot`. `least(item, sign)` gives a node at most `sign × item`."""

    ranges: Ranges
    slot: int
    direction: int = 1
    least: Callable[[Node, int], Node] = signed

    def bound(self, item: Node, sign: int = 1) -> Extension:
        """Return a lower bound on `sign × item`."""
        if item.op in (Op.BEFORE, Op.FINAL) and (item.value, sign) == (self.slot, self.direction):
            return Extension(ZERO, NEVER)
        reads = [self.slot in slots_read(arg) for arg in item.args]
        if not any(reads) or any(self.ranges.may_be_nan(n) for n in (item, *item.args)):
            return Extension(NEVER, self.least(item, sign))
        if item.op is Op.ARRIVE and sign == 1:
            fastest = node(Op.DIV, item.args[1], constant(float(item.value.table.max())))
            return Extension(*(_plus(part, fastest) for part in self.bound(item.args[0])))
        if item.op in (Op.ADD, Op.SUB):
            sides = [(item.args[0], sign), (item.args[1], -sign if item.op is Op.SUB else sign)]
            carrier, other = sides if reads[0] else sides[::-1]
            return Extension(*(_plus(part, self.least(*other)) for part in self.bound(*carrier)))
        if item.op in (Op.MIN, Op.MAX, Op.WHERE):
            parts = zip(*(self.bound(arg, sign) for arg in item.args[-2:]), strict=True)
            return Extension(*(_chosen(item, sign, a, b) for a, b in parts))
        return Extension(NEVER, self.least(item, sign))


def _chosen(item: Node, sign: int, a: Node, b: Node) -> Node:
    """Bound a minimum, maximum or `where` of two values, given a bound on each."""
    if a is b:
        return a
    if item.op is Op.WHERE and item.args[0].is_static:
        return node(Op.WHERE, item.args[0], a, b)
    if item.op is (Op.MAX if sign == 1 else Op.MIN):
        return b if a is NEVER else a if b is NEVER else node(Op.MAX, a, b)
    return NEVER if NEVER in (a, b) else node(Op.MIN, a, b)


def _plus(a: Node, b: Node) -> Node:
    return NEVER if NEVER in (a, b) else plus(a, b)
