"""These functions record a problem's scenarios, and what rules ask about all of them at once."""

import math
from collections.abc import Callable
from typing import Any

from vrpmodel.data.arguments import whole
from vrpmodel.data.attributes import AMOUNT, frozen
from vrpmodel.errors import InputError, brief
from vrpmodel.language.expressions import Expression
from vrpmodel.language.misuse import misuse
from vrpmodel.language.nodes import ZERO, Node, Op, node
from vrpmodel.language.recorder.recorder import Recorder
from vrpmodel.language.recording import Sample, Term

MAX_SCENARIOS = 1_000_000
TOPIC = "scenarios"  # under which their number is shared


def declare_scenarios(recorder: Recorder, count: Any, weights: Any) -> None:
    count = whole("count", count, 1, MAX_SCENARIOS)
    if other := recorder.recording.scenarios:
        raise misuse(f"{other.rule} and {recorder.rule} both set the scenarios. Keep one.")
    shares = (1 / count,) * count if weights is None else _weights(weights, count)
    recorder.recording.scenarios = Sample(recorder.rule, shares)
    recorder.shared.add(TOPIC, count)


def count_scenarios(recorder: Recorder) -> int:
    return int(max(recorder.shared.get(TOPIC), default=1))


def over_scenarios(recorder: Recorder, op: Op, recorded: Node) -> Expression:
    """Record the mean or the maximum of a value. With one scenario, that is the value itself."""
    if recorded.at_each_stop:
        raise misuse(
            f"route.{op} takes one value for the route. Wrap a value at each stop in "
            "route.total(...), route.peak(...) or route.last(...)."
        )
    return Expression(node(op, recorded) if count_scenarios(recorder) > 1 else recorded)


def withdrawn(
    recorder: Recorder, declare: Callable[[], object], *, of_plan: bool
) -> list[Expression]:
    """Run a declaration, and take its requirements out of the recording as one test each."""
    recording = recorder.recording
    wanted, other = recording.requirements, recording.plan_requirements
    if of_plan:
        wanted, other = other, wanted
    first, others, price = len(wanted), len(other), recorder.price
    recorder.price = None
    declare()
    recorder.price = price
    if len(other) > others:
        raise misuse("here a requirement on each route belongs in declare, not in declare_plan.")
    terms, wanted[first:] = wanted[first:], []
    return [Expression(_as_one_test(term)) for term in terms]


def _as_one_test(term: Term) -> Node:
    """A requirement at each stop becomes the test that it fails at none."""
    if not term.node.at_each_stop:
        return term.node
    return node(Op.LE, node(Op.TOTAL, node(Op.NOT, term.node), term.counts), ZERO)


def _weights(given: Any, count: int) -> tuple[float, ...]:
    weights = frozen(given.to_numpy() if hasattr(given, "to_numpy") else given)
    if isinstance(given, set | frozenset) or not isinstance(weights, tuple):
        raise InputError(f"weights is {brief(given)}, but must be a list of {count} numbers.")
    if len(weights) != count:
        raise InputError(f"there are {len(weights)} weights for {count} scenarios. Give one each.")
    for number, weight in enumerate(weights):
        if not AMOUNT.admits(weight):
            raise InputError(f"weights[{number}] is {brief(weight)}, but must be {AMOUNT.wording}.")
    total = math.fsum(weights)
    if abs(total - 1) > 1e-9:
        raise InputError(
            f"the weights sum to {total:.12g}, but must sum to 1. Divide each by their sum."
        )
    return tuple(weight / total for weight in weights)
