"""A constraint's parameters are noted when it is made, so that it can be copied and compared."""

import copy
import inspect
from abc import ABCMeta
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np


class Kept(NamedTuple):
    """Stands for an argument that the constructor kept unchanged, in this attribute."""

    attribute: str


class NotingArguments(ABCMeta):
    """This metaclass stores the constructor's arguments in each instance."""

    def __call__(cls, /, *args: Any, **kwargs: Any) -> Any:
        instance = super().__call__(*args, **kwargs)
        arguments = _by_name(inspect.signature(instance.__init__), args, kwargs)
        vars(instance)["_given"] = {k: _noted(instance, k, v) for k, v in arguments.items()}
        return instance

    @property
    def __signature__(cls) -> inspect.Signature:
        """Without this, `help` would show the arguments of `__call__`."""
        signature = inspect.signature(cls.__init__)  # type: ignore[misc]
        return signature.replace(parameters=list(signature.parameters.values())[1:])


def copied(value: Any) -> Any:
    """Return a deep copy, sharing what cannot be copied, such as an open file."""
    try:
        return copy.deepcopy(value)
    except (TypeError, copy.Error):
        if isinstance(type(value), NotingArguments):
            shallow = copy.copy(value)
            vars(shallow).update({name: copied(part) for name, part in vars(value).items()})
            return shallow
        return value


def same(a: Any, b: Any) -> bool:
    """Test equality, also of arrays, without telling a list from a tuple or an array."""
    if a is b:
        return True
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(same, a, b))
    if isinstance(type(a), NotingArguments):
        return type(a) is type(b) and same(parameters_of(a), parameters_of(b))
    try:
        if hasattr(a, "__array__") or hasattr(b, "__array__"):
            return bool(np.array_equal(a, b))
        return bool(a == b)
    except ValueError:  # an object that compares the arrays inside it
        return False


def parameters_of(constraint: Any) -> dict[str, Any]:
    """Return the keyword arguments that would make this constraint again, defaults included."""
    return {
        name: getattr(constraint, value.attribute) if isinstance(value, Kept) else value
        for name, value in constraint._given.items()
    }


def _by_name(signature: inspect.Signature, args: Any, kwargs: Any) -> dict[str, Any]:
    bound = signature.bind(*args, **kwargs)
    bound.apply_defaults()
    arguments: dict[str, Any] = {}
    for name, value in bound.arguments.items():
        gathers_keywords = signature.parameters[name].kind is inspect.Parameter.VAR_KEYWORD
        arguments.update(value if gathers_keywords else {name: value})
    return arguments


def _noted(instance: Any, name: str, value: Any) -> Any:
    """Return a reference to the attribute that holds the argument, or else a copy of it.

    With a reference, the parameter follows later edits of the attribute, as the rule does.
    """
    field = getattr(instance, "__dataclass_fields__", {}).get(name)
    if field and callable(field.default_factory) and type(value).__module__ == "dataclasses":
        return Kept(name) if not hasattr(instance, "__post_init__") else field.default_factory()
    for attribute in (name, f"_{name}"):
        if hasattr(instance, attribute) and same(getattr(instance, attribute), value):
            return Kept(attribute)
    return copied(value)
