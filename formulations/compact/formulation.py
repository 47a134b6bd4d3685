"""The arc model of a whole problem. As a relaxation, it has all feasible routes at their cost.

It has no subtour elimination constraints, because each solver adds the kind that suits it.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce

from vrpmodel.analysis.features import GENERAL_FEATURES, Feature, features_of
from vrpmodel.analysis.precision import Precision
from vrpmodel.errors import UnsupportedError
from vrpmodel.language.nodes import Node, Op
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.monotonicity import Monotonicities, Monotonicity
from vrpmodel.lowering.open_times import with_open_times
from vrpmodel.lowering.shift import from_epoch
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.requests import Request, requests_of

from .carrying import Carrier
from .graph import LONGEST_ID, Graph
from .linear import LinearModel, LinearRow, Sum, ones, total
from .links import LinkedValues
from .pairing import with_commodities
from .preprocessing import preprocessed
from .reach import Reachability
from .routes import RouteTerms, enforce, under
from .translation import Facts, Translator
from .values import INFINITE, InexpressibleError, RuleFaultError, Site, SiteValue
from .vertices import count_vertices

MAX_ARC_VALUES = 400_000  # arcs, and values carried on them
ARC_FEATURES = (*GENERAL_FEATURES, Feature.FREE_WAITING, Feature.LINKS)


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
    """The linear model of a problem, with a graph for each vehicle type that can drive a route."""

    def __init__(
        self, model: Model, solver: str, carrier: type[Carrier], check_time: Callable[[], None]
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
            for period, of_period in enumerate(partners):
                links = LinkedValues(self.linear, self._facts, of_period)
                self._add_period([r for r in reaches if r.period == period], carrier, links)
            costs = [*map(self._add_request, requests_of(model)), *self._add_plan_terms()]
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
        return [arc for graph in self.graphs for arc in graph.variables()]

    def tours(self, values: Sequence[float]) -> list[Tour]:
        return [tour for graph in self.graphs for tour in graph.tours(values)]

    def arcs_of(self, tours: Sequence[Tour]) -> set[int] | None:
        """Return the variables of the arcs that these routes drive, or None if one is missing."""
        graphs = {(graph.vehicle, graph.period): graph for graph in self.graphs}
        arcs: list[int | None] = []
        for tour in (tour for tour in tours if tour.stops):
            graph = graphs.get((tour.vehicle, tour.period))
            arcs += graph.arcs_of(tour) if graph else [None]
        return None if None in arcs else {arc for arc in arcs if arc is not None}

    def without_route(self, tour: Tour) -> LinearRow:
        """Return a row that cuts off every plan with this route."""
        arcs = self.arcs_of([tour]) or set()
        return LinearRow("rejected_route", ones(sorted(arcs)), high=len(arcs) - 1)

    def without_plan(self, tours: Sequence[Tour]) -> LinearRow:
        """Return a row that cuts off this plan and no other."""
        driven = self.arcs_of(tours) or set()
        terms = {arc: 1.0 if arc in driven else -1.0 for arc in self.arcs}
        return LinearRow("checked_plan", {**terms, self.linear.one: 1.0}, high=len(driven))

    def _add_period(
        self, reaches: list[Reachability], carrier: type[Carrier], links: LinkedValues
    ) -> None:
        first = len(self.graphs)
        for reach in reaches:
            self.graphs.append(graph := Graph(self.model, self.linear, reach))
            self._routes.append(
                RouteTerms(self.linear, self._program, self._facts, graph, reach, carrier, links)
            )
        links.close(self.graphs[first:])

    def _add_request(self, request: Request) -> Sum:
        """Add the rows by which a request takes one of its options, and return their cost."""
        places, linear = self.model.places, self.linear
        names = {customer: str(places[customer].id)[:LONGEST_ID] for customer in request.customers}
        name, chosen = names[request.customers[0]], dict.fromkeys(request.options, linear.one)
        if len(chosen) > 1:
            for option in chosen:
                periods = "_".join(map(str, option.periods[:8])) or "none"
                chosen[option] = linear.integer(f"pattern_{name}_{periods}")
            linear.equal(f"one_pattern_{name}", ones(chosen.values()), {linear.one: 1})
        for period, customer in request.visits:
            graphs = (graph for graph in self.graphs if graph.period == period)
            visits = ones(graph.visits[graph.places.index(customer)] for graph in graphs)
            due = ones(v for option, v in chosen.items() if (period, customer) in option.visits)
            linear.equal(f"serve_{names[customer]}_p{period}", visits, due)
        return {variable: option.price for option, variable in chosen.items()}

    def _add_plan_terms(self) -> list[Sum]:
        site = Site(self.linear, "plan", ones([self.linear.one]))

        def read(item: Node) -> SiteValue:
            if item.is_static:
                return site.constant(self.model.tables.of(item).item())
            with under(self._program.measures[item.value].rule, site):
                return self._measure(site, item)

        at = Translator(site, self._facts, read)
        return enforce(at, self._program.plan_requirements, self._program.plan_charges)

    def _measure(self, plan: Site, item: Node) -> SiteValue:
        routes = [pair for of_type in self._routes for pair in of_type.measures[item.value]]
        if not all(value.is_finite for _, value in routes):
            raise InexpressibleError(INFINITE)
        nothing = plan.constant(0)
        if self._program.measures[item.value].op is Op.PLAN_TOTAL:
            return reduce(SiteValue.plus, (_or_zero(value) for _, value in routes), nothing)
        # A route that is not driven counts as 0, so the values are lifted to 0 or more.
        decimals = self._facts.precision.decimals(item)
        monotonicity = self._facts.monotonicities.of(item)
        floor = math.floor(min([0, *(value.low for _, value in routes)]))
        lifted = (_or_zero(value.minus(site.constant(floor))) for site, value in routes)
        larger = partial(
            plan.maximum, decimals=decimals, may_exceed=monotonicity is Monotonicity.INCREASING
        )
        peak = reduce(larger, lifted, nothing)
        if floor == 0:
            return peak
        driven = SiteValue(total(site.active for site, _ in routes), 0, len(routes))
        return peak.plus(plan.truth(driven, 0).scaled(floor))

    def _culprit(self, rule: str) -> str:
        """Return the name to show in an error. For the clock, name the rules that change it."""
        rules = self.model.rules
        if rule != "clock":
            return rule
        shaping = rules.shapers()
        suspects = [term for term in shaping if not term.node.is_static] or shaping
        return " or ".join(dict.fromkeys(term.rule for term in suspects)) or "the clock"


def _or_zero(value: SiteValue) -> SiteValue:
    """Widen a site's value to include 0, which it takes where the site is inactive."""
    return SiteValue(value.terms, min(value.low, 0), max(value.high, 0))
