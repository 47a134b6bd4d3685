"""These functions add the variables of a rule, its states and choices, to the recording."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, count, islice
from typing import Any

import numpy as np

from vrpmodel.data.attributes import FINITE, frozen
from vrpmodel.errors import brief
from vrpmodel.language.expressions import Expression, State, Value
from vrpmodel.language.misuse import misuse
from vrpmodel.language.nodes import Choice, Op, Reads, node
from vrpmodel.language.recorder.recorder import Recorder
from vrpmodel.language.recording import Carried, Term

MAX_COMBINATIONS = 64  # at a stop, and again for a route


def carry(
    recorder: Recorder,
    starts: Sequence[Value],
    step: Callable[..., Any],
    names: Sequence[str | None],
) -> tuple[State, ...]:
    states = recorder.recording.states
    firsts = [recorder.term(recorder.on_route(_one_number(start))) for start in starts]
    if any(first.node.at_each_stop for first in firsts):
        raise misuse(
            "a state's `start` is one value for the route, such as a number, "
            "route.vehicle.NAME or route.total(...), and cannot read a stop."
        )
    new = tuple(State(len(states) + number) for number in range(len(starts)))
    recorder.in_step = True
    try:
        values = step(*(state.before for state in new))
        if not isinstance(values, tuple | list) or len(values) != len(new):
            raise misuse(f"`step` must return a tuple of {len(new)} values, one for each state.")
        steps = [recorder.on_route(_one_number(value)) for value in values]
    finally:
        recorder.in_step = False
    if any(stepped.reads & Reads.ROUTE for stepped in steps):
        raise misuse(
            "`step` cannot read a value of the whole route (total, peak, last, distance, "
            "duration, or route.apply). Give it as the state's `start`, or use it in require "
            "or charge."
        )
    for first, stepped, name in zip(firsts, steps, names, strict=True):
        label, taken = (
            f"{recorder.rule}.{name}" if name else recorder.rule,
            names_in_schedule(recorder),
        )
        numbered = (f"{label}.{number}" for number in count(2))
        label = next(free for free in chain([label], numbered) if free not in taken)
        states.append(Carried(recorder.rule, label, first.node, stepped, first.source))
    return new


def choose(recorder: Recorder, given: Any, name: Any, per_route: bool) -> Expression:
    recording, values = recorder.recording, _values(given)
    if recorder.in_step:
        raise misuse("declare the choice before route.state, and read it in `step`.")
    if not isinstance(name, str) or not name:
        raise misuse(f'a choice\'s `name` is text, such as "speed", not {brief(name)}.')
    if (label := f"{recorder.rule}.{name}") in names_in_schedule(recorder):
        raise misuse(f"{recorder.rule} has a choice or a state called {brief(name)}. Rename one.")
    stride = recording.combinations(per_route=per_route)
    if stride * len(values) > MAX_COMBINATIONS:
        raise misuse(
            f"the choices {'for a route' if per_route else 'at a stop'} would have more than "
            f"{MAX_COMBINATIONS} combinations, over all rules. Offer fewer values."
        )
    recording.choices.append(Choice(recorder.rule, label, values, per_route, stride))
    op = Op.ROUTE_CHOICE if per_route else Op.CHOICE
    return Expression(node(op, value=recording.choices[-1]))


def named(term: Term, name: Any) -> Term:
    """Return a charge or an objective with the name that the user gave it, if any."""
    if name is not None and not (isinstance(name, str) and name.strip()):
        raise misuse(f'a name is text, such as "fuel", not {brief(name)}.')
    return term._replace(name=name or "")


def _values(given: Any) -> tuple[float, ...]:
    if isinstance(given, Expression | str | Mapping) or not isinstance(given, Iterable):
        raise misuse(f"route.choice takes a list of plain numbers, not {brief(given)}.")
    values = [frozen(value) for value in islice(given, 1000)]
    if not values:
        raise misuse("route.choice needs at least one value.")
    for value in values:
        if isinstance(value, Expression) or not (isinstance(value, bool) or FINITE.admits(value)):
            raise misuse(
                f"a choice is among plain, finite numbers, and one is {brief(value)}. For data or "
                "text, choose a number, and use it in vm.where or vm.apply."
            )
    plain = (int(value) if isinstance(value, bool) else value for value in values)
    return tuple(dict.fromkeys(sorted(plain) if isinstance(given, set | frozenset) else plain))


def names_in_schedule(recorder: Recorder) -> set[str]:
    recording = recorder.recording
    return {
        *(state.name for state in recording.states),
        *(choice.name for choice in recording.choices),
        *(term.part for term in recording.listed),
    }


def _one_number(value: Value) -> Value:
    if isinstance(value, tuple | list | set | Mapping) or (
        isinstance(value, np.ndarray) and value.ndim
    ):
        raise misuse(
            f"a state is one number, not a {type(value).__name__}. For several that depend on each "
            "other, write route.states((a, b), lambda a, b: (..., ...)); else one route.state each."
        )
    return value
