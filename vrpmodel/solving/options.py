"""Holding a solver's options against its signature."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, Literal, get_args, get_origin

from vrpmodel.data.arguments import MAX_INTEGER, require
from vrpmodel.data.attributes import FINITE, Domain, frozen, is_whole
from vrpmodel.errors import InputError, brief, suggestion
from vrpmodel.solving.run import Solver

STOPPING_OPTIONS = ("evaluations", "stall", "target")
DOMAINS = {
    bool: Domain("true or false", lambda v: v in (True, False)),
    int: Domain("a whole number", lambda v: is_whole(v) and abs(v) <= MAX_INTEGER),
    float: Domain("a number", FINITE.admits),
}


def validated(name: object, solver: Solver, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, held against the solver's keyword-only arguments and their annotations."""
    parameters = inspect.signature(solver, eval_str=True).parameters.values()
    kinds = {name: option.annotation for name, option in options_of(solver).items()}
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters)
    for key in options:
        if key not in kinds and not takes_any:
            advice = suggestion(key, [*kinds, *STOPPING_OPTIONS])
            raise InputError(f"The solver {name} has no option {brief(key)}. {advice}")
    for p in parameters:
        if p.kind is p.KEYWORD_ONLY and p.default is p.empty and p.name not in options:
            raise InputError(f"The solver {name} needs the option {p.name}.")
    return {key: _as_kind(key, value, kinds.get(key)) for key, value in options.items()}


def require_between(name: str, value: float, low: float, high: float = float("inf")) -> None:
    """For a solver's own check of an option."""
    if not low <= value <= high:
        allowed = f"from {low:g} to {high:g}" if high < float("inf") else f"{low:g} or more"
        raise InputError(f"{name} is {brief(value)}, but must be {allowed}.")


def takes_function(kind: Any) -> bool:
    """Whether an option with this annotation may be a function."""
    return any((get_origin(part) or part) is Callable for part in (kind, *get_args(kind)))


def options_of(solver: Solver) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(solver, eval_str=True).parameters.values()
    return {p.name: p for p in parameters if p.kind is p.KEYWORD_ONLY}


def with_defaults(solver: Solver, options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: option.default for name, option in options_of(solver).items()} | dict(options)


def _as_function(key: str, value: Any, kind: Any) -> Any:
    """Or the name of a built-in one."""
    names = [n for part in get_args(kind) if get_origin(part) is Literal for n in get_args(part)]
    if callable(value) or (isinstance(value, str) and value in names):
        return value
    others = f"one of {', '.join(names)}, or " if names else ""
    raise InputError(f"The option {key} is {brief(value)}, but must be {others}a function.")


def _as_kind(key: str, value: Any, kind: Any) -> Any:
    choices = get_args(kind)
    if type(None) in choices and len(choices) == 2:
        return None if value is None else _as_kind(key, value, choices[0])
    if takes_function(kind):
        return _as_function(key, value, kind)
    if get_origin(kind) is Literal:
        wording = "one of " + ", ".join(map(str, choices))
        require(f"The option {key}", value, Domain(wording, lambda v: v in choices))
        return choices[choices.index(frozen(value))]
    if kind in (bool, int, float):
        require(f"The option {key}", value, DOMAINS[kind])
        return kind(frozen(value))
    return value
