"""A deletion filter (Chinneck, 1991) finds a minimal set of rules and customers that conflict.

Nothing is taken out of the problem: a customer may be the only quick way to another, and a rule may
shape the clock. A customer is only allowed to go unserved, and a rule's requirements are only
lifted. Each of those can only add plans, so one pass leaves a minimal set.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vrpmodel.checker.plans import check_tours
from vrpmodel.diagnosis.calls import calls_advice, limits_calls
from vrpmodel.diagnosis.causes import plain_cause
from vrpmodel.diagnosis.delays import delaying_rules
from vrpmodel.diagnosis.wording import listed
from vrpmodel.errors import UnsupportedError, brief
from vrpmodel.language.nodes import ZERO
from vrpmodel.language.recording import Term
from vrpmodel.model.model import Model
from vrpmodel.solving.registry import run_solver
from vrpmodel.solving.run import Limits, Run

COUNTS = "the vehicle counts"  # no class has such a name
IN_A_ROW = "the limit facilities_in_a_row"  # likewise
MORE_IN_A_ROW = 3  # by how much that limit is raised to relax it


class Demands(NamedTuple):
    """These rules must be kept, and the requests with these first places must be served."""

    rules: tuple[str, ...]
    places: tuple[int, ...]

    @classmethod
    def of(cls, model: Model) -> "Demands":
        terms = (*model.rules.requirements, *model.rules.plan_requirements)
        rules = list(dict.fromkeys(term.rule for term in terms))
        if any(vehicle.get("count") is not None for vehicle in model.fleet):
            rules.append(COUNTS)
        if limits_calls(model):
            rules.append(IN_A_ROW)
        return cls(
            tuple(rules),
            tuple(first for first, *_ in model.groups if model.skip_prices[first] == math.inf),
        )

    def without(self, item: str | int) -> "Demands":
        return Demands(
            tuple(rule for rule in self.rules if rule != item),
            tuple(place for place in self.places if place != item),
        )


class Conflict(NamedTuple):
    """These demands are proven infeasible. If `is_minimal`, dropping any one allows a plan."""

    demands: Demands
    is_minimal: bool

    def delays(self, model: Model, run: Run, solver: str) -> list[str]:
        """Return the further rules that take part in the conflict by the time that they add."""

        def persists(faster: Model) -> bool:
            return has_plan(faster, run.part(run.remaining() / 2), solver) is not True

        return delaying_rules(relaxed(model, self.demands), self.demands.rules, persists)

    def sentence(self, model: Model, delays: Sequence[str] = ()) -> str:
        rules, places = (*delays, *self.demands.rules), self.demands.places
        groups = {first: " (or another of its group)" for first, *rest in model.groups if rest}
        ids = listed(
            brief(model.places[customer].id) + groups.get(customer, "")
            for place in places
            for customer in model.with_delivery(place)
        )
        several = sum(len(model.with_delivery(place)) for place in places) > 1
        doing = []
        if places:
            doing.append(f"serves customers {ids}" if several else f"serves customer {ids}")
        if rules:
            doing.append(f"keeps to {listed(rules)}")
        legs = " on the legs that are allowed" if any(model.barriers) else ""
        text = f"No plan{legs} {' and '.join(doing) or 'has a finite cost'}"
        if len(places) < len(model.groups):
            text += ", whichever other customers it serves"
        if IN_A_ROW not in rules and _raised_calls(model) < len(model.facilities):
            text += f", even with {_raised_calls(model)} facilities in a row"
        if self.is_minimal:
            text += ". Without any one of these demands, the rest of them can be met."
        else:
            text += ". Fewer of these may conflict too."
        pairing = model.rules.pairing
        if pairing and pairing.rule not in rules and model.delivery_of.keys() & places:
            text += f" By {pairing.rule}, a pair shares a route, the pickup first."
        return f"{text} {calls_advice(model)}" if IN_A_ROW in rules else text


def narrowed(model: Model, run: Run, solver: str) -> Conflict:
    """Find the conflict in a model that is known to have no plan."""
    demands, is_minimal = Demands.of(model), True
    # Customers come first, for lifting a rule makes a new shape to compile.
    items: list[str | int] = [*reversed(demands.places), *demands.rules]
    for item in items:
        fewer = demands.without(item)
        possible = has_plan(relaxed(model, fewer), run.part(run.remaining() / 2), solver)
        demands = fewer if possible is False else demands
        is_minimal &= possible is not None
    return Conflict(demands, is_minimal)


def has_plan(model: Model, run: Run, solver: str) -> bool | None:
    """Return whether a feasible plan exists, or None if the solver cannot tell in time."""
    if run.remaining() <= 0:
        return None
    if plain_cause(model):
        return False
    try:
        quiet = run.part(limits=Limits(), start=None, reports=False)
        outcome = run_solver(solver, model, quiet, warm_start=False)
    except UnsupportedError:
        return None
    if outcome.tours is not None and check_tours(model, outcome.tours).feasible:
        return True
    return False if outcome.bound == math.inf else None


def relaxed(model: Model, demands: Demands) -> Model:
    """Return a model with the same data, costs and clock, and only these demands."""
    prices = np.zeros(len(model.places))
    prices[[*range(model.n_depots), *model.facilities, *demands.places]] = math.inf
    lifted = copy.copy(model)
    vars(lifted).update(skip_prices=prices, barriers=model.barriers, leg_names=model.leg_names)
    lifted.max_calls = model.max_calls if IN_A_ROW in demands.rules else _raised_calls(model)
    lifted.rules = replace(
        model.rules,
        requirements=[t for t in model.rules.requirements if t.rule in demands.rules],
        plan_requirements=[t for t in model.rules.plan_requirements if t.rule in demands.rules],
        skipping=Term("left out", ZERO),
        ranking=None,
    )
    if COUNTS not in demands.rules:
        lifted.fleet = tuple(vehicle.__replace__(count=None) for vehicle in model.fleet)
    return lifted


def _raised_calls(model: Model) -> int:
    return max(model.max_calls, min(model.max_calls + MORE_IN_A_ROW, len(model.facilities)))
