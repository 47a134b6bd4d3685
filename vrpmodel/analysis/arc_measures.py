"""Finding the measures that are sums over a route's arcs, so that rows on them are robust."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

from vrpmodel.codegen.machine import Machine
from vrpmodel.language.nodes import ZERO, Node, Op, Reads, node
from vrpmodel.lowering.linear_forms import affine_in, plus, times
from vrpmodel.lowering.program import Measure, slots_read
from vrpmodel.lowering.shapes import addend_of


class OnArcs(NamedTuple):
    """A measure as static expressions: `each` for every arc driven, and `once` for the route."""

    each: Node
    once: Node


_known: WeakKeyDictionary[Machine, list[OnArcs | None]] = WeakKeyDictionary()


def on_arcs(machine: Machine) -> list[OnArcs | None]:
    """Return each measure as a sum over arcs, or None if it is not one."""
    if machine not in _known:
        _known[machine] = [_on_arcs(machine, measure.node) for measure in machine.program.measures]
    return _known[machine]


def route_measures(machine: Machine) -> dict[int, Measure]:
    """Return, by number, the measures that only the compiled rules can evaluate."""
    measures = enumerate(machine.program.measures)
    return {number: measure for number, measure in measures if on_arcs(machine)[number] is None}


def _on_arcs(machine: Machine, value: Node) -> OnArcs | None:
    model, program = machine.model, machine.program
    addends = {
        node(Op.FINAL, value=number): addend
        for number in slots_read(value)
        if program.slots[number].start.is_static and (addend := addend_of(program, number))
    }
    coefficients, once = affine_in(value, addends)
    if not once.is_static or machine.ranges.special(value):
        return None
    each = ZERO
    for final, coefficient in coefficients.items():
        each = plus(each, times(coefficient, addends[final]))
        once = plus(once, times(coefficient, program.slots[final.value].start))
    if model.facilities and each is not ZERO:  # an arc does not say which calls lie on it
        is_by_stop = each.reads & Reads.LEG == Reads.STOP
        if not is_by_stop or model.tables.of(each)[..., model.facilities].any():
            return None
    return OnArcs(each, once)
