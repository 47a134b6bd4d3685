"""The rows that span the graphs: who is served, with how much, and the rules across routes."""

import math
from collections.abc import Sequence
from functools import partial, reduce
from typing import Protocol

from vrpmodel.analysis.amounts.limits import unit_limits
from vrpmodel.language.nodes import Node, Op
from vrpmodel.lowering.monotonicity import Monotonicity
from vrpmodel.lowering.program import Program
from vrpmodel.model.model import Model
from vrpmodel.model.requests import Request

from .graph import LONGEST_ID
from .linear import LinearModel, Sum, ones, times, total
from .routes import enforce, under
from .translation import Facts, Translator
from .values import INFINITE, InexpressibleError, Site, SiteValue

Measures = Sequence[Sequence[tuple[Site, SiteValue]]]  # each route's site and value, by measure


class Serving(Protocol):
    """The variables of a graph that a plan's rows read. Visits and units are by vertex."""

    period: int
    places: list[int]
    visits: dict[int, int]
    units: dict[int, Sum]


class PlanRows:
    def __init__(self, model: Model, linear: LinearModel, graphs: Sequence[Serving]) -> None:
        self._model, self._linear = model, linear
        self._vertices: dict[tuple[int, int], list[tuple[Serving, int]]] = {}
        for graph in graphs:
            for vertex in graph.visits:
                key = graph.period, graph.places[vertex]
                self._vertices.setdefault(key, []).append((graph, vertex))

    def visits(self, period: int, place: int) -> Sum:
        return ones(graph.visits[v] for graph, v in self._vertices.get((period, place), ()))

    def units(self, period: int, place: int) -> Sum:
        return total(graph.units[v] for graph, v in self._vertices.get((period, place), ()))

    def add_request(self, request: Request) -> Sum:
        """Add the rows by which a request takes one of its options, and return their cost."""
        places, linear = self._model.places, self._linear
        names = {customer: str(places[customer].id)[:LONGEST_ID] for customer in request.customers}
        name, chosen = names[request.customers[0]], dict.fromkeys(request.options, linear.one)
        if len(chosen) > 1:
            for option in chosen:
                periods = "_".join(map(str, option.periods[:8])) or "none"
                chosen[option] = linear.integer(f"pattern_{name}_{periods}")
            linear.equal(f"one_pattern_{name}", ones(chosen.values()), {linear.one: 1})
        for period, customer in request.visits:
            due = ones(v for option, v in chosen.items() if (period, customer) in option.visits)
            self._serve(f"{names[customer]}_p{period}", period, customer, due)
        return {variable: option.price for option, variable in chosen.items()}

    def _serve(self, name: str, period: int, customer: int, due: Sum) -> None:
        linear, visits = self._linear, self.visits(period, customer)
        if not (amounts := self._model.amounts):
            linear.equal(f"serve_{name}", visits, due)
            return
        limits, units = unit_limits(self._model), self.units(period, customer)
        least, most = int(amounts.least[period, customer]), int(amounts.most[period, customer])
        if least:
            fewest = math.ceil(least / max(limits.most[period, :, customer].max(), 1))
            linear.at_most(f"serve_{name}", times(fewest, due), visits)
            linear.at_most(f"least_{name}", times(least, due), units)
        linear.at_most(f"visits_{name}", visits, times(int(limits.visits[period, customer]), due))
        linear.at_most(f"most_{name}", units, times(most, due))

    def add_terms(self, program: Program, facts: Facts, measures: Measures) -> list[Sum]:
        """Add the requirements across routes, and return the terms of the charges."""
        site = Site(self._linear, "plan", ones([self._linear.one]))

        def read(item: Node) -> SiteValue:
            if item.is_static:
                return site.constant(self._model.tables.of(item).item())
            if item.op is Op.RECEIVED:
                return self._received(*item.value)
            with under(program.measures[item.value].rule, site):
                is_peak = program.measures[item.value].op is Op.PLAN_PEAK
                return _measure(site, facts, item, measures[item.value], is_peak)

        at = Translator(site, facts, read)
        return enforce(at, program.plan_requirements, program.plan_charges)

    def _received(self, place: int, period: int) -> SiteValue:
        amounts, units = self._model.amounts, self.units(period, place)
        assert amounts
        most = amounts.amount(amounts.most[period, place]) if units else 0.0
        return SiteValue(times(amounts.unit, units), 0.0, most)


def _measure(
    plan: Site, facts: Facts, item: Node, routes: Sequence[tuple[Site, SiteValue]], is_peak: bool
) -> SiteValue:
    if not all(value.is_finite for _, value in routes):
        raise InexpressibleError(INFINITE)
    nothing = plan.constant(0)
    if not is_peak:
        return reduce(SiteValue.plus, (_or_zero(value) for _, value in routes), nothing)
    # A route that is not driven counts as 0, so the values are lifted to 0 or more.
    decimals = facts.precision.decimals(item)
    may_exceed = facts.monotonicities.of(item) is Monotonicity.INCREASING
    floor = math.floor(min([0, *(value.low for _, value in routes)]))
    lifted = (_or_zero(value.minus(site.constant(floor))) for site, value in routes)
    peak = reduce(partial(plan.maximum, decimals=decimals, may_exceed=may_exceed), lifted, nothing)
    if floor == 0:
        return peak
    driven = SiteValue(total(site.active for site, _ in routes), 0, len(routes))
    return peak.plus(plan.truth(driven, 0).scaled(floor))


def _or_zero(value: SiteValue) -> SiteValue:
    """Widen a site's value to include 0, which it takes where the site is inactive."""
    return SiteValue(value.terms, min(value.low, 0), max(value.high, 0))
