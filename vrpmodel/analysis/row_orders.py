"""The dominance rules for partial or complete routes through the same customers."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from vrpmodel.analysis.plan_rules import measure_monotonicities
from vrpmodel.arrays import Ints
from vrpmodel.codegen.machine import Machine
from vrpmodel.language.nodes import Op
from vrpmodel.lowering.monotonicity import Monotonicity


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
    return _order(True, [0], dict(enumerate(measure_monotonicities(machine), start=1)))


def _order(
    applies: bool, costs: Iterable[int], monotonicities: Mapping[int, Monotonicity]
) -> Order:
    rising, falling = (
        [i for i in monotonicities if way in monotonicities[i]]
        for way in (Monotonicity.INCREASING, Monotonicity.DECREASING)
    )
    return Order(applies, *(np.fromiter(c, dtype=np.int32) for c in (costs, rising, falling)))
