"""This module encodes a route's choices as numbers, and substitutes choices in expressions.

Compiled code holds a route with its choices in one array of *codes*. From the lowest bits up, a
code has the place, the stop's combination, that of the return, that of the route, and a bit that
tells it from a plain place. The return's is read from the last stop, and the route's from the
first.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from vrpmodel.language.nodes import Choice, Node, Op, constant, node, walk
from vrpmodel.language.recording import Recording
from vrpmodel.model.tables import applied

STOP_SHIFT, RETURN_SHIFT, ROUTE_SHIFT = 12, 18, 24
PLACE_BITS, COMBINATION_BITS = 2**STOP_SHIFT - 1, 63
CODED = 2**30

# By choice: the positions among its values, at each stop or once; None where they are left open.
Taken = tuple[tuple[int, ...] | None, ...]


def place_mask(rules: Recording) -> int:
    """Return the mask for which `stop & mask` is a place, with choices or without."""
    return PLACE_BITS if rules.choices else -1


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


def encoded(rules: Recording, places: Sequence[int], taken: Taken) -> list[int]:
    if not rules.choices:
        return list(places)
    (*at_stops, at_end), of_route = combinations_in(rules, taken, len(places) + 1)
    shared = CODED | of_route << ROUTE_SHIFT | at_end << RETURN_SHIFT
    return [
        shared | combination << STOP_SHIFT | place
        for place, combination in zip(places, at_stops, strict=True)
    ]


def decoded(rules: Recording, codes: Sequence[int]) -> tuple[tuple[int, ...], Taken]:
    if not (rules.choices and codes and codes[0] & CODED):
        return tuple(codes), ()
    at_stops = [code >> STOP_SHIFT & COMBINATION_BITS for code in codes]
    if rules.returns:
        at_stops.append(codes[-1] >> RETURN_SHIFT & COMBINATION_BITS)
    taken = taken_in(rules, at_stops, codes[0] >> ROUTE_SHIFT & COMBINATION_BITS)
    return tuple(code & PLACE_BITS for code in codes), taken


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
