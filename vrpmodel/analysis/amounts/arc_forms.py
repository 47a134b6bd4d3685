"""The costs and limits of a route that are linear in its arcs and in the units that it brings.

The other rules are left out, which relaxes the problem. A charge is left out only if it is never
negative.
"""

import math
import operator
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from vrpmodel.analysis.amounts.limits import unit_limits
from vrpmodel.analysis.amounts.linear import linear_amounts
from vrpmodel.arrays import Flags, Floats
from vrpmodel.errors import UnsupportedError
from vrpmodel.language.nodes import ZERO, Node, Op, Reads, node, walk
from vrpmodel.language.recording import Term
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.linear_forms import affine_in, minus, plus, times
from vrpmodel.lowering.open_times import with_open_times
from vrpmodel.lowering.shapes import increment_of
from vrpmodel.model.model import Model
from vrpmodel.model.requests import customers_in


class Form(NamedTuple):
    """A value of a route: a constant, plus a value for each arc, plus one for each unit brought."""

    fixed: float
    on_arcs: Floats  # by tail and head; 0 on an arc that is not allowed
    per_unit: Floats  # by vertex

    def plus(self, other: "Form") -> "Form":
        return Form(*map(operator.add, self, other))


class TypeForms(NamedTuple):
    """The forms of one vehicle type. Vertex 0 is both the start and the end of a route."""

    vehicle: int
    period: int
    places: list[int]  # by vertex
    allowed: Flags  # by tail and head
    cost: Form
    limits: list[Form]  # none of them is above 0 on a feasible route
    measures: dict[int, Form]  # by the number of each total over the routes that is linear


class _Nodes(NamedTuple):
    fixed: Node
    on_arcs: Node
    per_amount: Node


class ArcForms:
    """`types` has the vehicle types that can drive a route, and `left_out` the names of rules.

    Of the terms across routes, `program` keeps those that read only linear measures.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self.program = program = with_open_times(model)
        self.ranges = Ranges(model, program)
        self.left_out: list[str] = []
        self._amounts = {item for item in walk(program.nodes()) if item.op is Op.AMOUNT}
        self._sums = dict(self._linear_slots())
        self._graphs = [g for k in range(model.n_vehicle_types) if (g := _Graph(model, k)).is_used]
        self._rule_out_arcs()
        costs = [*self._costs(program.stop_charges, True), *self._costs(program.route_charges)]
        limits = [*self._limits(program.route_requirements)]
        measures = {
            number: forms
            for number, measure in enumerate(program.measures)
            if measure.op is Op.PLAN_TOTAL and (forms := self._forms(measure.node)) is not None
        }
        self.program = replace(
            program,
            plan_requirements=tuple(self._on_plan(program.plan_requirements, measures, False)),
            plan_charges=tuple(self._on_plan(program.plan_charges, measures, True)),
        )
        self.types = [
            TypeForms(
                *(graph.vehicle, graph.period, graph.places, graph.allowed),
                cost=reduce(Form.plus, (forms[k] for forms in costs)),
                limits=[forms[k] for forms in limits if forms[k].fixed > -math.inf],
                measures={number: forms[k] for number, forms in measures.items()},
            )
            for k, graph in enumerate(self._graphs)
            if graph.allowed.any()
        ]

    def _linear_slots(self) -> Iterator[tuple[Node, _Nodes]]:
        for number, slot in enumerate(self.program.slots):
            increment = increment_of(slot, number) if slot.start.is_static else None
            if increment and not slot.until and (nodes := self._at_stops(increment)):
                yield node(Op.FINAL, value=number), nodes._replace(fixed=slot.start)

    def _at_stops(self, item: Node) -> _Nodes | None:
        """Return the form of a value's total over the stops."""
        coefficients, rest = affine_in(item, self._amounts)
        weight = next(iter(coefficients.values()), ZERO)
        is_linear = rest.is_static and len(coefficients) <= 1 and not weight.reads & Reads.PREVIOUS
        return _Nodes(ZERO, rest, weight) if is_linear else None

    def _of_route(self, item: Node) -> _Nodes | None:
        coefficients, rest = affine_in(item, self._sums)
        nodes = _Nodes(rest, ZERO, ZERO)
        for final, factor in coefficients.items():
            parts = zip(nodes, self._sums[final], strict=True)
            nodes = _Nodes(*(plus(old, times(factor, new)) for old, new in parts))
        return nodes if rest.is_static else None

    def _forms(
        self, item: Node, at_stops: bool = False, may_be_endless: bool = False
    ) -> list[Form] | None:
        """Return a value's form for each vehicle type, unless it is not linear or not finite."""
        if not (nodes := self._at_stops(item) if at_stops else self._of_route(item)):
            return None
        forms = [graph.form(nodes) for graph in self._graphs]
        for fixed, on_arcs, per_unit in forms:
            is_finite = math.isfinite(fixed) or (may_be_endless and fixed == -math.inf)
            if not (is_finite and np.isfinite(on_arcs).all() and np.isfinite(per_unit).all()):
                return None
        return forms

    def _rule_out_arcs(self) -> None:
        program, linear = self.program, linear_amounts(self._model)
        on_visits = {(term.rule, term.source) for term in linear.visit_terms}
        on_visits -= {(term.rule, term.source) for term in linear.others}
        for term in program.stop_requirements:
            if term.node.is_static:
                for graph in self._graphs:
                    graph.allowed &= graph.at_stops(term.node, elsewhere=1.0) != 0
            elif (term.rule, term.source) not in on_visits:
                self.left_out.append(term.rule)
        for graph in self._graphs:
            for term in (term for term in program.stop_charges if term.node.is_static):
                graph.allowed &= ~np.isinf(graph.at_stops(term.node))
            for term in (term for term in program.route_requirements if term.node.is_static):
                graph.allowed &= graph.table(term.node) != 0

    def _costs(self, charges: Iterable[Term], at_stops: bool = False) -> Iterator[list[Form]]:
        yield [graph.form(_Nodes(ZERO, ZERO, ZERO)) for graph in self._graphs]
        for term in charges:
            if (forms := self._forms(term.node, at_stops)) is None:
                self._leave_out_charge(term)
            else:
                yield forms

    def _limits(self, requirements: Iterable[Term]) -> Iterator[list[Form]]:
        for term in (term for term in requirements if not term.node.is_static):
            for excess in _excesses(term.node):
                if excess and (forms := self._forms(excess, may_be_endless=True)) is not None:
                    yield forms
                else:
                    self.left_out.append(term.rule)

    def _on_plan(
        self, terms: Iterable[Term], measures: Iterable[int], are_charges: bool
    ) -> Iterator[Term]:
        for term in terms:
            if {item.value for item in walk([term.node]) if item.op is Op.MEASURE} <= {*measures}:
                yield term
            elif are_charges:
                self._leave_out_charge(term)
            else:
                self.left_out.append(term.rule)

    def _leave_out_charge(self, term: Term) -> None:
        if not self.ranges.of(term.node).low >= 0:
            raise UnsupportedError(not_linear(term.rule))
        self.left_out.append(term.rule)


def not_linear(rule: str) -> str:
    what = "the cost of duration" if rule == "duration" else rule
    return (
        f"With decided amounts, bpc cannot state {what}: it is not linear in the arcs and the "
        "amounts of a route. Use the solver exact."
    )


def _excesses(test: Node) -> list[Node | None]:
    """Return values of which none is above 0 if a test holds, and None for each other part."""
    if test.op is Op.AND:
        return [excess for part in test.args for excess in _excesses(part)]
    if test.op is Op.EQ:
        return [minus(*test.args), minus(*test.args[::-1])]
    return [minus(*test.args) if test.op is Op.LE else None]


class _Graph:
    def __init__(self, model: Model, vehicle_type: int) -> None:
        self._model = model
        self.vehicle, self.period = model.tour(vehicle_type, ())[:2]
        most = unit_limits(model).most[self.period, self.vehicle]
        customers = [place for place in customers_in(model, self.period) if most[place]]
        self.places = [model.depot_of[self.vehicle], *customers]
        self._legs = np.ix_(self.places, [model.end_of[self.vehicle], *customers])
        self.allowed = ~np.eye(len(self.places), dtype=bool)
        self.is_used = bool(customers) and model.count(self.vehicle, self.period) > 0

    def table(self, static: Node) -> Floats:
        part = self._model.tables.for_vehicle_type(static, self.vehicle, self.period)
        return np.broadcast_to(part, (len(self._model.places),) * 2)[self._legs]

    def at_stops(self, static: Node, elsewhere: float = 0.0) -> Floats:
        table = self.table(static)
        if not self._model.returns:
            table[:, 0] = elsewhere
        return table

    def form(self, nodes: _Nodes) -> Form:
        assert self._model.amounts
        per_unit = self.table(nodes.per_amount)[0] * self._model.amounts.unit
        per_unit[0] = 0.0
        on_arcs = np.where(self.allowed, self.at_stops(nodes.on_arcs), 0.0)
        return Form(float(self.table(nodes.fixed)[0, 0]), on_arcs, per_unit)
