"""A route's choices are converted between indices and the names and values that users hold."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, product
from typing import Any

from vrpmodel.data.attributes import frozen, is_number
from vrpmodel.errors import InputError, UnsupportedError, brief, suggestion
from vrpmodel.language.nodes import ONE, Choice, Op, constant, node
from vrpmodel.model.choices import Taken
from vrpmodel.model.cycles import reachable
from vrpmodel.model.model import Model, Tour

MAX_TRIED = 20_000  # ways to make one route's choices


def taken_from(model: Model, given: Any, stops: int) -> Taken:
    """Convert a route's `choices` to value indices. `stops` counts the return too."""
    if not isinstance(given, Mapping):
        raise InputError(f'has choices {brief(given)}, which must be as in {{"Rule.name": [...]}}.')
    known = {choice.name: choice for choice in model.rules.choices}
    for name in given.keys() - known.keys():
        advice = suggestion(name, known) if known else "The problem has none."
        raise InputError(f"has the unknown choice {brief(name)}. {advice}")
    return tuple(
        None if given.get(name) is None else _indices(choice, given[name], stops)
        for name, choice in known.items()
    )


def named(model: Model, tour: Tour) -> dict[str, Any]:
    listed = (
        (choice, [choice.values[index] for index in indices])
        for choice, indices in zip(model.rules.choices, tour.choices, strict=True)
        if indices
    )
    return {choice.name: values[0] if choice.per_route else values for choice, values in listed}


def completions(model: Model, tour: Tour) -> Iterator[Tour]:
    """Yield the route with each way to make its open choices that may be feasible."""
    for taken in product(*_ways(model, tour)):
        yield tour._replace(choices=taken)


def require_choosable(model: Model, tour: Tour) -> None:
    rules, names = model.rules, ", ".join(choice.name for choice in model.rules.choices)
    terms = [term.node for term in (*rules.plan_requirements, *rules.plan_charges)]
    if rules.links or any(
        item.op in (Op.CHOICE, Op.ROUTE_CHOICE) for item in reachable(rules, terms, earlier=True)
    ):
        reason = "the best for one route depend on the others"
    elif math.prod(len([*islice(ways, MAX_TRIED + 1)]) for ways in _ways(model, tour)) > MAX_TRIED:
        reason = f"a route of {len(tour.stops)} stops has more than {MAX_TRIED:,} ways to make them"
    else:
        return
    raise UnsupportedError(
        f'The checker cannot find the cheapest choices: {reason}. Give each route its "choices" '
        f"({names}), or let a solver begin from the plan, with start=."
    )


def _open(model: Model, tour: Tour) -> Iterator[tuple[int, int]]:
    """Yield, for each choice, its number of values and how many times it is still to be made."""
    given = tour.choices or [None] * len(model.rules.choices)
    for choice, indices in zip(model.rules.choices, given, strict=True):
        length = 1 if choice.per_route else len(tour.stops) + model.rules.returns
        yield len(choice.values), length if indices is None else 0


def _ways(model: Model, tour: Tour) -> Iterator[Iterable[tuple[int, ...] | None]]:
    for number, (size, length) in enumerate(_open(model, tour)):
        choice = model.rules.choices[number]
        if not length:
            yield [tour.choices[number]]
        elif not choice.per_route and _is_made_once(model, choice):
            yield _at_most_once(size, length)
        else:
            yield product(range(size), repeat=length)


def _is_made_once(model: Model, choice: Choice) -> bool:
    """Whether a rule requires `route.total(choice != first value) <= 1`, as for a single break."""
    is_made = node(Op.NOT, node(Op.EQ, node(Op.CHOICE, value=choice), constant(choice.values[0])))
    once = node(Op.LE, node(Op.TOTAL, is_made, ONE), ONE)
    return any(term.node is once for term in model.rules.requirements)


def _at_most_once(size: int, length: int) -> Iterator[tuple[int, ...]]:
    yield (0,) * length
    for position, index in product(reversed(range(length)), range(1, size)):
        yield tuple(index if stop == position else 0 for stop in range(length))


def _indices(choice: Choice, given: Any, stops: int) -> tuple[int, ...]:
    values = frozen(given)
    if choice.per_route == isinstance(values, tuple) or (
        isinstance(values, tuple) and len(values) != stops
    ):
        wanted = "one value" if choice.per_route else f"a list of {stops}, one for each stop"
        raise InputError(f"has {brief(given)} for {choice.name}, which needs {wanted}.")
    return tuple(_index(choice, value) for value in ([values] if choice.per_route else values))


def _index(choice: Choice, value: Any) -> int:
    """Find the value among the choice's, to the 15 digits that a spreadsheet keeps."""
    if is_number(value):
        nearest = min(choice.values, key=lambda option: abs(option - value))
        if math.isclose(nearest, value, rel_tol=1e-14):
            return choice.values.index(nearest)
    offered = brief(list(choice.values))
    raise InputError(f"has {brief(value)} for {choice.name}, which is not among {offered}.")
