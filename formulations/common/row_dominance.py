"""Dominance between partial or complete routes through the same customers."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Floats, Ints, Longs
from vrpmodel.codegen.jit import inlined
from vrpmodel.codegen.machine import Machine
from vrpmodel.language.nodes import Op, node
from vrpmodel.lowering.monotonicity import Monotonicities, Monotonicity

MAX_RIVALS = 64  # compared with a new row; missing a dominance is safe, and quadratic work is slow


class Order(NamedTuple):
    """A dominance rule on rows of numbers: one dominates if it is no worse in any respect."""

    applies: bool  # if false, no row dominates another
    costs: Ints  # columns that count by their sum
    rising: Ints  # columns in which less is better
    falling: Ints  # columns in which more is better


def label_order(machine: Machine) -> Order:
    """Return the rule for feasible partial routes with the same customers and last stop.

    Their states have no violations yet, and agree on every sum that ignores the order of the stops,
    unless calls at facilities add to it.
    """
    n_rule_slots = len(machine.program.slots)
    sums = [c.value for c in machine.charges if c.op is Op.FINAL and c.value >= n_rule_slots]
    monotonicities = {
        i: role.monotonicity
        for i, role in enumerate(machine.roles[:n_rule_slots])
        if machine.model.facilities or not role.order_free
    }
    return _order(
        machine.program.evaluates_prefixes, [machine.leg_cost_slot, *sums], monotonicities
    )


def route_order(machine: Machine) -> Order:
    """Return the rule for complete routes with the same customers, as rows of cost and measures."""
    monotonicities = Monotonicities.in_program(machine.program, machine.ranges)
    measures = range(len(machine.program.measures))
    return _order(
        True, [0], {1 + m: monotonicities.of(node(Op.MEASURE, value=m)) for m in measures}
    )


def _order(
    applies: bool, costs: Iterable[int], monotonicities: Mapping[int, Monotonicity]
) -> Order:
    rising, falling = (
        [i for i in monotonicities if way in monotonicities[i]]
        for way in (Monotonicity.INCREASING, Monotonicity.DECREASING)
    )
    return Order(applies, *(np.fromiter(c, dtype=np.int32) for c in (costs, rising, falling)))


@inlined
def cost_of(order: Order, rows: Floats, row: int) -> float:
    cost = 0.0
    for column in order.costs:
        cost += rows[row, column]
    return cost


@inlined
def dominates(order: Order, rows: Floats, one: int, other: int) -> bool:
    no_worse = cost_of(order, rows, one) <= cost_of(order, rows, other)
    for column in order.rising:
        no_worse &= rows[one, column] <= rows[other, column]
    for column in order.falling:
        no_worse &= rows[one, column] >= rows[other, column]
    return no_worse


@inlined
def admit(order: Order, rows: Floats, tags: Longs, begin: int, end: int) -> int:
    """Add the row at `end` to those from `begin` on, drop dominated rows, and return the new end.

    A row's tag moves with it.
    """
    if not order.applies:
        return end + 1
    newcomer = end
    first = max(begin, end - MAX_RIVALS)
    for rival in range(first, end):
        if dominates(order, rows, rival, newcomer):
            return end
    kept = first
    for row in range(first, end + 1):
        if row == newcomer or not dominates(order, rows, newcomer, row):
            if row != kept:
                tags[kept] = tags[row]
                for column in range(rows.shape[1]):
                    rows[kept, column] = rows[row, column]
            kept += 1
    return kept
