"""The two-index relaxation (Belenguer, Martinez and Mota, 2000), for each vehicle type and period.

Its variables count how often each arc is driven, and how many visits and units each customer gets.
Every plan is a solution at no greater cost, but a solution need not be a plan.
"""

import math
from collections.abc import Callable, Collection

import numpy as np

from vrpmodel.analysis.amounts.arc_forms import ArcForms, Form, TypeForms, not_linear
from vrpmodel.analysis.amounts.limits import unit_limits
from vrpmodel.analysis.precision import Precision
from vrpmodel.arrays import Flags, Floats, Longs
from vrpmodel.errors import UnsupportedError
from vrpmodel.lowering.monotonicity import Monotonicities
from vrpmodel.model.model import Model
from vrpmodel.model.requests import requests_of

from ...compact.graph import add_units
from ...compact.linear import LinearModel, Sum, ones, times, total
from ...compact.plans import PlanRows
from ...compact.translation import Facts
from ...compact.values import RuleFaultError, Site, SiteValue, tolerance

ASYMMETRY = 1e-14  # of the largest value: what float error leaves of a difference of 0


class Network:
    """The variables of one vehicle type. If no form tells a route from its reverse, an arc stands
    for both directions, and its tail is the lower vertex.
    """

    def __init__(self, model: Model, linear: LinearModel, forms: TypeForms) -> None:
        self.vehicle, self.period, self.places, allowed, *_ = self.forms = forms
        limits, size = unit_limits(model), len(self.places)
        self.capacity = int(limits.capacity[self.period, self.vehicle])
        self.least, self.most = (
            units[self.period, self.vehicle, self.places] for units in (limits.least, limits.most)
        )
        every = forms.cost, *forms.limits, *forms.measures.values()
        self.is_undirected = all(_is_reversible(allowed, form.on_arcs) for form in every)
        visits = limits.visits[self.period, self.places]
        visits[0] = min(model.count(self.vehicle, self.period), visits.sum())
        visits = np.minimum(visits, visits[0])
        # By vertex: the variable of its visits. That of the depot counts the routes.
        self.degrees = np.array([linear.integer("visits", 0, int(most)) for most in visits])
        self.routes, self.visits = int(self.degrees[0]), dict(enumerate(self.degrees.tolist()))
        del self.visits[0]
        self.units = {
            v: add_units(model, linear, "units", (self.period, self.vehicle, self.places[v]), visit)
            for v, visit in self.visits.items()
        }
        # By vertex: its units are a multiple of one variable.
        terms = [(self.routes, 0.0), *(term for u in self.units.values() for term in u.items())]
        self.unit_variables, self.unit_factors = map(np.array, zip(*terms, strict=True))
        self.tails, self.heads = np.nonzero(np.triu(allowed) if self.is_undirected else allowed)
        uses = np.minimum(visits[self.tails], visits[self.heads])
        uses *= 1 + (self.is_undirected & (self.tails == 0))
        self.arcs = np.array([linear.integer("drive", 0, int(most)) for most in uses])
        for vertex in range(size):
            out, into = self.tails == vertex, self.heads == vertex
            for side in [out | into] if self.is_undirected else [out, into]:
                degree = {int(self.degrees[vertex]): 1.0 + self.is_undirected}
                linear.equal("degree", ones(self.arcs[side].tolist()), degree)
        linear.at_most("capacity", total(self.units.values()), {self.routes: self.capacity})
        for form in forms.limits:
            if form.on_arcs.any() or form.per_unit.any() or form.fixed > 0:
                linear.at_most("limit", self.sum_of(form), {self.routes: tolerance(form.fixed)})

    def sum_of(self, form: Form) -> Sum:
        """Return a form's total over the routes."""
        table = (form.on_arcs + form.on_arcs.T) / 2 if self.is_undirected else form.on_arcs
        on_arcs = zip(self.arcs.tolist(), table[self.tails, self.heads].tolist(), strict=True)
        brought = (times(float(form.per_unit[v]), units) for v, units in self.units.items())
        return total([{self.routes: form.fixed}, dict(on_arcs), *brought])

    def vertices_of(self, stops: Collection[tuple[int, int]] | None) -> Flags:
        """Flag the vertices of these periods and customers, or with None those of all customers."""
        flags = [stops is None or (self.period, place) in stops for place in self.places[1:]]
        return np.array([False, *flags])

    def flows(self, values: Floats) -> Floats:
        """Return how often a solution drives each arc, by tail and head."""
        flows = np.zeros((len(self.places),) * 2)
        flows[self.tails, self.heads] = values[self.arcs]
        return flows

    def entries(self, inside: Flags) -> tuple[Longs, Floats]:
        """Return variables and coefficients for how often routes enter a set of customers.

        That is its visits less the arcs within it. Its complement gives the same number.
        """
        side = inside if 2 * inside.sum() <= len(inside) else ~inside
        degrees, within = self.degrees[side], self.arcs[side[self.tails] & side[self.heads]]
        signs = np.repeat([1.0, -1.0], [len(degrees), len(within)])
        return np.concatenate([degrees, within]), signs


class TwoIndexModel:
    """The networks, and the rows across them."""

    def __init__(self, model: Model, forms: ArcForms, check_time: Callable[[], None]) -> None:
        self.model = model
        self.linear = linear = LinearModel(check_time)
        self.networks = [Network(model, linear, of_type) for of_type in forms.types]
        self.plan = PlanRows(model, linear, self.networks)
        costs = [network.sum_of(network.forms.cost) for network in self.networks]
        costs += map(self.plan.add_request, requests_of(model))
        program = forms.program
        facts = Facts(Monotonicities.in_program(program, forms.ranges), Precision(model, program))
        measures = [self._measure(number) for number in range(len(program.measures))]
        try:
            costs += self.plan.add_terms(program, facts, measures)
        except RuleFaultError as fault:
            raise UnsupportedError(not_linear(fault.args[0])) from None
        linear.objective = total(costs)
        self.costs = np.zeros(len(linear.variables))
        self.costs[list(linear.objective)] = list(linear.objective.values())
        self.arcs = np.array([arc for n in self.networks for arc in n.arcs], dtype=np.int64)

    def _measure(self, number: int) -> list[tuple[Site, SiteValue]]:
        stated = (network for network in self.networks if number in network.forms.measures)
        terms = total(network.sum_of(network.forms.measures[number]) for network in stated)
        site = Site(self.linear, "plan", ones([self.linear.one]))
        return [(site, SiteValue(terms, *self._range(terms)))]

    def _range(self, terms: Sum) -> tuple[float, float]:
        """Bound a sum of variables that start at 0."""
        ends = [factor * self.linear.variables[v].high for v, factor in terms.items()]
        return math.fsum(min(end, 0) for end in ends), math.fsum(max(end, 0) for end in ends)


def _is_reversible(allowed: Flags, values: Floats) -> bool:
    """Whether each route can be reversed, and then has the same total of these values.

    It has if they differ from a symmetric table only by a value for each vertex, such as a service.
    """
    excess = values - values.T
    rest = np.where(allowed, excess - excess[0] + excess[0][:, None], 0.0)
    return bool((allowed == allowed.T).all() and abs(rest).max() <= ASYMMETRY * abs(values).max())
