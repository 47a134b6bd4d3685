"""Dominance between partial or complete routes through the same customers."""

from vrpmodel.analysis.row_orders import Order
from vrpmodel.arrays import Floats, Longs
from vrpmodel.codegen.jit import inlined

MAX_RIVALS = 64  # compared with a new row; missing a dominance is safe, and quadratic work is slow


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
