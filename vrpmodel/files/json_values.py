"""Attributes and constraints in JSON. A type that JSON lacks is an object with one of `TAGS`."""

import inspect
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from vrpmodel.data.attributes import PerPeriod, PerScenario, frozen
from vrpmodel.errors import InputError, VrpModelError, brief, suggestion
from vrpmodel.files.places import at
from vrpmodel.files.rules import BUILT_IN, Classes
from vrpmodel.language.constraint import Constraint, parameters_of

TAGS = {
    "per_period": "a list with a value for each period",
    "per_scenario": "a list with a value for each scenario",
    "number": '"inf" or "-inf"',
    "mapping": "a list of [key, value] pairs",
    "set": "a list of plain values",
    "array": "a list, or lists of equal length",
}
USER, STOCK = "user:", "builtin:"


def decoded(value: Any, rules: Classes | None = None) -> Any:
    """With `rules`, as in a constraint's parameters, an object with a "type" is a constraint."""
    if isinstance(value, list):
        return [decoded(item, rules) for item in value]
    if not isinstance(value, dict):
        return value
    if rules is not None and "type" in value:
        return decoded_constraint(value, rules)
    if len(value) != 1 or next(iter(value)) not in TAGS:
        return {key: decoded(item, rules) for key, item in value.items()}
    [(tag, content)] = value.items()
    content = decoded(content, rules)
    try:
        return _untagged(tag, content)
    except VrpModelError:
        raise
    except (TypeError, ValueError):
        raise InputError(f'"{tag}" takes {TAGS[tag]}, not {brief(content)}.') from None


def _untagged(tag: str, content: Any) -> Any:
    match tag, content:
        case "per_period", list():
            return PerPeriod(content)
        case "per_scenario", list():
            return PerScenario(content)
        case "number", "inf" | "-inf":
            return float(content)
        case "mapping", list():
            return {frozen(key): item for key, item in content}
        case "set", list():
            return set(frozen(content))
        case "array", list():
            return np.array(content)
    raise TypeError(tag)


def decoded_constraint(row: Any, rules: Classes) -> Constraint:
    if not isinstance(row, dict) or not isinstance(row.get("type"), str):
        raise InputError(
            f'A constraint is an object such as {{"type": "Capacity"}}, not {brief(row)}.'
        )
    kind = _class_named(row["type"], rules)
    parameters = {key: decoded(value, rules) for key, value in row.items() if key != "type"}
    _require_keywords(kind, parameters)
    try:
        return kind(**parameters)
    except VrpModelError:
        raise
    except Exception as error:  # a user's constructor may raise anything
        raise InputError(
            f"{kind.__name__} refuses its parameters. {type(error).__name__}: {error}"
        ) from error


class Encoder:
    """Encodes values, and remembers the user's classes so that each name means one class."""

    def __init__(self) -> None:
        self.users: dict[str, type[Constraint]] = {}

    def value(self, value: Any, *, is_parameter: bool = False) -> Any:
        # A rule may rely on a set's or an array's own operations, so it gets the same kind back.
        if isinstance(value, set | frozenset):
            return {"set": self.value(frozen(value))}
        if isinstance(value, np.ndarray) and value.ndim:
            return {"array": self.value(value.tolist())}
        if not isinstance(value, list | tuple | dict):
            value = frozen(value)
        if isinstance(value, float) and math.isinf(value):
            return {"number": str(value)}
        if value is None or (isinstance(value, str | int | float) and value == value):
            return value
        if isinstance(value, list | tuple):
            return [self.value(item, is_parameter=is_parameter) for item in value]
        if isinstance(value, PerPeriod):
            return {"per_period": self.value(value.values, is_parameter=is_parameter)}
        if isinstance(value, PerScenario):
            return {"per_scenario": self.value(value.values, is_parameter=is_parameter)}
        if isinstance(value, Constraint) and is_parameter:
            return self.constraint(value)
        if isinstance(value, dict):
            items = {k: self.value(item, is_parameter=is_parameter) for k, item in value.items()}
            if all(isinstance(key, str) and key not in ("type", *TAGS) for key in items):
                return items
            return {"mapping": [[self.value(key), item] for key, item in items.items()]}
        raise InputError(f"JSON cannot hold {brief(value)}. Use numbers, text, lists and mappings.")

    def constraints(self, constraints: Iterable[Constraint]) -> list[dict[str, Any]]:
        # A user's class may shadow a built-in that comes before it, so a first pass meets them all.
        listed = list(constraints)
        for constraint in listed:
            self.constraint(constraint)
        return [self.constraint(constraint) for constraint in listed]

    def constraint(self, constraint: Constraint) -> dict[str, Any]:
        kind, parameters = type(constraint), parameters_of(constraint)
        row: dict[str, Any] = {"type": self._name(kind)}
        keywords, takes_any = _keywords(kind)
        named = inspect.signature(kind.__init__).parameters
        for name, value in parameters.items():
            with at(f"parameter {brief(name)} of {kind.__name__}"):
                if name == "type":
                    raise InputError("A file keeps the class's name under that key. Rename it.")
                if name not in keywords and (name in named or not takes_any):
                    raise InputError("A file gives parameters by keyword. Make it one.")
                frozen(value)  # refuses a value that is nested without end
                row[name] = self.value(value, is_parameter=True)
        return row

    def _name(self, kind: type[Constraint]) -> str:
        name = kind.__name__
        if BUILT_IN.get(name) is kind:
            return STOCK + name if name in self.users else name
        if self.users.setdefault(name, kind) is not kind:
            raise InputError(f"Two constraint classes are named {name}. Rename one.")
        return USER + name


def _class_named(name: str, rules: Classes) -> type[Constraint]:
    known: Classes = {**BUILT_IN, **rules}
    if name.startswith((USER, STOCK)):
        known = rules if name.startswith(USER) else BUILT_IN
    bare = name.removeprefix(USER).removeprefix(STOCK)
    if bare in known:
        return known[bare]
    advice = suggestion(bare, known) if known else ""
    if not advice.startswith("Did"):
        advice += " Give a rule of your own with --rules FILE.py, or in Python with rules=[...]."
    raise InputError(f"There is no constraint {brief(name)}. {advice.strip()}")


def _keywords(kind: type[Constraint]) -> tuple[dict[str, inspect.Parameter], bool]:
    """Return the constructor's keyword parameters, and whether it takes any other keyword too."""
    _, *parameters = inspect.signature(kind.__init__).parameters.values()
    named = {p.name: p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    return named, any(p.kind is p.VAR_KEYWORD for p in parameters)


def _require_keywords(kind: type[Constraint], given: Mapping[str, Any]) -> None:
    keywords, takes_any = _keywords(kind)
    for name in given:
        if name not in keywords and not takes_any:
            advice = suggestion(name, keywords) if keywords else "It takes none."
            raise InputError(f"{kind.__name__} has no parameter {brief(name)}. {advice}")
    for name, parameter in keywords.items():
        if parameter.default is parameter.empty and name not in given:
            raise InputError(f'{kind.__name__} needs the parameter "{name}".')
