"""The routes of the master under a node's windows: their costs and their starts."""

from collections.abc import Iterator, Sequence

import numpy as np

from vrpmodel.analysis.links.windows import WindowColumns
from vrpmodel.arrays import Floats, Ints, Longs
from vrpmodel.codegen.jit import hot
from vrpmodel.codegen.rules import Rules
from vrpmodel.model.visits import place_of

from ...common.label_extension import HOME, LabelExtension, extension_of
from ..master.feature_space import FeatureSpace
from ..pricing.problem import PricingProblem
from ..routes import NOWHERE, RouteBatch
from .windows import Start, Windows, splits


class Timing:
    """`problems` are those of the root, which read the data of `rules`."""

    def __init__(
        self, rules: Rules, space: FeatureSpace, problems: Sequence[PricingProblem]
    ) -> None:
        self._space, self._problems = space, problems
        self._extension, self.columns = extension_of(rules), WindowColumns(rules)
        self._vehicle_types = np.array([each.vehicle_type for each in space.subproblems], np.int64)

    def under(self, windows: Windows, routes: RouteBatch) -> RouteBatch:
        """Put the windows in force, also for pricing, and return the routes as they are then."""
        self.columns.write(windows.opens, windows.closes)
        costs, measures = routes.costs.copy(), routes.measures.copy()
        for number, problem in enumerate(self._problems):
            own = routes.subproblems == number
            priced = problem.routes_along(routes.in_full[own])
            costs[own], measures[own] = priced.costs, priced.measures
        return routes._replace(costs=costs, measures=measures)

    def can_keep_lags(self, windows: Windows, routes: RouteBatch) -> bool:
        """Whether the routes of a plan keep the lags after some rounds of waiting."""
        later, lags, is_kept = windows, windows.lags, False
        for _ in range(len(lags) + 1):
            starts = list(self.starts(routes, np.ones(routes.size)))
            if is_kept := not splits(lags, starts, 1):
                break
            later = later.opening_at(starts)
            self.columns.write(later.opens, later.closes)
        self.columns.write(windows.opens, windows.closes)
        return is_kept

    def starts(self, routes: RouteBatch, shares: Floats) -> Iterator[Start]:
        """Yield each visit with its start under the windows in force, and its route's share."""
        vehicle_types, visits = self._vehicle_types[routes.subproblems], routes.in_full
        states, departures = np.empty((1, self._extension.n_slots)), np.empty(visits.shape)
        _drive(self._extension, self.columns.clock, vehicle_types, visits, states, departures)
        route, _ = stops = np.nonzero(visits != NOWHERE)
        places = place_of(visits[stops], self._space.model.has_choices)
        starts = departures[stops] - self.columns.stays[vehicle_types[route], places]
        periods = self._space.periods[routes.subproblems[route]]
        made = zip(periods.tolist(), places.tolist(), strict=True)
        return zip(made, starts.tolist(), shares[route].tolist(), strict=True)


@hot
def _drive(
    extension: LabelExtension,
    clock: int,
    vehicle_types: Longs,
    visits: Ints,
    states: Floats,
    departures: Floats,
) -> None:
    numbers = extension.numbers
    for route in range(len(visits)):
        for position in range(visits.shape[1]):
            if visits[route, position] == NOWHERE:
                break
            last = visits[route, position - 1] + 0 if position else HOME
            visit = visits[route, position] + 0
            extension.extend(numbers, vehicle_types[route], states, 0, last, visit, states, 0)
            departures[route, position] = states[0, clock]
