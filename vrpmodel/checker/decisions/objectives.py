"""Open decisions minimise the violation first, and then the cost. Both take any kind of value."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from vrpmodel.checker.interpreter import DURATION, ONCE, Journey, plan_value
from vrpmodel.language.amounts import amount
from vrpmodel.language.nodes import Node
from vrpmodel.language.recording import Term


def terms_of(journey: Journey) -> tuple[list[Any], list[Any]]:
    """Return the terms of a route's violation, and of its cost but the fixed and distance parts."""
    rules, rate = journey.model.rules, journey.value(journey.model.rates["duration"])
    charges = [value for term in rules.charges for value in values_on(journey, term)]
    amounts = [value for term in rules.requirements for value in values_on(journey, term, amount)]
    return amounts, [rate * journey.value(DURATION) if rate else 0.0, *charges]


def plan_terms_of(journeys: Sequence[Journey]) -> tuple[list[Any], list[Any]]:
    """Return the violations and the charges of the rules across routes."""
    rules = journeys[0].model.rules
    amounts = [plan_value(journeys, amount(term.node)) for term in rules.plan_requirements]
    return amounts, [plan_value(journeys, term.node) for term in rules.plan_charges]


def values_on(
    journey: Journey, term: Term, of: Callable[[Node], Node] = lambda item: item
) -> Iterator[Any]:
    """Yield a term's value, or that of a function of its node, wherever the term applies."""
    item = of(term.node)
    for position in journey.positions if term.node.at_each_stop else [ONCE]:
        if position == ONCE or journey.value(term.counts, position):
            yield journey.value(item, position)
