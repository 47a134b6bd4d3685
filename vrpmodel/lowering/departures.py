"""A free departure has a closed form where only deadlines and the duration read the clock.

A route is then cheapest if it leaves as late as its deadlines allow (Savelsbergh, 1992). That time,
and the time spent without waiting, are carried along, so one pass evaluates the route.
"""

import math
from dataclasses import replace

from vrpmodel.language.nodes import ZERO, Node, Op, combine, constant, node, rewrite, walk
from vrpmodel.language.recording import Term
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.program import LEAVING, Program, Slot, slots_read, without_idle_slots
from vrpmodel.lowering.shapes import ClockSlot, clock_of, deadline_of, multiple, upper_limit
from vrpmodel.model.model import Model


def with_latest_departure(model: Model, program: Program) -> Program:
    """Return an equivalent program without a free departure, or the same one if that fails."""
    clock = clock_of(program) if program.leaves_freely and not model.epoch else None
    if not clock or clock.speeds or program.looks_ahead:
        return program
    timed = {n for n, slot in enumerate(program.slots) if LEAVING in walk([slot.start])}
    others = [slot.step for n, slot in enumerate(program.slots) if n not in timed]
    others += [*(term.node for term in program.stop_charges), *(m.node for m in program.measures)]
    deadlines = [
        deadline_of(t.node, clock) for t in program.stop_requirements if _reads(t.node, timed)
    ]
    limits = [upper_limit(t.node) for t in program.route_requirements if _reads(t.node, timed)]
    rates = {t: multiple(t.node) for t in program.route_charges if _reads(t.node, timed)}
    ranges = Ranges(model, program)
    if (
        any(_reads(item, timed) for item in others)
        or not all(deadlines)
        or not all(limit and limit[0] is clock.duration for limit in limits)
        or not all(
            rate and rate[1] is clock.duration and ranges.of(rate[0]).low >= 0
            for rate in rates.values()
        )
    ):
        return program
    latest = combine(Op.MIN, filter(None, deadlines), constant(math.inf))
    return _rewritten(
        program, clock, latest, {term: rate[0] for term, rate in rates.items() if rate}
    )


def _reads(item: Node, slots: set[int]) -> bool:
    return not slots.isdisjoint(slots_read(item))


def _rewritten(
    program: Program, clock: ClockSlot, deadline: Node, rates: dict[Term, Node]
) -> Program:
    """The time without waiting is charged on the legs, where it bounds a detour's cost."""
    rule, first = program.slots[clock.slot].rule, len(program.slots)
    busy, latest = (node(Op.BEFORE, value=first + k) for k in range(2))
    spent = node(Op.ADD, clock.travel, clock.stay)
    slack = node(Op.SUB, deadline, node(Op.ADD, busy, clock.travel))
    slots = [
        *(
            slot._replace(start=clock.opening) if slot.start is LEAVING else slot
            for slot in program.slots
        ),
        Slot(rule, "busy", ZERO, node(Op.ADD, busy, spent)),
        Slot(rule, "latest departure", constant(math.inf), node(Op.MIN, latest, slack)),
    ]
    ended, worked, left = (node(Op.FINAL, value=n) for n in (clock.slot, first, first + 1))
    idle = node(Op.SUB, node(Op.SUB, ended, node(Op.MAX, left, clock.opening)), worked)
    waited = node(Op.MAX, idle, ZERO)

    def with_duration(item: Node) -> Node:
        return node(Op.ADD, worked, waited) if item is clock.duration else item

    on_legs = (term._replace(node=node(Op.MUL, rate, spent)) for term, rate in rates.items())
    changed = replace(
        program,
        slots=tuple(slots),
        stop_charges=(*program.stop_charges, *on_legs),
        route_charges=tuple(
            t._replace(node=node(Op.MUL, rates[t], waited)) if t in rates else t
            for t in program.route_charges
        ),
        route_requirements=tuple(
            t._replace(node=rewrite(t.node, with_duration)) for t in program.route_requirements
        ),
    )
    return without_idle_slots(changed)
