"""This module finds which of the rules that add time make a limit on time infeasible."""

import copy
import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from vrpmodel.language.nodes import Op, constant, is_customer, node
from vrpmodel.language.recording import Term
from vrpmodel.lowering.shapes import releases_in
from vrpmodel.model.model import Model


def delaying_rules(
    model: Model, blamed: Collection[str], is_infeasible: Callable[[Model], bool]
) -> list[str]:
    """Return the rules, besides those `blamed`, whose added times the infeasibility depends on."""
    culprits = []
    for rule in dict.fromkeys(term.rule for term in model.rules.shapers()):
        if rule in blamed:
            continue
        if is_infeasible(faster := _without_times_of(model, rule)):
            model = faster
        else:
            culprits.append(rule)
    return culprits


def with_releases_as_waits(model: Model) -> Model:
    """Add to the model the implied rule that no customer is served before its release time."""
    if not (releases := releases_in(model.rules)):
        return model
    rule, time, ends_trip = releases
    applies = node(Op.AND, is_customer(), node(Op.NOT, ends_trip))
    wait = Term(rule, node(Op.WHERE, applies, time, constant(-math.inf)))
    return _with_rules(model, waits=[*model.rules.waits, wait])


def _without_times_of(model: Model, rule: str) -> Model:
    rules = model.rules
    changes: dict[str, Any] = {
        name: [term for term in getattr(rules, name) if term.rule != rule]
        for name in ("waits", "stays", "holds", "openings")
    }
    if rules.travel and rules.travel.rule == rule:
        changes.update(travel=None, speeds=None)
    return _with_rules(model, **changes)


def _with_rules(model: Model, **changes: Any) -> Model:
    changed = copy.copy(model)
    vars(changed).update(max_calls=model.max_calls, barriers=model.barriers)
    # These follow from the rules that shape the clock.
    for name in ("opening", "epoch", "linked_waits"):
        vars(changed).pop(name, None)
    changed.rules = replace(model.rules, **changes)
    return changed
