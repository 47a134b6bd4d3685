"""A plan's named objectives, and the models that minimise or limit them.

A solver only ever minimises a model's cost. Any other objective reaches it as a copy of the model,
in which that objective is the cost or has a limit. Check the plans of a copy on the original.
"""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from vrpmodel.errors import InputError, UnsupportedError, brief, suggestion
from vrpmodel.language.nodes import (
    ONE,
    ZERO,
    Attribute,
    Node,
    Op,
    combine,
    constant,
    is_customer,
    node,
)
from vrpmodel.language.recording import BUILT_IN_OBJECTIVES, COST, ROUTES, Ranking, Term
from vrpmodel.model.model import Model
from vrpmodel.model.scenarios.uncertainty import Uncertain

_LARGEST_CHARGE = 1e300
_DISTANCE = node(Op.TOTAL, node(Op.LEG, value="distance"), ONE)
_EXPRESSIONS = {
    ROUTES: node(Op.PLAN_TOTAL, ONE),
    "distance": node(Op.PLAN_TOTAL, _DISTANCE),
    "makespan": node(Op.PLAN_PEAK, node(Op.DURATION)),
}


def objective_names(model: Model) -> tuple[str, ...]:
    return (*BUILT_IN_OBJECTIVES, *(term.name for term in model.rules.objectives))


def chosen_objectives(model: Model, given: object, at_least: int = 1) -> tuple[str, ...]:
    """Return a user's list of objectives, or raise if it is not one of distinct, known names."""
    known = objective_names(model)
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping | set | frozenset)
    names = tuple(given) if is_list and isinstance(given, Iterable) else ()
    for position, name in enumerate(names):
        if not isinstance(name, str) or name not in known:
            raise InputError(
                f"There is no objective {brief(name)}. {suggestion(name, known)} "
                "A constraint adds one with plan.objective(name, value)."
            )
        if name in names[:position]:
            raise InputError(f"The objective {brief(name)} is named twice. Keep one.")
    if len(names) < at_least:
        raise InputError(
            f"objectives is {brief(given)}, but must be a list of {at_least} or more names, "
            f"from {', '.join(known)}."
        )
    return tuple(map(str, names))


def objective_term(model: Model, name: str) -> Term:
    """Return an objective as an expression of the plan, with the rule that declared it."""
    if name in BUILT_IN_OBJECTIVES:
        expression = _cost(model) if name == COST else _EXPRESSIONS[name]
        return Term(f"the objective {name}", expression, name=name)
    return next(term for term in model.rules.objectives if term.name == name)


def mean_objective_term(model: Model, name: str) -> Term:
    """As `objective_term`, but a value that differs between scenarios gives way to its mean."""
    term = objective_term(model, name)
    is_uncertain = term.node in Uncertain(model)
    return term._replace(node=node(Op.PLAN_EXPECTED, term.node)) if is_uncertain else term


def ranked_by(model: Model, *objectives: str) -> Model:
    """Return a copy whose plans rank by these objectives, in this order, and then by cost."""
    ranked = _copy_of(model)
    ranking = Ranking("the order of the objectives", objectives) if objectives else None
    ranked.rules = replace(model.rules, ranking=ranking)
    return ranked


def with_limits(model: Model, limits: Mapping[str, float]) -> Model:
    """Return a copy in which no objective exceeds its limit. Its plans rank by cost alone.

    A limit on a maximum over the routes becomes a requirement of each route.
    """
    limited = ranked_by(model)
    of_routes, of_plan = list(model.rules.requirements), list(model.rules.plan_requirements)
    for name, limit in limits.items():
        if limit == math.inf:
            continue
        term = mean_objective_term(model, name)._replace(name="")
        if name == ROUTES and limit >= 0:
            limit = limited.max_routes = min(math.floor(limit), model.max_routes)
            if model.n_vehicle_types == 1:
                continue
        if term.node.op is Op.PLAN_PEAK:
            of_routes.append(term._replace(node=node(Op.LE, term.node.args[0], constant(limit))))
            if limit < 0:  # a plan without routes has a peak of 0
                of_plan.append(term._replace(node=node(Op.LE, ONE, _EXPRESSIONS[ROUTES])))
        else:
            of_plan.append(term._replace(node=node(Op.LE, term.node, constant(limit))))
    limited.rules = replace(limited.rules, requirements=of_routes, plan_requirements=of_plan)
    return limited


def minimising(model: Model, weights: Mapping[str, float]) -> Model:
    """Return a copy whose cost is the weighted sum of these objectives.

    Without a weight on `cost`, the copy also admits the plans that an infinite charge rules out.
    """
    weighted = with_cost_times(model, weights.get(COST, 0.0))
    of_routes, of_plan = list(weighted.rules.charges), list(weighted.rules.plan_charges)
    for name, weight in weights.items():
        if name == COST or not weight:
            continue
        on_routes, on_plan = as_charges(objective_term(model, name), constant(weight))
        of_routes += on_routes
        of_plan += on_plan
    weighted.rules = replace(weighted.rules, charges=of_routes, plan_charges=of_plan)
    return weighted


def as_charges(objective: Term, weight: Node) -> tuple[list[Term], list[Term]]:
    """Return charges of the routes and of the plan that add up to a multiple of an objective."""
    term = objective._replace(name="")
    of_routes: list[Term] = []
    of_plan: list[Term] = []
    for factor, summand in _summands(term.node, weight):
        if summand.op is Op.PLAN_TOTAL:
            of_routes += _route_charges(term, summand.args[0], factor)
        else:
            of_plan.append(term._replace(node=_times(factor, summand)))
    return of_routes, of_plan


def with_cost_times(model: Model, factor: float) -> Model:
    """Return a copy with every part of the cost multiplied by a factor of 0 or more."""
    scaled, rules = _copy_of(model), model.rules
    if factor == 1:
        return scaled

    def times(item: Node) -> Node:
        return node(Op.MUL, item, constant(factor)) if factor else ZERO

    def charges(terms: list[Term]) -> list[Term]:
        return [term._replace(node=times(term.node)) for term in terms] if factor else []

    scaled.rates = {part: times(rate) for part, rate in model.rates.items()}
    scaled.rules = replace(
        rules, charges=charges(rules.charges), plan_charges=charges(rules.plan_charges)
    )
    scaled.pays_for_time = model.pays_for_time and factor > 0
    scaled.skip_prices = model.skip_prices.copy()
    scaled.skip_prices[np.isfinite(model.skip_prices)] *= factor
    return scaled


def with_route_cost(model: Model, amount: float) -> Model:
    """Return a copy with this amount added to each vehicle's fixed cost."""
    dearer = _copy_of(model)
    dearer.rates = model.rates | {"fixed": node(Op.ADD, model.rates["fixed"], constant(amount))}
    return dearer


def is_peak(model: Model, name: str) -> bool:
    """Whether an objective is a maximum over the routes."""
    return name != COST and objective_term(model, name).node.op is Op.PLAN_PEAK


def with_peaks_charged(model: Model, objectives: Iterable[str], weight: float) -> Model:
    """Return a copy in which each route also pays for its value in each maximum among these."""
    peaks = (objective_term(model, name) for name in objectives if is_peak(model, name))
    added = (t._replace(node=_times(constant(weight), t.node.args[0]), name="") for t in peaks)
    charged = _copy_of(model)
    charged.rules = replace(model.rules, charges=[*model.rules.charges, *added])
    return charged


def with_objectives_charged(model: Model, objectives: Iterable[str]) -> Model:
    """Return a copy with each objective but the cost as one more charge on the plan.

    A route that dominates another in that copy is no worse in the cost or in any of them.
    """
    added = (objective_term(model, name)._replace(name="") for name in objectives if name != COST)
    charged = _copy_of(model)
    charged.rules = replace(model.rules, plan_charges=[*model.rules.plan_charges, *added])
    return charged


def with_finite_charges(model: Model) -> Model:
    """Return a copy that requires each charge to be finite, even once the cost is left out."""

    def finite(terms: list[Term]) -> Iterator[Term]:
        for term in terms:
            size = node(Op.ABS, term.node)
            yield term._replace(node=node(Op.LE, size, constant(_LARGEST_CHARGE)), name="")

    guarded, rules = _copy_of(model), model.rules
    guarded.rules = replace(
        rules,
        requirements=[*rules.requirements, *finite(rules.charges)],
        plan_requirements=[*rules.plan_requirements, *finite(rules.plan_charges)],
    )
    return guarded


def _copy_of(model: Model) -> Model:
    """Return a copy with the same limit on calls in a row, which its rules would else decide."""
    copied = copy.copy(model)
    copied.max_calls = model.max_calls
    return copied


def _summands(item: Node, factor: Node) -> Iterator[tuple[Node, Node]]:
    """Yield the terms of a sum, each with a factor that is constant along a route."""
    match item.op, item.args:
        case _ if item.is_static:
            yield factor, item
        case Op.ADD, (a, b):
            yield from (*_summands(a, factor), *_summands(b, factor))
        case Op.SUB, (a, b):
            yield from (*_summands(a, factor), *_summands(b, _times(constant(-1), factor)))
        case Op.MUL, (a, b) if a.is_static or b.is_static:
            static, other = (a, b) if a.is_static else (b, a)
            yield from _summands(other, _times(factor, static))
        case Op.DIV, (a, b) if b.is_static:
            yield from _summands(a, node(Op.DIV, factor, b))
        case _:
            yield factor, item


def _route_charges(term: Term, value: Node, weight: Node) -> Iterator[Term]:
    """Yield charges that add up to a value of a route. A total is charged at each of its stops."""
    for factor, summand in _summands(value, weight):
        if summand.op is Op.TOTAL and summand.args[0].at_each_stop:
            yield term._replace(node=_times(factor, summand.args[0]), counts=summand.args[1])
        else:
            yield term._replace(node=_times(factor, summand))


def _times(factor: Node, item: Node) -> Node:
    return item if factor is ONE else node(Op.MUL, factor, item)


def _cost(model: Model) -> Node:
    """Return the whole cost as one expression of the plan."""
    fixed, per_distance, per_time = model.rates.values()
    of_route = [fixed, node(Op.MUL, per_distance, _DISTANCE)]
    if model.pays_for_time:
        of_route.append(node(Op.MUL, per_time, node(Op.DURATION)))
    for term in model.rules.charges:
        is_summed = term.node.at_each_stop
        of_route.append(node(Op.TOTAL, term.node, term.counts) if is_summed else term.node)
    of_plan = [term.node for term in model.rules.plan_charges]
    if model.amounts:
        of_plan += _prices_of_unserved(model)
    elif savings := _savings_by_visit(model):
        saved = node(Op.APPLY, node(Op.STOP, value=Attribute("id")), value=savings.get)
        of_route.append(node(Op.TOTAL, _times(constant(-1), saved), is_customer()))
        prices = model.skip_prices[[group[0] for group in model.groups]]
        of_plan.append(constant(float(prices[np.isfinite(prices)].sum())))
    return combine(Op.ADD, [node(Op.PLAN_TOTAL, combine(Op.ADD, of_route, ZERO)), *of_plan], ZERO)


def _prices_of_unserved(model: Model) -> Iterator[Node]:
    """Yield the price of each optional group that gets nothing, unless it needs nothing."""
    assert model.amounts
    for group in (group for group in model.groups if model.skip_prices[group[0]] < math.inf):
        options = [
            [(place, period) for place in model.with_delivery(member) for period in pattern]
            for member in group
            for pattern in model.patterns[member]
        ]
        if all(any(model.amounts.least[visit[::-1]] for visit in visits) for visits in options):
            visits = dict.fromkeys(visit for visits in options for visit in visits)
            received = combine(Op.ADD, (node(Op.RECEIVED, value=visit) for visit in visits), ZERO)
            price = constant(float(model.skip_prices[group[0]]))
            yield node(Op.WHERE, node(Op.LE, received, ZERO), price, ZERO)


def _savings_by_visit(model: Model) -> dict[object, float]:
    """Return, by the id of each place, how much of the price of skipping one visit saves."""
    optional = [m for group in model.groups for m in group if model.skip_prices[m] < math.inf]
    savings: dict[object, float] = {place.id: 0.0 for place in model.places} if optional else {}
    for member in optional:
        visits, *others = {len(pattern) for pattern in model.patterns[member]}
        if others or not visits:
            raise UnsupportedError(
                f"{model.places[member]} is optional, and its patterns differ in length, so the "
                "cost cannot be limited. Name cost last among the objectives."
            )
        savings[model.places[member].id] = float(model.skip_prices[member]) / visits
    return savings
