"""This module recognises a state that is reset when it passes a threshold, such as driving time.

No rule is monotone in such a state, because a higher value is reset sooner. But of two labels that
make the same stops, the lower one never has had more resets: while their counts are equal it stays
the lower, and it catches up only by a reset, which leaves it the lower again. So if each reset adds
the same amount to the cost, or to a sum of which less is better, the lower label dominates.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vrpmodel.language.nodes import ONE, ZERO, Node, Op, Reads, node, rewrite, walk
from vrpmodel.lowering.program import Program, slots_read
from vrpmodel.lowering.shapes import increment_of
from vrpmodel.model.model import Model


class Reset(NamedTuple):
    """`test` compares the `risen` value with the threshold. Its outcome is `fired` at a reset."""

    test: Node
    fired: Node
    risen: Node


def with_resets_last(program: Program) -> Program:
    """Rewrite a state that is reset before it rises as an equivalent one that is reset after."""
    for number, slot in enumerate(program.slots):
        before, stand_in = node(Op.BEFORE, value=number), node(Op.REMAINING, value=number)
        choices = (
            part for part in walk([slot.step]) if part.op is Op.WHERE and before in part.args
        )
        kept = next(choices, None)
        if not kept or kept is slot.step or not slot.start.is_static or slot.until:
            continue
        if (
            set(slots_read(kept)) != {number}
            or kept.reads & Reads.LEG
            or not _reset_in(kept, before)
        ):
            continue
        hidden = _with(program, kept, stand_in)
        start = _replaced(kept, before, slot.start)
        if all(number not in slots_read(n) for n in hidden.nodes()):
            program = _with(hidden, stand_in, before)
            slots, step = list(program.slots), _replaced(kept, before, program.slots[number].step)
            slots[number] = slot._replace(start=start, step=step)
            return with_resets_last(replace(program, slots=tuple(slots)))
    return program


def sums_of_resets(model: Model, program: Program, number: int) -> list[int] | None:
    """Return the sums to which a slot's resets add, besides the cost.

    The result is None unless the slot is such a state, and matters only through its resets.
    """
    slot, before = program.slots[number], node(Op.BEFORE, value=number)
    sums = (part for part in walk([slot.step]) if increment_of(slot._replace(step=part), number))
    reset = next(filter(None, (_reset_in(slot.step, risen) for risen in sums)), None)
    if not reset or not slot.start.is_static:
        return None
    addend = increment_of(slot._replace(step=reset.risen), number) or before
    after = _outcomes(slot.step, reset)[0]
    if not (addend.is_static and after.is_static):
        return None
    rises, begins, restarts = (model.tables.of(part) for part in (addend, slot.start, after))
    if not ((begins >= 0).all() and ((restarts >= 0) & (restarts <= rises)).all()):
        return None
    increments = {n: increment_of(other, n) for n, other in enumerate(program.slots) if n != number}
    felt = [n for n, added in increments.items() if added and _adds_evenly(model, added, reset)]
    others = replace(
        program,
        slots=program.slots[:number] + program.slots[number + 1 :],
        stop_charges=tuple(
            t for t in program.stop_charges if not _adds_evenly(model, t.node, reset)
        ),
    )
    steps = {program.slots[n].step for n in felt}  # any rule may read these
    parts = walk(others.nodes(), lambda item: item not in steps)
    return None if {before, node(Op.FINAL, value=number)}.intersection(parts) else felt


def _reset_in(item: Node, risen: Node) -> Reset | None:
    """Match a node that equals the risen value up to a threshold, and a static value beyond it."""
    for test in (part for part in walk([item]) if part.op is Op.LE and risen in part.args):
        threshold, fired = (test.args[0], ONE) if test.args[1] is risen else (test.args[1], ZERO)
        after, otherwise = _outcomes(item, reset := Reset(test, fired, risen))
        if threshold.is_static and after.is_static and otherwise is risen:
            return reset
    return None


def _adds_evenly(model: Model, item: Node, reset: Reset) -> bool:
    """Whether a reset adds the same to the node at every stop, and no more at the return."""
    after, otherwise = _outcomes(item, reset)
    if item.is_static or not (after.is_static and otherwise.is_static):
        return False
    added = model.tables.of(node(Op.SUB, after, otherwise)) + np.zeros(len(model.places))
    each = added[..., :1, -1:]
    is_even = np.isclose(added[..., model.n_depots :], each, rtol=1e-13, atol=0).all()
    return bool(is_even and ((added >= 0) & (added <= each * (1 + 1e-13))).all())


def _outcomes(item: Node, reset: Reset) -> list[Node]:
    """Return the node as it is with a reset, and as it is without."""

    def folded(part: Node) -> Node:
        if part.op in (Op.NOT, Op.WHERE) and part.args[0] in (ZERO, ONE):
            yes, no = part.args[1:] or (ZERO, ONE)
            return yes if part.args[0] is ONE else no
        return part

    values = (reset.fired, ZERO if reset.fired is ONE else ONE)
    return [rewrite(_replaced(item, reset.test, value), folded) for value in values]


def _replaced(root: Node, old: Node, new: Node) -> Node:
    return rewrite(root, lambda item: new if item is old else item)


def _with(program: Program, old: Node, new: Node) -> Program:
    slots = (slot._replace(step=_replaced(slot.step, old, new)) for slot in program.slots)
    return replace(program.with_nodes(lambda item: _replaced(item, old, new)), slots=tuple(slots))
