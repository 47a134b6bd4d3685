"""The `FUNCTION` nodes of a program are grouped here into calls, and their results numbered."""

import math
from typing import NamedTuple

from vrpmodel.language.nodes import Node, constant
from vrpmodel.language.route_functions import RouteFunction
from vrpmodel.lowering.program import Program, slots_read


class Call(NamedTuple):
    """One call of a function on a route, which gives a result for each of its outputs."""

    function: RouteFunction
    args: tuple[Node, ...]
    at_least: list[Node]  # by output
    first: int  # the number of its first result, among those of all calls
    delay: int  # how many passes over the route come before the one that gives its arguments


def calls_in(program: Program) -> tuple[list[Call], dict[Node, int]]:
    """Return the calls in an order in which they can be made, and the number of each result."""
    grouped: dict[tuple[RouteFunction, tuple[Node, ...]], list[Node]] = {}
    for item in program.functions:
        grouped.setdefault((item.value.function, item.args[1:]), []).append(item)
    calls, numbers, first = [], {}, 0
    for (function, args), items in grouped.items():
        at_least = [constant(-math.inf)] * function.outputs
        for item in items:
            at_least[item.value.number], numbers[item] = item.args[0], first + item.value.number
        delay = max((program.delays[n] for item in items for n in slots_read(item)), default=0)
        calls.append(Call(function, args, at_least, first, delay))
        first += function.outputs
    return calls, numbers
