"""Rules are lowered here for a linear model, in which times are variables that routes share.

A start that the plan decides is `LATER` than its earliest time. What a rule reads at a linked
customer is held there in a slot, and a link's argument is that slot.
"""

import copy
from dataclasses import replace

from vrpmodel.language.nodes import LINKED_VALUES, ONE, ZERO, Node, Op, is_customer, node, walk
from vrpmodel.language.recording import Carried, Recording, Term
from vrpmodel.lowering.lower import AT_DEPOT, Lowering, lower
from vrpmodel.lowering.program import Program
from vrpmodel.model.departure import ties_times_together
from vrpmodel.model.model import Model

LINKED_SLOT = "linked"  # the name of a slot that only links read, as it is after a stop


def has_open_times(rules: Recording) -> bool:
    """Whether a route's times may depend on more than its stops and its own cheapest departure."""
    is_tied = rules.free_departure and ties_times_together(rules)
    return bool(rules.free_waiting or rules.links or is_tied)


def with_open_times(model: Model) -> Program:
    """Return the model's program, with any free starts, links and amounts left to its reader."""
    return as_stated(model) if has_open_times(model.rules) or model.rules.amounts else lower(model)


def as_stated(model: Model) -> Program:
    """Lower the rules of any model in that way, and as they stand in one scenario."""
    stated = copy.copy(model)
    stated.rules = _with_routes_compared(model)
    return _OpenLowering(stated).program()


class _OpenLowering(Lowering):
    def _lower_at_stop(self, item: Node) -> Node:
        if item.op is Op.PREVIOUS_AMOUNT:
            return self._before(item, "amount", lambda _: (ZERO, node(Op.AMOUNT, value=item.value)))
        if item.op not in LINKED_VALUES:
            return super()._lower_at_stop(item)
        [value] = item.args
        held = self._before(
            (LINKED_SLOT, value), LINKED_SLOT, lambda _: (ZERO, self._at_stop(value))
        )
        return node(item.op, held, value=item.value)

    def _time(self, op: Op) -> Node:
        earliest = super()._time(op)
        if op is not Op.START or not self.rules.free_waiting:
            return earliest
        return node(Op.WHERE, AT_DEPOT, self._time(Op.ARRIVAL), node(Op.LATER, earliest))


def _with_routes_compared(model: Model) -> Recording:
    """Add what `SAME_ROUTE` means: the routes of the two customers have the same first one."""
    rules, place = model.rules, node(Op.PLACE)
    compared = {i: t.rule for t in rules.terms() for i in walk([t.node]) if i.op is Op.SAME_ROUTE}
    if not compared:
        return rules
    before, first = (node(op, value=len(rules.states)) for op in (Op.BEFORE, Op.STATE))
    is_set = before if model.facilities else node(Op.NOT, node(Op.FROM_DEPOT))
    step = node(Op.WHERE, is_set, before, node(Op.WHERE, is_customer(), place, ZERO))
    requirements = list(rules.requirements)
    for item, rule in compared.items():
        agree = node(Op.EQ, first, node(Op.LINKED, first, value=item.value))
        differ = node(Op.WHERE, node(Op.IS_LINKED, value=item.value), node(Op.NOT, agree), ONE)
        requirements.append(Term(rule, node(Op.WHERE, item, agree, differ)))
    states = [*rules.states, Carried(rule, "route", ZERO, step, "")]
    return replace(rules, states=states, requirements=requirements)
