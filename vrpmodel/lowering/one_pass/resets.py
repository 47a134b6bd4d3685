"""A state that rises until it passes a threshold, and is then reset, as driving time is by a rest.

No rule is monotone in it, for a higher value is reset sooner. But of two labels that make the same
stops, the lower never has had more resets: while their counts are equal it stays the lower, and it
catches up only by a reset, which leaves it the lower again. So where each reset adds the same to a
cost or to a sum that only harms, less is never worse.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vrpmodel.language.nodes import ONE, ZERO, Node, Op, Reads, node, rewrite, walk
from vrpmodel.lowering.program import Program, slots_read
from vrpmodel.lowering.shapes import increment_of
from vrpmodel.model.model import Model


class Reset(NamedTuple):
    """`test` compares the risen value with the threshold, and is `fired` where that resets it."""

    test: Node
    fired: Node
    risen: Node


def with_resets_last(program: Program) -> Program:
    """A state that is reset before it rises, as one that is reset after. No other value changes."""
    for number, slot in enumerate(program.slots):
        before, stand_in = node(Op.BEFORE, value=number), node(Op.REMAINING, value=number)
        choices = (own for own in walk([slot.step]) if own.op is Op.WHERE and before in own.args)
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
    """If the slot is such a state, and is felt only by what its resets add: the sums that they add
    to, beside the cost.
    """
    slot, before = program.slots[number], node(Op.BEFORE, value=number)
    sums = (own for own in walk([slot.step]) if increment_of(slot._replace(step=own), number))
    reset = next(filter(None, (_reset_in(slot.step, risen) for risen in sums)), None)
    if not reset or not slot.start.is_static:
        return None
    addend = increment_of(slot._replace(step=reset.risen), number) or before
    after = _outcomes(slot.step, reset)[0]
    if not (addend.is_static and after.is_static):
        return None
    rises, begins, restarts = (model.tables.of(own) for own in (addend, slot.start, after))
    if not ((begins >= 0).all() and ((restarts >= 0) & (restarts <= rises)).all()):
        return None
    increments = {n: increment_of(own, n) for n, own in enumerate(program.slots) if n != number}
    felt = [n for n, own in increments.items() if own and _adds_evenly(model, own, reset)]
    others = replace(
        program,
        slots=program.slots[:number] + program.slots[number + 1 :],
        stop_charges=tuple(
            t for t in program.stop_charges if not _adds_evenly(model, t.node, reset)
        ),
    )
    steps = {program.slots[own].step for own in felt}  # any rule may read these
    parts = walk(others.nodes(), lambda item: item not in steps)
    return None if {before, node(Op.FINAL, value=number)}.intersection(parts) else felt


def _reset_in(item: Node, risen: Node) -> Reset | None:
    """Where the node is the risen value up to a threshold, and else a static one."""
    for test in (own for own in walk([item]) if own.op is Op.LE and risen in own.args):
        threshold, fired = (test.args[0], ONE) if test.args[1] is risen else (test.args[1], ZERO)
        after, otherwise = _outcomes(item, reset := Reset(test, fired, risen))
        if threshold.is_static and after.is_static and otherwise is risen:
            return reset
    return None


def _adds_evenly(model: Model, item: Node, reset: Reset) -> bool:
    """Whether a reset adds the same to it at every stop, and no more than that on the return."""
    after, otherwise = _outcomes(item, reset)
    if item.is_static or not (after.is_static and otherwise.is_static):
        return False
    added = model.tables.of(node(Op.SUB, after, otherwise)) + np.zeros(len(model.places))
    each = added[..., :1, -1:]
    is_even = np.isclose(added[..., model.n_depots :], each, rtol=1e-13, atol=0).all()
    return bool(is_even and ((added >= 0) & (added <= each * (1 + 1e-13))).all())


def _outcomes(item: Node, reset: Reset) -> list[Node]:
    """The node with a reset, and without."""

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
