"""This module finds which of a model's values differ between its scenarios."""

import copy
from dataclasses import replace
from typing import NamedTuple, TypeVar

from vrpmodel.language.nodes import (
    DEPOT_OPENS,
    OVER_SCENARIOS,
    TESTS,
    Node,
    Op,
    node,
    walk,
)
from vrpmodel.language.recording import Term
from vrpmodel.model.data import ModelData
from vrpmodel.model.scenarios.tables import PLAIN_TRAVEL, SERVICE, InScenarios

SomeModel = TypeVar("SomeModel", bound=InScenarios)

TRAVEL, ARRIVAL, START, DEPARTURE = map(node, (Op.TRAVEL, Op.ARRIVAL, Op.START, Op.DEPARTURE))


class Uncertain:
    """The set of the nodes whose value differs between scenarios.

    A mean or a maximum over the scenarios is the same in all. With `or_summaries`, the set also has
    those and all that reads them, and so every node that needs the scenarios.
    """

    def __init__(self, model: ModelData, *, or_summaries: bool = False) -> None:
        self._model = model
        self._or_summaries = or_summaries
        self._carried: set[Node] = set()  # states and times
        self._known: dict[Node, bool] = {}
        inputs = _inputs_of_carried(model) if model.has_scenarios else {}
        while found := {
            item
            for item in inputs.keys() - self._carried
            if any(part in self for part in inputs[item])
        }:
            self._carried, self._known = self._carried | found, {}

    def __contains__(self, root: Node) -> bool:
        if not self._model.has_scenarios:
            return False
        for item in walk([root], lambda part: part not in self._known):
            if item not in self._known:
                self._known[item] = self._compute(item)
        return self._known[root]

    def _compute(self, item: Node) -> bool:
        if item.op in OVER_SCENARIOS:
            return self._or_summaries
        if item.args:
            return any(self._known[arg] for arg in item.args)
        return item in self._carried or self._model.is_given_by_scenario(item)


def _inputs_of_carried(model: ModelData) -> dict[Node, list[Node]]:
    """Return what each state and each time is computed from, at any stop."""
    rules = model.rules
    travel = rules.travel.node if rules.travel else PLAIN_TRAVEL
    return {
        **{
            node(op, value=number): [state.start, state.step]
            for number, state in enumerate(rules.states)
            for op in (Op.STATE, Op.BEFORE)
        },
        TRAVEL: [ARRIVAL if rules.speeds and len(rules.speeds.breaks) else travel],
        ARRIVAL: [TRAVEL, DEPARTURE, DEPOT_OPENS, *(term.node for term in rules.openings)],
        START: [ARRIVAL, *(term.node for term in rules.waits)],
        DEPARTURE: [START, SERVICE, *(term.node for term in (*rules.stays, *rules.holds))],
        node(Op.DURATION): [DEPARTURE],
    }


def needs_scenarios(model: InScenarios) -> bool:
    """Whether some cost or requirement reads them."""
    rules, uncertain = model.rules, Uncertain(model, or_summaries=True)
    terms = (*rules.requirements, *rules.charges, *rules.plan_requirements, *rules.plan_charges)
    nodes = [*model.rates.values(), *(term.node for term in terms)]
    if model.pays_for_time:
        nodes.append(node(Op.DURATION))
    return any(item in uncertain for item in nodes)


def certain_part(model: SomeModel) -> SomeModel:
    """Return a copy without the requirements and charges that need the scenarios."""
    if not model.has_scenarios:
        return model
    rules, uncertain = model.rules, Uncertain(model, or_summaries=True)

    def certain(terms: list[Term]) -> list[Term]:
        return [term for term in terms if term.node not in uncertain]

    part = copy.copy(model)
    part.pays_for_time = model.pays_for_time and node(Op.DURATION) not in uncertain
    part.rules = replace(
        rules,
        scenarios=None,
        requirements=certain(rules.requirements),
        charges=certain(rules.charges),
        plan_requirements=certain(rules.plan_requirements),
        plan_charges=certain(rules.plan_charges),
    )
    return part


class ChanceConstraint(NamedTuple):
    """A requirement that a test holds in all scenarios but some of at most this weight."""

    holds: Node
    risk: float


def chance_in(test: Node) -> ChanceConstraint | None:
    """Recognise `expected(fails) <= risk` and `expected(holds) >= level`."""
    if test.op is not Op.LE:
        return None
    low, high = test.args
    if _is_probability(low) and high.op is Op.CONSTANT:
        fails = low.args[0]
        holds = fails.args[0] if fails.op is Op.NOT else node(Op.NOT, fails)
        return ChanceConstraint(holds, high.value)
    if _is_probability(high) and low.op is Op.CONSTANT:
        return ChanceConstraint(high.args[0], 1 - low.value)
    return None


def _is_probability(item: Node) -> bool:
    return item.op in (Op.EXPECTED, Op.PLAN_EXPECTED) and item.args[0].op in TESTS
