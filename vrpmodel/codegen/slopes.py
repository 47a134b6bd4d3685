"""Further slots track the derivative of a route's values in its departure time.

Every value is piecewise linear in that time. Beside each slot that moves goes its slope, just
after the present time, and one more slot has the *reach*: how much later the next piece begins. A
search for the cheapest departure steps from piece to piece.
"""

import math
from collections.abc import Iterable, Sequence

from vrpmodel.language.arithmetic import ABSOLUTE_TOLERANCE, HUGE, RELATIVE_TOLERANCE
from vrpmodel.language.nodes import ONE, TESTS, ZERO, Node, Op, combine, constant, node, walk
from vrpmodel.lowering.program import LEAVING, Slot

NEVER = constant(math.inf)


class Slopes:
    """`slots` go after the given ones. The first holds the departure time; the last, the reach."""

    def __init__(self, given: Sequence[Slot]) -> None:
        self._numbers: dict[int, int] = {}  # of a moving slot's slope
        self._known: dict[Node, Node] = {}
        while fresh := [
            n for n, s in enumerate(given) if n not in self._numbers and self._moves(s)
        ]:
            self._numbers[fresh[0]] = len(given) + 1 + len(self._numbers)
            self._known = {}
        self._reach = len(given) + 1 + len(self._numbers)
        moving = [given[number] for number in self._numbers]
        so_far = node(Op.BEFORE, value=self._reach)
        self.slots = [
            Slot("departure", "leaving", LEAVING, node(Op.BEFORE, value=len(given))),
            *(Slot(s.rule, "slope", self.of(s.start), self.of(s.step)) for s in moving),
            Slot(
                "departure",
                "reach",
                self._nearest(NEVER, (slot.start for slot in given)),
                self._nearest(so_far, (slot.step for slot in given)),
            ),
        ]

    def reach(self, finals: Iterable[Node]) -> Node:
        """Return how much later the next piece begins, given a route's cost and violations."""
        return self._nearest(node(Op.FINAL, value=self._reach), finals)

    def of(self, root: Node) -> Node:
        """Return a node's slope in the departure time."""
        for item in walk([root], lambda n: not n.is_static and n not in self._known):
            if item not in self._known:
                self._known[item] = ZERO if item.is_static else self._slope(item)
        return self._known[root]

    def _moves(self, slot: Slot) -> bool:
        return self.of(slot.start) is not ZERO or self.of(slot.step) is not ZERO

    def _slope(self, item: Node) -> Node:
        if item.op in (Op.BEFORE, Op.FINAL) and item.value in self._numbers:
            return node(item.op, value=self._numbers[item.value])
        slopes = [self._known[arg] for arg in item.args]
        if item.op in TESTS or all(slope is ZERO for slope in slopes):
            return ONE if item is LEAVING else ZERO
        match item.op, item.args, slopes:
            case Op.ADD | Op.SUB, _, _:
                return node(item.op, *slopes)
            case Op.MUL, (a, b), [da, db]:
                return node(Op.MUL, da, b) if db is ZERO else node(Op.MUL, a, db)
            case Op.DIV, (_, b), [da, _]:
                return node(Op.DIV, da, b)
            case Op.MAX, (a, b), [da, db]:
                return _of_the_leader(a, b, da, db, node(Op.MAX, da, db))
            case Op.MIN, (a, b), [da, db]:
                return _of_the_leader(b, a, da, db, node(Op.MIN, da, db))
            case Op.ABS, (a,), [da]:
                return _of_the_leader(a, ZERO, da, node(Op.SUB, ZERO, da), node(Op.ABS, da))
            case Op.EXCESS, (a, b), [da, db]:
                rise = node(Op.SUB, da, db)
                return _of_the_leader(a, b, rise, ZERO, node(Op.MAX, rise, ZERO))
            case Op.WHERE, (test, _, _), [_, da, db]:
                return ZERO if da is db is ZERO else node(Op.WHERE, test, da, db)
            case Op.ARRIVE, (left, _), [slope, _]:
                before, after = (node(Op.SPEED, t, slope, value=item.value) for t in (left, item))
                return node(Op.DIV, node(Op.MUL, slope, before), after)
        raise AssertionError(f"{item.op} is not piecewise linear, and should have been refused")

    def _nearest(self, first: Node, roots: Iterable[Node]) -> Node:
        turns = [
            turn for item in walk(roots, lambda n: not n.is_static) for turn in self._turns(item)
        ]
        return combine(Op.MIN, [first, *dict.fromkeys(turns)], NEVER)

    def _turns(self, item: Node) -> list[Node]:
        """Return how much later this node has breakpoints. A test has them around its tolerance."""
        if item.is_static or all(self.of(arg) is ZERO for arg in item.args):
            return []
        match item.op, item.args:
            case Op.MIN | Op.MAX | Op.EXCESS, (a, b):
                return self._meetings(a, b, [], item.value)
            case Op.ABS, (a,):
                return self._meetings(a, ZERO, [])
            case Op.LE | Op.EQ, (a, b):
                sides = [Op.ADD, Op.SUB] if item.op is Op.EQ else [Op.ADD]
                return self._meetings(a, b, sides, item.value)
            case Op.NOT | Op.AND | Op.OR | Op.WHERE, _:
                tests = item.args[:1] if item.op is Op.WHERE else item.args
                moving = (test for test in tests if self.of(test) is not ZERO)
                return [
                    turn for test in moving for turn in self._meetings(test, ZERO, [Op.ADD, Op.SUB])
                ]
            case Op.ARRIVE, (left, _):
                return [node(Op.UNTIL_BREAK, t, self.of(t), value=item.value) for t in (left, item)]
        return []

    def _meetings(self, a: Node, b: Node, sides: list[Op], eased: float = 0.0) -> list[Node]:
        """Return how much later `a` reaches `b`, and the margins on these `sides` of it.

        `eased` is a tolerance that `b` includes, and that no departure should use up.
        """
        size = node(Op.MIN, node(Op.ABS, b), constant(HUGE))
        relative = node(Op.MUL, constant(2 * RELATIVE_TOLERANCE), size)
        margin = node(Op.ADD, constant(2 * ABSOLUTE_TOLERANCE), relative)
        closing = node(Op.SUB, self.of(a), self.of(b))
        levels = [
            node(Op.SUB, b, constant(eased)) if eased else b,
            *(node(side, b, margin) for side in sides),
        ]
        return [node(Op.UNTIL, node(Op.SUB, a, level), closing) for level in levels]


def _of_the_leader(a: Node, b: Node, if_a: Node, if_b: Node, if_tied: Node) -> Node:
    return node(Op.WHERE, node(Op.LE, a, b), node(Op.WHERE, node(Op.LE, b, a), if_tied, if_b), if_a)
