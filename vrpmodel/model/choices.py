"""This module converts a route's choices to and from visits, and puts choices into expressions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from vrpmodel.language.nodes import Choice, Node, Op, constant, node, walk
from vrpmodel.language.recording import Recording
from vrpmodel.model.tables import applied
from vrpmodel.model.visits import (
    AT_RETURN,
    AT_STOP,
    OF_ROUTE,
    Place,
    Visit,
    combination_of,
    holds_choices,
    place_of,
    visit_to,
)

# By choice: the positions among its values, at each stop or once; None where they are left open.
Taken = tuple[tuple[int, ...] | None, ...]


def taken_in(rules: Recording, at_stops: Sequence[int], of_route: int) -> Taken:
    """Decode the combinations at the stops and of the route into each choice's value indices."""
    return tuple(
        tuple(map(choice.index_in, [of_route] if choice.per_route else at_stops))
        for choice in rules.choices
    )


def combinations_in(rules: Recording, taken: Taken, stops: int) -> tuple[list[int], int]:
    """Return the combination at each stop and that of the route.

    An open choice counts as its first value.
    """
    at_stops, of_route = [0] * stops, 0
    for choice, indices in zip(rules.choices, taken, strict=False):
        for position, index in enumerate((indices or ())[:stops]):
            if choice.per_route:
                of_route += index * choice.stride
            else:
                at_stops[position] += index * choice.stride
    return at_stops, of_route


def encoded(rules: Recording, places: Sequence[Place], taken: Taken) -> list[Visit]:
    if not rules.choices:
        return list(places)
    (*at_stops, at_return), of_route = combinations_in(rules, taken, len(places) + 1)
    return [
        visit_to(place, at_stop, at_return, of_route)
        for place, at_stop in zip(places, at_stops, strict=True)
    ]


def decoded(rules: Recording, visits: Sequence[Visit]) -> tuple[tuple[Place, ...], Taken]:
    if not (rules.choices and visits and holds_choices(visits[0])):
        return tuple(visits), ()
    at_stops = [combination_of(visit, AT_STOP) for visit in visits]
    if rules.returns:
        at_stops.append(combination_of(visits[-1], AT_RETURN))
    taken = taken_in(rules, at_stops, combination_of(visits[0], OF_ROUTE))
    return tuple(place_of(visit, has_choices=True) for visit in visits), taken


def choices_read(item: Node) -> list[Choice]:
    return [part.value for part in walk([item]) if part.op in (Op.CHOICE, Op.ROUTE_CHOICE)]


def static_cases(local: Node) -> Iterator[Node]:
    """Yield a static copy of the node for each way to make the choices that it reads."""
    read = choices_read(local)
    for values in product(*(choice.values for choice in read)):
        yield with_choices(local, dict(zip(read, values, strict=True)))


def with_choices(local: Node, values: Mapping[Choice, float]) -> Node:
    copies: dict[Node, Node] = {}
    for item in walk([local], lambda part: not part.is_static):
        if item.is_static:
            copies[item] = item
        elif not item.args:
            copies[item] = constant(values[item.value])
        elif item.op is Op.APPLY:
            copies[item] = _applied_to(item, values, copies)
        else:
            copies[item] = node(item.op, *(copies[arg] for arg in item.args), value=item.value)
    return copies[local]


class _Bound(NamedTuple):
    """A function with some arguments given. A choice's value stays an int if it is one."""

    function: Callable[..., Any]
    given: tuple[float | None, ...]

    def __call__(self, *others: Any) -> float:
        rest = iter(others)
        return applied(
            self.function, *(next(rest) if value is None else value for value in self.given)
        )


def _applied_to(item: Node, values: Mapping[Choice, float], copies: Mapping[Node, Node]) -> Node:
    given = [None if arg.args or arg.is_static else values[arg.value] for arg in item.args]
    others = [copies[arg] for arg, value in zip(item.args, given, strict=True) if value is None]
    function = _Bound(item.value, tuple(given))
    return node(Op.APPLY, *others, value=function) if others else constant(function())
