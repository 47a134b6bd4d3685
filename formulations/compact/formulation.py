"""The arc model of a whole problem. As a relaxation, it has all feasible routes at their cost.

It has no subtour elimination constraints, because each solver adds the kind that suits it.
"""

import math
from collections.abc import Callable, Sequence

from vrpmodel.analysis.amounts.limits import unit_limits
from vrpmodel.analysis.features import GENERAL_FEATURES, Feature, features_of
from vrpmodel.analysis.precision import Precision
from vrpmodel.errors import UnsupportedError
from vrpmodel.language.nodes import Op, walk
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.monotonicity import Monotonicities
from vrpmodel.lowering.open_times import with_open_times
from vrpmodel.lowering.shift import from_epoch
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.requests import requests_of

from .carrying import Carrier, Flows
from .copies import Copies, aggregated, walks_in
from .graph import Graph
from .linear import LinearModel, LinearRow, ones, total
from .links import LinkedValues
from .pairing import with_commodities
from .plans import PlanRows
from .preprocessing import preprocessed
from .routes import RouteTerms
from .translation import Facts
from .values import RuleFaultError, Site, SiteValue
from .vertices import count_vertices

MAX_ARC_VALUES = 400_000  # arcs, and values carried on them
ARC_FEATURES = (*GENERAL_FEATURES, Feature.FREE_WAITING, Feature.LINKS, Feature.AMOUNTS)


def require_small(model: Model, solver: str) -> None:
    """Refuse a problem whose arc model would be too large to build."""
    sizes = [count_vertices(model, period) for period in range(model.periods)]
    arcs = len(model.fleet) * sum(n * (n - 1) for n in sizes)
    arcs *= model.combinations()
    # Lowering may compute tables, so the arcs alone are tested first.
    if (
        arcs > MAX_ARC_VALUES
        or arcs * (1 + len(model.delivery_of) + len(with_open_times(model).slots)) > MAX_ARC_VALUES
    ):
        raise UnsupportedError(
            f"This problem is too large for {solver}: its {arcs:,} arcs and the values carried on "
            f"them come to more than {MAX_ARC_VALUES:,}. Use lns for a good plan, or solve "
            "fewer customers (--customers N)."
        )


class ArcFormulation:
    """The linear model of a problem, with a graph for each vehicle type that can drive a route.

    A type whose routes may share a customer has `Copies` of its graph, about `copies` at most.
    """

    def __init__(
        self,
        model: Model,
        solver: str,
        carrier: type[Carrier],
        check_time: Callable[[], None],
        copies: float = math.inf,
    ) -> None:
        self.model = model
        self.linear = LinearModel(check_time)
        self.graphs: list[Graph] = []
        self._program = program = with_commodities(model, from_epoch(model, with_open_times(model)))
        ranges = Ranges(model, program)
        self._facts = Facts(Monotonicities.in_program(program, ranges), Precision(model, program))
        self._routes: list[RouteTerms] = []
        try:
            # Only a model that is written out still has this feature.
            if rule := features_of(model).get(Feature.FEWEST_ROUTES):
                raise RuleFaultError(rule, "takes a model for each number of routes")
            for slot in (slot for slot in program.slots if slot.until):
                raise RuleFaultError(slot.rule, "looks ahead to the end of a trip")
            reaches, partners = preprocessed(model, program, ranges, check_time)
            self._copies = {(r.vehicle, r.period): Copies(model, r, copies) for r in reaches}
            self._refuse_indexed(solver)
            for period, of_period in enumerate(partners):
                self._add_period(period, carrier, LinkedValues(self.linear, self._facts, of_period))
            plan = PlanRows(model, self.linear, self.graphs)
            costs = [*map(plan.add_request, requests_of(model))]
            measures = [*map(self._measure, range(len(program.measures)))]
            costs += plan.add_terms(program, self._facts, measures)
        except RuleFaultError as fault:
            rule, reason = fault.args
            raise UnsupportedError(
                f"{solver} cannot express {self._culprit(rule)}: it {reason}. "
                "The solver enumerate takes any rule, and so do lns and the other heuristics."
            ) from None
        self.linear.objective = total(
            [*costs, *(c for routes in self._routes for c in routes.costs)]
        )

    @property
    def arcs(self) -> list[int]:
        """The binary variables that tell routes apart."""
        return [arc for g in self.graphs if not g.is_aggregate for arc in g.variables()]

    def tours(self, values: Sequence[float]) -> list[Tour]:
        return [
            tour
            for graph in self.graphs
            for tour in (walks_in(graph, values) if graph.is_aggregate else graph.tours(values))
        ]

    def arcs_of(self, tours: Sequence[Tour]) -> set[int] | None:
        """Return the variables of the arcs that these routes drive, or None if one is missing."""
        by_type: dict[tuple[int, int], list[Tour]] = {}
        for tour in (tour for tour in tours if tour.stops):
            by_type.setdefault((tour.vehicle, tour.period), []).append(tour)
        arcs: list[int | None] = []
        for key, of_type in by_type.items():
            arcs += self._copies[key].arcs_of(of_type) if key in self._copies else [None]
        return None if None in arcs else {arc for arc in arcs if arc is not None}

    def without_route(self, tour: Tour) -> LinearRow:
        """Return a row that cuts off every plan with this route."""
        arcs = self.arcs_of([tour]) or set()
        return LinearRow("rejected_route", ones(sorted(arcs)), high=len(arcs) - 1)

    def without_plan(self, tours: Sequence[Tour]) -> LinearRow:
        """Return a row that cuts off the plans with these routes, and no others."""
        driven = self.arcs_of(tours) or set()
        terms = {arc: 1.0 if arc in driven else -1.0 for arc in self.arcs}
        terms |= {graph.routes: -1.0 for graph in self.graphs if graph.is_aggregate}
        return LinearRow("checked_plan", {**terms, self.linear.one: 1.0}, high=len(driven))

    def is_plan(self, values: Sequence[float]) -> bool:
        """Whether a solution leaves the aggregate graphs empty."""
        return all(values[graph.routes] < 0.5 for graph in self.graphs if graph.is_aggregate)

    def copies_for(self, values: Sequence[float]) -> int:
        """Return how many routes a solution has at most, of a type with an aggregate graph."""
        return max(
            round(sum(values[graph.routes] for graph in copies.graphs))
            for copies in self._copies.values()
            if copies.graphs[-1].is_aggregate
        )

    def _refuse_indexed(self, solver: str) -> None:
        """Raise if a vehicle index makes the model too large, or if it would misread a rule."""
        model, program = self.model, self._program
        arcs = sum(len(copies) * int(copies.reach.arcs.sum()) for copies in self._copies.values())
        arcs *= model.combinations()
        if model.amounts and arcs * (2 + len(program.slots)) > MAX_ARC_VALUES:
            raise UnsupportedError(
                f"This problem is too large for {solver}: with a graph for each possible route it "
                f"has {arcs:,} arcs. Give each vehicle a `count`, or use the solver exact."
            )
        # Routes are told apart by their first customer, which a split delivery may make the same.
        compares = any(item.op is Op.SAME_ROUTE for item in walk(program.nodes()))
        if compares and model.amounts and unit_limits(model).visits.max() > 1:
            rule = model.rules.links[0].rule
            raise RuleFaultError(rule, "compares routes, which may share a customer")

    def _add_period(self, period: int, carrier: type[Carrier], links: LinkedValues) -> None:
        first = len(self.graphs)
        for copies in (c for c in self._copies.values() if c.reach.period == period):
            for graph in copies.add_graphs(self.linear):
                given = self.linear, self._program, self._facts, graph, copies.reach
                self.graphs.append(graph)
                self._routes.append(
                    RouteTerms(*given, Flows if graph.is_aggregate else carrier, links)
                )
        links.close(self.graphs[first:])

    def _measure(self, number: int) -> list[tuple[Site, SiteValue]]:
        measure, routes = self._program.measures[number], []
        decimals = self._facts.precision.decimals(measure.node)
        for graph, terms in zip(self.graphs, self._routes, strict=True):
            values = [value for _, value in terms.measures[number]]
            if graph.is_aggregate and all(value.is_finite for value in values):
                is_peak = measure.op is Op.PLAN_PEAK
                routes.append(aggregated(self.linear, graph, values, is_peak, decimals))
            else:
                routes += terms.measures[number]
        return routes

    def _culprit(self, rule: str) -> str:
        """Return the name to show in an error. For the clock, name the rules that change it."""
        rules = self.model.rules
        if rule != "clock":
            return rule
        shaping = rules.shapers()
        suspects = [term for term in shaping if not term.node.is_static] or shaping
        return " or ".join(dict.fromkeys(term.rule for term in suspects)) or "the clock"
