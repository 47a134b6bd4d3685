"""A program with functions of the route is turned here into one that only estimates them.

A search ranks its moves by the estimates, and calls the functions for the best few. The estimates
are the bounds that follow from `at_least`, plus a *guide*: a cost for each route and each unit of
distance, which stands for the rest of the functions' cost. They prove nothing.
"""

from dataclasses import replace

from vrpmodel.language.nodes import ONE, ZERO, Attribute, Node, Op, node
from vrpmodel.language.recording import Term
from vrpmodel.language.route_functions import functions_in
from vrpmodel.lowering.bounds.function_bounds import FunctionBounds
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.bounds.specials import Special
from vrpmodel.lowering.lower import DISTANCE
from vrpmodel.lowering.program import STRUCTURE, Program, slots_read, without_idle_slots
from vrpmodel.model.model import Model

# No vehicle has these attributes. Until a search sets them, the guide only breaks ties.
GUIDE_BASE = node(Op.VEHICLE, value=Attribute("the base of the guide", 0.0))
GUIDE_RATE = node(Op.VEHICLE, value=Attribute("the rate of the guide", 1e-9))


def estimated(model: Model, program: Program) -> Program:
    """Return a program without functions, with the same requirements and measures in each row."""
    ranges, bounds = _bounds_of(model, program)

    def least(value: Node) -> Node:
        return _least(ranges, bounds, value) or ZERO

    def implied(test: Node) -> Node:
        weaker = bounds.implied(test)
        return weaker if weaker is test or not ranges.may_be_nan(weaker) else ONE

    def tests(terms: tuple[Term, ...]) -> tuple[Term, ...]:
        return tuple(term._replace(node=implied(term.node)) for term in terms)

    def charges(terms: tuple[Term, ...]) -> tuple[Term, ...]:
        return tuple(term._replace(node=least(term.node)) for term in terms)

    guide = Term("the guide", node(Op.MUL, GUIDE_RATE, DISTANCE))
    changed = replace(
        program,
        stop_requirements=tests(program.stop_requirements),
        route_requirements=tests(program.route_requirements),
        stop_charges=(*charges(program.stop_charges), guide),
        route_charges=(*charges(program.route_charges), guide._replace(node=GUIDE_BASE)),
        measures=tuple(m._replace(node=least(m.node)) for m in program.measures),
    )
    return without_idle_slots(changed)


def only_costs(program: Program) -> bool:
    """Whether no requirement depends on a function."""
    unknown = _slots_of_functions(program)
    read = [term.node for term in program.requirements if term.source != STRUCTURE]
    read += [measure.node for measure in program.measures if program.plan_requirements]
    return not functions_in(read) and not any(unknown & {*slots_read(item)} for item in read)


def are_lower_bounds(model: Model, program: Program) -> bool:
    """Whether no plan costs less than its estimate without the guide."""
    if program.plan_charges or program.plan_requirements:
        return False
    ranges, bounds = _bounds_of(model, program)
    charges = (*program.stop_charges, *program.route_charges)
    return all(_least(ranges, bounds, term.node) for term in charges)


def _bounds_of(model: Model, program: Program) -> tuple[Ranges, FunctionBounds]:
    ranges, unknown = Ranges(model, program), _slots_of_functions(program)
    return ranges, FunctionBounds(
        lambda leaf: leaf.op in (Op.BEFORE, Op.FINAL) and leaf.value in unknown, ranges.of
    )


def _least(ranges: Ranges, bounds: FunctionBounds, value: Node) -> Node | None:
    """Return a lower bound that is never NaN or -inf, or the value itself if it needs none."""
    bound = bounds.least(value)
    is_usable = bound is value or (bound and not ranges.special(bound) & ~Special.PLUS)
    return bound if is_usable else None


def _slots_of_functions(program: Program) -> set[int]:
    """Return the slots whose value depends on a function."""
    slots = program.slots
    found = {number for number, slot in enumerate(slots) if functions_in([slot.start])}
    while more := {
        number
        for number, slot in enumerate(slots)
        if number not in found and found & {*slots_read(slot.start), *slots_read(slot.step)}
    }:
        found |= more
    return found
