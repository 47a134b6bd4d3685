"""`Problem.with_scenarios` draws its scenarios here."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.data.attributes import PerScenario
from vrpmodel.data.entities import Customer, attributes_of
from vrpmodel.data.scalars import is_missing
from vrpmodel.errors import InputError, VrpModelError, brief
from vrpmodel.model.audit.audit import nearly

Draw = Callable[[Any, np.random.Generator], Any]


def with_draws(
    customers: Sequence[Customer], draws: Mapping[str, Draw], count: int, rng: np.random.Generator
) -> list[Customer]:
    """Give each customer `count` draws of each attribute. Where all are None, it keeps its own."""
    drawn: list[dict[str, PerScenario]] = [{} for _ in customers]
    present = tuple(dict.fromkeys(name for c in customers for name in attributes_of(c)))
    misspellable = tuple(name for name in present if name in Customer.KNOWN)
    for name, draw in draws.items():
        if name == "id":
            raise InputError("An id is no attribute, and is the same in every scenario.")
        if name not in present and (meant := nearly(name, misspellable)):
            raise InputError(f'No customer has "{name}". Did you mean "{meant}"?')
        for customer, attributes in zip(customers, drawn, strict=True):
            values = _drawn(name, draw, [customer] * count, rng)
            if not all(map(is_missing, values)):
                attributes[name] = _per_scenario(f"{name} of {customer}", values)
    return [c.__replace__(**attributes) for c, attributes in zip(customers, drawn, strict=True)]


def drawn_durations(
    matrix: Floats, draw: Draw, count: int, rng: np.random.Generator
) -> PerScenario:
    """Each draw gets its own copy of the matrix, which it may change."""
    copies = (matrix.copy() for _ in range(count))
    return _per_scenario("duration", _drawn("duration", draw, copies, rng))


def _drawn(name: str, draw: Draw, subjects: Iterable[Any], rng: np.random.Generator) -> list[Any]:
    first = "matrix" if name == "duration" else "customer"
    if not callable(draw):
        raise InputError(
            f"{name} is {brief(draw)}, but must be a function: {name}=lambda {first}, rng: ..."
        )
    values = []
    try:
        for subject in subjects:
            values.append(draw(subject, rng))
    except (AttributeError, ArithmeticError, LookupError, TypeError, ValueError) as error:
        on = "the matrix" if name == "duration" else subject
        raise InputError(
            f"The function for {name}, which takes ({first}, rng), fails on {on}: {error!r}"
        ) from error
    return values


def _per_scenario(subject: str, values: list[Any]) -> PerScenario:
    try:
        return PerScenario(values)
    except VrpModelError as error:
        raise InputError(f"The draws for the {subject} are incomplete. {error}") from None
