"""Pairs in the arc model: each is a commodity, which its pickup loads and its delivery unloads."""

from dataclasses import replace

from vrpmodel.language.nodes import ONE, ZERO, Op, node
from vrpmodel.language.recording import Term
from vrpmodel.lowering.lower import at_place
from vrpmodel.lowering.program import STRUCTURE, Program, Slot, without_idle_slots
from vrpmodel.model.model import Model


def with_commodities(model: Model, program: Program) -> Program:
    """Replace the requirements on structure by commodities. The graph enforces those on calls."""
    if not (model.delivery_of or model.facilities):
        return program
    slots = list(program.slots)
    at_stops = [term for term in program.stop_requirements if term.source != STRUCTURE]
    at_end = [term for term in program.route_requirements if term.source != STRUCTURE]
    for pickup, delivery in model.delivery_of.items():
        assert model.rules.pairing
        rule, number = model.rules.pairing.rule, len(slots)
        change = node(Op.SUB, at_place(pickup), at_place(delivery))
        on_board = node(Op.ADD, node(Op.BEFORE, value=number), change)
        slots.append(Slot(rule, "pair", ZERO, on_board))
        at_stops += [
            Term(rule, node(Op.LE, ZERO, on_board)),
            Term(rule, node(Op.LE, on_board, ONE)),
        ]
        at_end.append(Term(rule, node(Op.LE, node(Op.FINAL, value=number), ZERO)))
    return without_idle_slots(
        replace(
            program,
            slots=tuple(slots),
            stop_requirements=tuple(at_stops),
            route_requirements=tuple(at_end),
        )
    )
