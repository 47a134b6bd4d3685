"""The failures of functions of the route are graded here, so that a search can climb out of them.

A function may only say no, or return infinity. A route that fails so would then take any number of
further customers at no penalty. The same routes are feasible afterwards, at the same cost.
"""

import math
from dataclasses import replace

from vrpmodel.language.arithmetic import HUGE
from vrpmodel.language.nodes import ONE, ZERO, Node, Op, combine, constant, node, rewrite
from vrpmodel.language.recording import Term
from vrpmodel.language.route_functions import functions_in
from vrpmodel.lowering.program import GUESSED, STRUCTURE, Program, Slot


def graded(program: Program) -> Program:
    """Make each failure of a function count the square of the route's stops.

    An infinite charge becomes such a failure. A route also counts as infeasible if time ran out
    before its functions were called, so that no search prefers it to one that is known to be sound.
    """
    if not program.functions:
        return program
    rule, number = program.functions[0].value.function.rule, len(program.slots)
    counter = Slot(rule, "stops", ZERO, node(Op.ADD, node(Op.BEFORE, value=number), ONE))
    stops = node(Op.FINAL, value=number)

    def by_length(test: Node) -> Node:
        return node(Op.LE, node(Op.WHERE, test, ZERO, node(Op.MUL, stops, stops)), ZERO)

    requirements = [
        term._replace(node=node(Op.AND, term.node, by_length(term.node)))
        if functions_in([term.node]) and not _is_upper_limit(term.node)
        else term
        for term in program.route_requirements
    ]
    charges, tests = list(program.route_charges), []
    for index, term in enumerate(charges):
        if functions_in([term.node]):
            tests.append(is_finite := node(Op.LE, node(Op.ABS, term.node), constant(HUGE)))
            otherwise = rewrite(term.node, _at_bound)
            charges[index] = term._replace(node=node(Op.WHERE, is_finite, term.node, otherwise))
    if tests:
        requirements.append(Term(rule, by_length(combine(Op.AND, tests, ONE)), STRUCTURE))
    requirements.append(Term(rule, node(Op.LE, GUESSED, ZERO), STRUCTURE))
    return replace(
        program,
        slots=(*program.slots, counter),
        route_requirements=tuple(requirements),
        route_charges=tuple(charges),
    )


def _is_upper_limit(test: Node) -> bool:
    """Whether a test limits a function from above, so that its excess grades a failure already."""
    return test.op is Op.LE and not functions_in(test.args[1:])


def _at_bound(item: Node) -> Node:
    """Replace a function by its lower bound, or by 0 if it has none."""
    if item.op is not Op.FUNCTION:
        return item
    return ZERO if item.args[0] is constant(-math.inf) else item.args[0]
