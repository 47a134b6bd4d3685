"""This module finds the attributes that state a rule, and that no constraint reads."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from vrpmodel.constraints.catalogue import OF_PLACES, holding, meant_by
from vrpmodel.data import synonyms
from vrpmodel.data.attributes import COORDINATES, each_period
from vrpmodel.data.entities import Customer, Depot, Entity, Facility, Vehicle, attributes_of
from vrpmodel.data.ids import text_of
from vrpmodel.language.constraint import Constraint
from vrpmodel.model.audit.audit import nearly
from vrpmodel.model.audit.readers import (
    ALWAYS_READ,
    Kind,
    Read,
    entities_by_kind,
    looked_up_by,
    read_by,
    read_by_built_ins,
)
from vrpmodel.model.model import Model

Names = set[tuple[Kind, str]]  # attributes, each with the kind of its owner

PLURALS: dict[Kind, str] = {
    Customer: "customers",
    Vehicle: "vehicles",
    Facility: "facilities",
    Depot: "depots",
}
FLAGS = holding("flag")
TAKE_TEXT = (
    *holding("time of day", "windows", "id", "words"),
    *holding("duration", among=OF_PLACES),
)


class Objection(NamedTuple):
    """A reason not to solve or check a problem, and the word in `ignore` that withdraws it."""

    name: str
    message: str


def unread_attributes(model: Model, constraints: Sequence[Constraint]) -> Iterator[Objection]:
    """Yield an objection for each kind of owner and name, about the first owner that has it."""
    read = read_by(model.rules)
    given: Names = set()
    found: dict[tuple[Kind, str], tuple[Entity, str]] = {}
    for kind, entities in entities_by_kind(model.problem).items():
        in_use = (*ALWAYS_READ[kind], *read[kind])
        for entity in entities:
            for name in attributes_of(entity):
                given.add((kind, name))
                if name not in in_use and (kind, name) not in found:
                    meant = _meaning(model, kind, entity, name, in_use)
                    if meant is not None:
                        found[kind, name] = entity, meant
    if found:
        for pair in looked_up_by(model.problem, constraints):
            found.pop(pair, None)
    stated = {(kind, meant) for (kind, _), (_, meant) in found.items()}
    for (kind, name), (entity, meant) in found.items():
        fact = f'{entity} has "{name}", but no constraint reads it'
        if meant != name:
            fact += f'. Is "{meant}" meant? Then rename it'
        advice = _advice(kind, meant, read, stated, given, constraints)
        yield Objection(name, f"{fact}. {advice}".strip())


def _meaning(
    model: Model, kind: Kind, entity: Entity, name: str, in_use: tuple[str, ...]
) -> str | None:
    """Return the attribute that an unread one is or stands for, or None if it states no rule."""
    values = each_period(entity.get(name))
    if feature := synonyms.feature_named(name, of_vehicle=kind is Vehicle):
        return name if any(value not in feature.neutral for value in values) else None
    meant = name if name in _defaults()[kind] else _other_name(kind, entity, name, in_use)
    if meant is None or meant in COORDINATES:
        return None
    if meant == "end_depot":
        home = entity.get("depot", model.places[0].id)
        return meant if any(text_of(value) != text_of(home) for value in values) else None
    return meant if any(_states_a_rule(kind, meant, value) for value in values) else None


def _other_name(kind: Kind, entity: Entity, name: str, in_use: tuple[str, ...]) -> str | None:
    """Return the attribute behind another library's name, a typo, or another owner's name."""
    meant, is_plain_word = _candidate(name, in_use, of_vehicle=kind is Vehicle)
    if meant is None or meant == name:
        return meant
    if not all(_could_be(meant, value) for value in each_period(entity.get(name))):
        return None
    if not is_plain_word:
        return None if entity.get(meant) == entity.get(name) else meant
    is_wanted = meant in in_use or (meant == "windows" and "latest" in in_use)
    return meant if is_wanted and entity.get(meant) is None else None


@cache
def _candidate(name: str, in_use: tuple[str, ...], *, of_vehicle: bool) -> tuple[str | None, bool]:
    """Return what a name may stand for, and whether it is a word that has other meanings too."""
    known = {attribute for owner in PLURALS for attribute in _defaults()[owner]}
    meant = meant_by(name, of_vehicle=of_vehicle)
    if meant in known:
        return meant, synonyms.is_plain_word(name)
    if same_letters := [k for k in known if synonyms.key(k) == synonyms.key(name)]:
        return same_letters[0], False
    if meant := nearly(name, tuple(attribute for attribute in in_use if attribute in known)):
        return meant, True
    meant = meant_by(name, of_vehicle=not of_vehicle)
    return (meant if meant in known and not synonyms.is_plain_word(name) else None), False


def _could_be(meant: str, value: Any) -> bool:
    """Whether the value suits the attribute: `open=True` is no time, `number="AB-12"` no count."""
    if isinstance(value, bool):
        return meant in FLAGS
    return not isinstance(value, str) or meant in TAKE_TEXT


@cache
def _defaults() -> Read:
    """Return, for each kind of owner, the attributes that have a meaning, with their defaults."""
    defaults: Read = {kind: {} for kind in ALWAYS_READ}
    for read, kind in product((*read_by_built_ins().values(), ALWAYS_READ), defaults):
        for name, default in read[kind].items():
            if defaults[kind].get(name) is None:
                defaults[kind][name] = default
    return defaults


def _states_a_rule(kind: Kind, name: str, value: Any) -> bool:
    """A demand of 0 or an infinite limit is as good as none. A limit or a prize of 0 is not."""
    if not isinstance(value, int | float):
        return not isinstance(value, str | tuple) or bool(value)
    if name not in _defaults()[kind]:
        return value not in (0, math.inf)
    default = _defaults()[kind][name]
    if default is None:
        is_limit = kind is Vehicle and not name.endswith("_cost")
        default = math.inf if is_limit else 0
    return bool(value != default)


def _advice(
    kind: Kind, name: str, read: Read, stated: Names, given: Names, present: Sequence[Constraint]
) -> str:
    if feature := synonyms.feature_named(name, of_vehicle=kind is Vehicle):
        return feature.advice
    if name in ALWAYS_READ[kind] or name in read[kind]:
        return ""
    owner = next(other for other in (kind, *PLURALS) if name in _defaults()[other])
    steps = []
    if owner is not kind:
        steps.append(f'"{name}" is an attribute of {PLURALS[owner]}.')
        if owner is Facility:
            steps.append("Give it to a vm.Facility at the same spot.")
    if name not in ALWAYS_READ[owner] and name not in read[owner]:
        calls = _readers(owner, name, stated, given)
        if calls[0] not in [f"{type(constraint).__name__}()" for constraint in present]:
            choice = " or ".join(calls) if len(calls) == 2 else calls[0]
            steps.append(f"Add the constraint {choice}.")
    return " ".join(steps)


def _readers(kind: Kind, name: str, stated: Names, given: Names) -> list[str]:
    """Return the built-ins that read this attribute, with the best fit to the other data first."""

    def misfit(call: str) -> tuple[int, bool, int, int]:
        read = read_by_built_ins()[call]
        pairs = {(owner, attribute) for owner in read for attribute in read[owner]}
        absent = {attribute for _, attribute in pairs} - {a for _, a in given | stated}
        return -len(pairs & stated), not call.lower().startswith(name), len(absent), len(call)

    calls = [call for call, read in read_by_built_ins().items() if name in read[kind]]
    return sorted(calls, key=misfit)
