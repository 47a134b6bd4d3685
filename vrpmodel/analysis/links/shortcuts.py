"""This module finds whether a route is no worse off for leaving out a stop, but for its legs.

Then a customer is not worth a visit once its lateness costs more than the visit gains, which gives
soft windows a deadline in pricing (Liberatore, Righini and Salani, 2011).
"""

from typing import NamedTuple

import numpy as np

from vrpmodel.analysis.resource_graphs.arcs import arc_table
from vrpmodel.analysis.term_shapes import TermShape, charge_shape
from vrpmodel.arrays import Floats
from vrpmodel.codegen.machine import Machine
from vrpmodel.language.nodes import ZERO, Node, Op, Reads, combine, walk
from vrpmodel.lowering.shapes import clock_of


class Shortcuts(NamedTuple):
    """The data of one vehicle type: the first two by arc, and the others by place."""

    costs: Floats  # the charges at a stop that are data
    travel: Floats
    rates: Floats  # of lateness
    dues: Floats


def has_plain_routes(machine: Machine) -> bool:
    """Whether a route is any sequence of customers, and a partial one has a state to compare."""
    model = machine.model
    has_structure = model.has_choices or model.facilities or model.delivery_of
    return not has_structure and machine.program.evaluates_prefixes


def shortcuts_of(machine: Machine, vehicle_type: int, customers: list[int]) -> Shortcuts | None:
    """Return the data if lateness is paid for, and a shortcut leaves no slot higher.

    The caller must see to it that a lower value of a slot does no harm.
    """
    model, program, ranges = machine.model, machine.program, machine.ranges
    if model.has_speeds or not (has_plain_routes(machine) and (clock := clock_of(program))):
        return None
    charges = [term.node for term in program.stop_charges if not term.node.is_static]
    shapes = (charge_shape(program, clock, charge) for charge in charges)
    lateness = next((data for shape, data in shapes if shape is TermShape.LATENESS_COST), None)
    steps = [slot.step for slot in program.slots]
    roots = [*steps, *charges, *(term.node for term in program.stop_requirements)]
    parts = walk(roots, lambda item: not item.is_static and item is not clock.arrival)
    if (
        not lateness
        or any(item.is_static and item.reads & Reads.PREVIOUS for item in parts)
        or any(ranges.of(charge).low < 0 for charge in charges)
        or any(ranges.gain(step, number).low < 0 for number, step in enumerate(steps))
    ):
        return None
    depot = model.depot_of[vehicle_type % len(model.fleet)]

    def table(static: Node) -> Floats:
        values = arc_table(model, vehicle_type, static) + np.zeros((len(model.places),) * 2)
        values[:, depot] = values[:, depot] if program.returns else 0.0
        return values

    static = (term.node for term in program.stop_charges if term.node.is_static)
    costs, travel = table(combine(Op.ADD, static, ZERO)), table(clock.travel)
    ends, stays = np.ix_([depot, *customers], [depot, *customers]), table(clock.stay)
    is_metric = all(
        (
            (travel[:, [via]] + stays[:, [via]] + travel[[via]] >= travel)
            | np.eye(len(travel), dtype=bool)
        )[ends].all()
        for via in customers
    )
    is_sound = is_metric and np.isfinite(costs[ends]).all()
    return Shortcuts(costs, travel, *(table(part)[0] for part in lateness)) if is_sound else None
