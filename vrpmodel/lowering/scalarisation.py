"""Models in which the weights of objectives and the limits on them are *parameters*.

A parameter is an attribute of the vehicles that no data has. Its default stands in for it during
the analysis, and `codegen/parameters.py` sets it in compiled rules, without compiling again.
A weight multiplies the mean over any scenarios, because their code has no parameters.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vrpmodel.errors import UnsupportedError
from vrpmodel.language.nodes import ZERO, Attribute, Node, Op, node
from vrpmodel.language.recording import COST, Term
from vrpmodel.model.departure import refuse_unchoosable
from vrpmodel.model.model import Model
from vrpmodel.model.objectives import as_charges, mean_objective_term

LIMIT = "the limit on an objective"  # the rule of the requirements that are added here
LOOSE = 1e15  # The analysis concludes nothing from so high a limit.


def weight_of(name: str) -> Node:
    return node(Op.VEHICLE, value=Attribute(f"the weight of the objective {name}", 1.0))


def limit_of(name: str) -> Node:
    return node(Op.VEHICLE, value=Attribute(f"the limit on the objective {name}", LOOSE))


def selector_of(name: str) -> Node:
    return node(Op.VEHICLE, value=Attribute(f"whether the objective {name} is wanted", 1.0))


def is_route_maximum(model: Model, name: str) -> bool:
    """Whether an objective is a maximum over the routes that each route can be held to alone."""
    if name == COST or (term := mean_objective_term(model, name)).node.op is not Op.PLAN_PEAK:
        return False
    return _can_choose_departures(model, [term._replace(node=term.node.args[0])])


def scalarised(model: Model, names: Sequence[str], *, limits_across_routes: bool) -> Model:
    """Return a copy whose cost is the model's own plus a weighted sum of the other objectives.

    A maximum over the routes gets no weight but a limit, which is a requirement of each route.
    With `limits_across_routes`, the other objectives but cost get a limit too.
    """
    rules = model.rules
    charges, requirements = list(rules.charges), list(rules.requirements)
    plan_charges: list[Term] = []
    plan_limits: list[Term] = []
    for name in (name for name in names if name != COST):
        term, weight, limit = mean_objective_term(model, name), weight_of(name), limit_of(name)
        if is_route_maximum(model, name):
            requirements.append(Term(LIMIT, node(Op.LE, term.node.args[0], limit)))
            continue
        on_routes, on_plan = as_charges(term, weight)
        if not _can_choose_departures(model, on_routes):
            on_routes, on_plan = [], [Term(term.rule, node(Op.MUL, weight, term.node))]
        charges += on_routes
        plan_charges += on_plan
        if limits_across_routes:
            plan_limits.append(Term(LIMIT, node(Op.LE, term.node, limit)))
    return _with_rules(
        model,
        charges=charges,
        requirements=requirements,
        plan_charges=[*rules.plan_charges, *plan_charges],
        plan_requirements=[*rules.plan_requirements, *plan_limits],
        objectives=[*plan_charges, *plan_limits],  # They are read at the routes' best departures.
    )


def measuring(model: Model, names: Sequence[str]) -> Model:
    """Return a copy whose charges across routes are the objective, or the cost, that is selected.

    That cost is without the prices of skipping. Free times are the best ones under the weights
    and limits of `scalarised`, and here a maximum's weight applies to each route, to break ties.
    """
    without_skipping = copy.copy(model)
    without_skipping.skip_prices = np.full(len(model.places), math.inf)
    selected = []
    for name in dict.fromkeys([*names, COST]):
        term = mean_objective_term(without_skipping, name)
        selected.append(term._replace(node=node(Op.WHERE, selector_of(name), term.node, ZERO)))
    if not (model.rules.free_departure or model.rules.free_waiting):
        return _with_rules(model, plan_charges=selected, objectives=selected)
    weighted = scalarised(model, names, limits_across_routes=False).rules
    maxima = (mean_objective_term(model, name) for name in names if is_route_maximum(model, name))
    ties = [Term(t.rule, node(Op.MUL, weight_of(t.name), t.node.args[0])) for t in maxima]
    return _with_rules(
        model,
        charges=[*weighted.charges, *ties],
        requirements=weighted.requirements,
        plan_charges=selected,
        objectives=selected,
    )


def _with_rules(model: Model, **fields: list[Term]) -> Model:
    changed = copy.copy(model)
    changed.max_calls = model.max_calls  # The added requirements must not change it.
    changed.rules = replace(model.rules, **fields)  # type: ignore[arg-type]
    return changed


def _can_choose_departures(model: Model, charges: list[Term]) -> bool:
    try:
        refuse_unchoosable(replace(model.rules, charges=charges))
    except UnsupportedError:
        return False
    return True
