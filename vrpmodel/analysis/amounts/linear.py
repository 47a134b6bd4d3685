"""The rules that are linear in the decided amounts, as tables of weights on whole units.

A table is by period, vehicle and place, and is 0 but at customers. Each form keeps the term that it
states, so that a solver can use some of the forms, and leave all other terms to `without`.
"""

import copy
import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from vrpmodel.arrays import Floats, Longs
from vrpmodel.language.nodes import (
    AMOUNTS,
    CLOCK,
    ONE,
    ZERO,
    Node,
    Op,
    Reads,
    constant,
    direct_parts,
    node,
    walk,
)
from vrpmodel.language.recording import Term
from vrpmodel.lowering.linear_forms import affine_in, minus, plus, times
from vrpmodel.model.cycles import reachable
from vrpmodel.model.model import Model
from vrpmodel.model.tables import with_tolerance

Received = dict[tuple[int, int], float]  # a weight for each of some periods and customers


class RouteLimit(NamedTuple):
    """The weighted units of each route lie within limits, which are by period and vehicle."""

    term: Term
    weights: Floats
    lower: Floats
    upper: Floats


class PlanLimit(NamedTuple):
    """The weighted units that customers receive, plus those of all visits, lie within limits."""

    term: Term
    received: Received
    carried: Floats | None  # the weights that totals over the routes give, if there are any
    lower: float
    upper: float


class LinearAmounts(NamedTuple):
    """The limits are as written, and have no tolerance. A requirement `a & b` counts as two."""

    visit_least: Longs  # the units that one visit brings, from 1 on
    visit_most: Longs  # below `visit_least` where that vehicle cannot make the visit
    visit_terms: list[Term]  # the requirements that those two tables state
    route_limits: list[RouteLimit]
    plan_limits: list[PlanLimit]
    unit_costs: Floats
    rests: dict[Term, Node]  # by charge that is in `unit_costs`: what it is without any amounts
    others: list[Term]  # the other requirements and charges that depend on amounts


class _Form(NamedTuple):
    """A node as a weight on each visit's amount, one on each `RECEIVED`, and a rest."""

    weight: Node
    received: dict[Node, Node]
    rest: Node


_known: WeakKeyDictionary[Model, LinearAmounts] = WeakKeyDictionary()


def linear_amounts(model: Model) -> LinearAmounts:
    """Sort the rules of a model that decides amounts. A cost of duration may be among `others`."""
    if model not in _known:
        _known[model] = _Analysis(model).result()
    return _known[model]


def reads_amounts(model: Model, item: Node) -> bool:
    """Whether a value depends on some amount, be it through a state or the clock."""
    rules = model.rules
    parts = reachable(rules, [item], earlier=True)
    if any(part.op in CLOCK for part in parts):  # A time follows from all that happened before it.
        parts |= reachable(rules, [term.node for term in rules.shapers()], earlier=True)
    return any(part.op in AMOUNTS for part in parts)


def without(model: Model, stated: Collection[Term]) -> Model:
    """Return a copy without these terms and without the limits on what customers get.

    A charge in `rests` is replaced by its rest. Terms that stay may still read amounts.
    """
    rules, rests, stated = model.rules, linear_amounts(model).rests, set(stated)

    def charges(terms: list[Term]) -> list[Term]:
        parts = (t._replace(node=rests.get(t, ZERO)) if t in stated else t for t in terms)
        return [term for term in parts if term.node is not ZERO]

    remainder = copy.copy(model)
    kept = ("max_calls", "barriers", "skip_prices", "epoch")
    vars(remainder).update({name: getattr(model, name) for name in kept}, amounts=None)
    remainder.rules = replace(
        rules,
        amounts=None,
        requirements=[t for t in _conjuncts(rules.requirements) if t not in stated],
        plan_requirements=[t for t in _conjuncts(rules.plan_requirements) if t not in stated],
        charges=charges(rules.charges),
        plan_charges=_with_one_constant(model, charges(rules.plan_charges)),
    )
    return remainder


def whole_limits(weight: Floats | float, lower: Floats | float, upper: Floats | float) -> Floats:
    """Return the least and the most units whose multiple by a weight lies within these limits."""
    size = np.abs(weight)
    below, above = np.where(weight < 0, -upper, lower), np.where(weight < 0, -lower, upper)
    below, above = -with_tolerance(-below), with_tolerance(above)
    with np.errstate(all="ignore"):
        limits = np.array([np.ceil(below / size), np.floor(above / size)])
    always = np.where((below <= 0) & (above >= 0), math.inf, -math.inf)
    return np.where(size > 0, limits, [-always, always])


class _Analysis:
    def __init__(self, model: Model) -> None:
        assert model.amounts
        self._model, self._limits = model, model.amounts
        self._shape = model.periods, len(model.fleet), len(model.places)
        self._is_customer = np.isin(np.arange(len(model.places)), model.customers)
        alone = np.where(self._limits.visits < 2, self._limits.least, 0)
        self._least = np.zeros(self._shape) + np.maximum(alone, 1)[:, None]
        self._most = np.zeros(self._shape) + self._limits.most[:, None]
        self._unit_costs = np.zeros(self._shape)
        self._visit_terms: list[Term] = []
        self._route_limits: list[RouteLimit] = []
        self._plan_limits: list[PlanLimit] = []
        self._rests: dict[Term, Node] = {}
        self._forms: dict[Node, _Form | None] = {}

    def result(self) -> LinearAmounts:
        model, rules = self._model, self._model.rules
        duration = [Term("duration", node(Op.DURATION))] if model.pays_for_time else []
        tries: list[tuple[Iterable[Term], Callable[[Term], bool]]] = [
            (_conjuncts(rules.requirements), self._of_route),
            (_conjuncts(rules.plan_requirements), self._of_plan),
            ([*rules.charges, *rules.plan_charges, *duration], self._charge),
        ]
        others = [term for terms, states in tries for term in terms if not states(term)]
        highest = self._limits.most.max(initial=0) + 1
        return LinearAmounts(
            visit_least=np.minimum(self._least, highest).astype(np.int64),
            visit_most=np.maximum(self._most, 0).astype(np.int64),
            visit_terms=self._visit_terms,
            route_limits=self._route_limits,
            plan_limits=self._plan_limits,
            unit_costs=self._unit_costs,
            rests=self._rests,
            others=[term for term in others if reads_amounts(model, term.node)],
        )

    def _of_route(self, term: Term) -> bool:
        if term.node.at_each_stop:
            return self._of_visit(term)
        if not (limit := self._limit(term.node)):
            return False
        _, weights, lower, upper = limit
        self._route_limits.append(RouteLimit(term, weights, lower[..., 0], upper[..., 0]))
        return True

    def _of_visit(self, term: Term) -> bool:
        """State a limit on one visit's amount, or a test of data that rules some visits out."""
        if (applies := self._table(term.counts)) is None:
            return False
        if (holds := self._table(term.node)) is not None:
            least, most = np.zeros(self._shape), np.where(holds != 0, math.inf, -1)
        elif limit := self._limit(term.node):
            least, most = whole_limits(*limit[1:])
        else:
            return False
        least, most = np.where(applies != 0, least, 0), np.where(applies != 0, most, math.inf)
        if ((least > 0) | (most < 0))[..., ~self._is_customer].any():
            return False
        self._least, self._most = np.maximum(self._least, least), np.minimum(self._most, most)
        self._visit_terms.append(term)
        return True

    def _of_plan(self, term: Term) -> bool:
        limit = self._limit(term.node)
        if not limit or (received := self._received(limit[0])) is None:
            return False
        form, weights, lower, upper = limit
        carried = None if form.weight is ZERO else weights
        limits = float(lower.flat[0]), float(upper.flat[0])
        self._plan_limits.append(PlanLimit(term, received, carried, *limits))
        return True

    def _charge(self, term: Term) -> bool:
        if not (form := self._form(term.node)) or not (form.received or form.weight is not ZERO):
            return False
        weights, received = self._weights(_where(term.counts, form.weight)), self._received(form)
        if weights is None or received is None:
            return False
        self._unit_costs += weights
        for (period, place), weight in received.items():
            self._unit_costs[period, :, place] += weight
        is_moved = term.node.at_each_stop and not form.rest.at_each_stop and form.rest is not ZERO
        self._rests[term] = node(Op.TOTAL, form.rest, term.counts) if is_moved else form.rest
        return True

    def _limit(self, test: Node) -> tuple[_Form, Floats, Floats, Floats] | None:
        """Return the form and weights of a comparison's sides' difference, and its limits."""
        if test.op not in (Op.LE, Op.EQ) or not (form := self._form(minus(*test.args))):
            return None
        if form.weight is ZERO and not form.received:
            return None
        weights, rest = self._weights(form.weight), self._table(form.rest)
        if weights is None or rest is None:
            return None
        return form, weights, -rest if test.op is Op.EQ else np.full(self._shape, -math.inf), -rest

    def _form(self, root: Node) -> _Form | None:
        """A stock is yesterday's and a little more, so sums of the plan reuse their parts."""
        if root not in self._forms:
            is_sum = root.op in (Op.ADD, Op.SUB) and root.reads & Reads.PLAN
            self._forms[root] = self._form_of_sum(root) if is_sum else self._form_of_any(root)
        return self._forms[root]

    def _form_of_sum(self, root: Node) -> _Form | None:
        for item in walk(root.args, lambda i: i.op in (Op.ADD, Op.SUB) and i not in self._forms):
            self._form(item)  # This order keeps the recursion shallow.
        (one, other), join = map(self._form, root.args), plus if root.op is Op.ADD else minus
        if one is None or other is None:
            return None
        more = {key: join(one.received.get(key, ZERO), by) for key, by in other.received.items()}
        return _Form(
            join(one.weight, other.weight), one.received | more, join(one.rest, other.rest)
        )

    def _form_of_any(self, root: Node) -> _Form | None:
        if root.op is Op.MUL and root.reads & Reads.PLAN and root.args[0].is_static:
            if not (inner := self._form(root.args[1])):
                return None
            scaled = partial(times, root.args[0])
            received = {key: scaled(by) for key, by in inner.received.items()}
            return _Form(scaled(inner.weight), received, scaled(inner.rest))
        sums = (Op.TOTAL, Op.PLAN_TOTAL)
        unknowns = {
            item
            for item in direct_parts(root)
            if item.op in (Op.AMOUNT, Op.RECEIVED)
            or (item.op in sums and reads_amounts(self._model, item))
        }
        coefficients, rest = affine_in(root, unknowns)
        if reads_amounts(self._model, rest):
            return None
        weight, received = ZERO, {}
        for unknown, factor in coefficients.items():
            if unknown.op is Op.RECEIVED:
                received[unknown] = factor
            elif unknown.op is Op.AMOUNT:
                weight = plus(weight, factor)
            elif not root.at_each_stop and (inner := self._form(unknown.args[0])):
                counts = unknown.args[1:]
                if unknown.op is Op.TOTAL and not unknown.args[0].at_each_stop:
                    return None
                weight = plus(weight, times(factor, _where((*counts, ONE)[0], inner.weight)))
                summed = ZERO if inner.rest is ZERO else node(unknown.op, inner.rest, *counts)
                rest = plus(rest, times(factor, summed))
            else:
                return None
        return _Form(weight, received, rest)

    def _received(self, form: _Form) -> Received | None:
        weights = {
            item.value[::-1]: float(self._model.tables.of(factor).flat[0]) * self._limits.unit
            for item, factor in form.received.items()
        }
        if not all(map(math.isfinite, weights.values())):
            return None
        return {key: weight for key, weight in weights.items() if weight}

    def _weights(self, weight: Node) -> Floats | None:
        table = self._table(weight)
        if table is None or not np.isfinite(table).all():
            return None
        return np.where(self._is_customer, table * self._limits.unit, 0.0)

    def _table(self, item: Node) -> Floats | None:
        """Tabulate data of a stop that is a number, and the same in all scenarios."""
        model = self._model
        if not item.is_static or item.reads & Reads.PREVIOUS:
            return None
        if model.has_scenarios and model.scenario_tables.varies(item):
            return None
        table = model.tables.of(item)[:, :, 0]
        return None if np.isnan(table).any() else np.broadcast_to(table, self._shape)


def _where(counts: Node, value: Node) -> Node:
    return value if counts is ONE or value is ZERO else node(Op.WHERE, counts, value, ZERO)


def _conjuncts(terms: Iterable[Term]) -> Iterator[Term]:
    """Split each `a & b` whose parts are of its own kind: at each stop, or once."""
    for term in terms:
        test = term.node
        if test.op is Op.AND and all(_is_plain_part(part, test) for part in test.args):
            yield from _conjuncts(term._replace(node=part) for part in test.args)
        else:
            yield term


def _is_plain_part(part: Node, whole: Node) -> bool:
    """Only comparisons of sums are parted, since one side of an `&` may guard against a NaN."""
    risky = (Op.DIV, Op.POW, Op.LOG, Op.FUNCTION, Op.BETWEEN)
    is_safe = not any(item.op in risky and not item.is_static for item in direct_parts(part))
    return is_safe and part.op in (Op.LE, Op.EQ, Op.AND) and part.at_each_stop == whole.at_each_stop


def _with_one_constant(model: Model, charges: list[Term]) -> list[Term]:
    """Add up the charges that are plain numbers, of which a stock leaves one for each day."""
    numbers = [term for term in charges if term.node.is_static]
    total = sum(float(model.tables.of(term.node).flat[0]) for term in numbers)
    merged = [term._replace(node=constant(total)) for term in numbers[:1]]
    return [*(term for term in charges if not term.node.is_static), *merged]
