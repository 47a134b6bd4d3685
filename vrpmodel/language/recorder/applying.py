"""`route.apply` validates its arguments here, and records its function."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

from vrpmodel.errors import brief
from vrpmodel.language.expressions import Expression, Value
from vrpmodel.language.misuse import caller, misuse
from vrpmodel.language.nodes import Op, node
from vrpmodel.language.recorder.declaring import named, names_in_schedule
from vrpmodel.language.recorder.recorder import Recorder
from vrpmodel.language.route_functions import Output, Passed, RouteFunction
from vrpmodel.language.views import Attributes, Clock, Leg


def apply_to_route(
    recorder: Recorder, function: Any, values: Sequence[Any], at_least: Value, name: Any
) -> Expression:
    _require_callable(function, len(values))
    bound = recorder.on_route(at_least)
    if bound.at_each_stop:
        raise misuse(
            "`at_least` is one value for the route, such as a number, route.distance or "
            "route.total(...), and cannot read a stop."
        )
    arguments, args = list(values), []
    for position, value in enumerate(values):
        if isinstance(value, Expression):
            args.append(recorder.on_route(value))
            arguments[position] = Passed.AT_EACH_STOP if args[-1].at_each_stop else Passed.PER_ROUTE
        elif _holds_expressions(value):
            raise misuse(
                f"argument {position + 1} of the function holds expressions, which have no value "
                "until a route is known. Give each as an argument of its own, as in "
                "route.apply(function, route.stop.demand, route.vehicle.capacity)."
            )
    recorded = RouteFunction(function, arguments, recorder.rule, caller())
    result = node(Op.FUNCTION, bound, *args, value=Output(recorded))
    if name is not None:
        term = named(recorder.term(result), name)
        if term.part in names_in_schedule(recorder):
            raise misuse(f"{recorder.rule} has another value called {brief(name)}. Rename one.")
        recorder.recording.listed.append(term)
    return Expression(result)


def _require_callable(function: Any, count: int) -> None:
    if isinstance(function, Attributes) or not callable(function):
        raise misuse(
            "route.apply takes a function first, and then its arguments. Write "
            "route.apply(function, a, b), and do not call the function."
        )
    try:
        signature = inspect.signature(getattr(function, "py_func", function), follow_wrapped=False)
    except (TypeError, ValueError):  # some built-in functions have none
        return
    try:
        signature.bind(*range(count))
    except TypeError as error:
        raise misuse(
            f"the function takes {signature}, and route.apply gives it {count}: {error}."
        ) from None


def _holds_expressions(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any(map(_holds_expressions, value.values()))
    if isinstance(value, list | tuple):
        return any(map(_holds_expressions, value))
    is_route = isinstance(vars(type(value)).get("depot_departure"), property)
    return is_route or isinstance(value, Expression | Attributes | Clock | Leg)
