"""These functions record what a rule reads at another customer, whichever route serves it."""

from typing import Any

from vrpmodel.errors import brief
from vrpmodel.language.expressions import Expression
from vrpmodel.language.misuse import misuse
from vrpmodel.language.nodes import Op, node, walk
from vrpmodel.language.recorder.recorder import Recorder
from vrpmodel.language.recording import Link


def linked(recorder: Recorder, op: Op, attribute: Any, *values: Any) -> Expression:
    """Return a node that follows the links of this attribute, and note that they are in use."""
    if not isinstance(attribute, str):
        given = "an expression" if isinstance(attribute, Expression) else brief(attribute)
        raise misuse(
            f'a link is the name of an attribute, as in route.at("needs", ...), not {given}.'
        )
    recording, args = recorder.recording, [recorder.on_route(value) for value in values]
    if any(part.op is Op.BEFORE and part.value >= len(recording.states) for part in walk(args)):
        raise misuse("a state cannot read its own value at another customer.")
    if (link := Link(recorder.rule, attribute)) not in recording.links:
        recording.links.append(link)
    return Expression(node(op, *args, value=attribute))
