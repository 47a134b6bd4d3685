"""The binary variables of one vehicle type: its arcs, and the visits that they make."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from vrpmodel.analysis.amounts.limits import unit_limits
from vrpmodel.model.choices import combinations_in, taken_in
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.requests import customers_in

from .linear import LinearModel, Sum, ones, times, value_of
from .reach import Reachability

LONGEST_ID = 16  # characters of an id in a name; LP files limit a name's length


class Case(NamedTuple):
    """The combinations of choices that an arc is driven with."""

    at_stop: int
    of_route: int


NO_CHOICE = Case(0, 0)


class Graph:
    """The variables of one vehicle type. Places are numbered as in `Vertices`.

    Every route ends with an arc to place 0, even an open one. With a `copy`, the graph is for one
    route of the type. If `linear` is summing, it is *aggregate*: its variables count routes.
    """

    def __init__(
        self, model: Model, linear: LinearModel, reach: Reachability, copy: str = ""
    ) -> None:
        self.vehicle, self.period, self.places = reach.vehicle, reach.period, reach.places
        self._vertices = reach.vertices
        self.name = str(model.fleet[self.vehicle].id)[:LONGEST_ID]
        self.name += f"_p{self.period}" if model.periods > 1 else ""
        self.name += f"_{copy}" if copy else ""
        self.ids = [str(model.places[place].id)[:LONGEST_ID] for place in self.places]
        self.count = min(
            model.count(self.vehicle, self.period), len(customers_in(model, self.period))
        )
        self.count = linear.multiplicity if copy else self.count
        self.is_aggregate = linear.multiplicity > 1
        self.routes = linear.integer(f"routes_{self.name}", 0, 1 if copy else self.count)
        self.visits = {
            place: linear.integer(f"visit_{self.name}_{self.ids[place]}")
            for place in range(1, len(self.places))
        }
        self.units = dict(self._units(model, linear))
        self.arcs: dict[tuple[int, int], int] = {}
        self.into: list[dict[int, int]] = [{} for _ in self.places]
        self.out_of: list[dict[int, int]] = [{} for _ in self.places]
        for i, j in np.argwhere(reach.arcs).tolist():
            arc = linear.integer(f"drive_{self.name}_{self.ids[i]}_{self.ids[j]}")
            self.arcs[i, j] = self.into[j][i] = self.out_of[i][j] = arc
        self._model = model
        self.cases = {leg: self._cases(linear, leg, arc) for leg, arc in self.arcs.items()}
        for place, degree in {0: self.routes, **self.visits}.items():
            for side, arcs in (("enter", self.into), ("leave", self.out_of)):
                name = f"{side}_{self.name}_{self.ids[place]}"
                linear.equal(name, ones(arcs[place].values()), {degree: 1})
        for place, visit in self.visits.items():
            linear.at_most(f"needs_{self.name}_{self.ids[place]}", {visit: 1}, {self.routes: 1})

    def tours(self, values: Sequence[float]) -> Iterator[Tour]:
        """Yield the routes of a solution."""
        driven = [leg for leg, arc in self.arcs.items() if values[arc] > 0.5]
        following = dict(driven)
        for place in (j for i, j in driven if i == 0):
            path = [0]
            while place:
                path.append(place)
                place = following.pop(place, 0)
            stops, rules = tuple(self.places[vertex] for vertex in path[1:]), self._model.rules
            legs = [self.cases.get(leg, {NO_CHOICE: 0}) for leg in pairwise([*path, 0])]
            cases = [max(by_case.items(), key=lambda case: values[case[1]])[0] for by_case in legs]
            at_stops = [case.at_stop for case in cases[: len(stops) + rules.returns]]
            choices = taken_in(rules, at_stops, cases[0].of_route)
            amounts = None
            if limits := self._model.amounts:
                units = (value_of(self.units.get(vertex, {}), values) for vertex in path[1:])
                amounts = tuple(limits.amount(round(count)) for count in units)
            yield Tour(self.vehicle, self.period, stops, None, choices, amounts=amounts)

    def arcs_of(self, tour: Tour) -> list[int | None]:
        """Return a route's variables, with None for each leg that the model has ruled out."""
        legs = self._vertices.arcs_of(tour.stops)
        at_stops, of_route = combinations_in(self._model.rules, tour.choices, len(legs))
        cases = (
            Case(at_stop, of_route if i == 0 else 0)
            for at_stop, (i, _) in zip(at_stops, legs, strict=True)
        )
        taken = (self.cases.get(leg, {}).get(case) for leg, case in zip(legs, cases, strict=True))
        return list(dict.fromkeys([*map(self.arcs.get, legs), *taken]))

    def variables(self) -> list[int]:
        """Return all the variables that distinguish one plan from another."""
        cases = (variable for by_case in self.cases.values() for variable in by_case.values())
        return list(dict.fromkeys([*self.arcs.values(), *cases]))

    def _units(self, model: Model, linear: LinearModel) -> Iterator[tuple[int, Sum]]:
        """Yield each vertex with the whole units that it gets, where the plan decides those."""
        if not model.amounts:
            return
        for vertex, visit in self.visits.items():
            name, place = f"units_{self.name}_{self.ids[vertex]}", self.places[vertex]
            yield vertex, add_units(model, linear, name, (self.period, self.vehicle, place), visit)

    def _cases(self, linear: LinearModel, leg: tuple[int, int], arc: int) -> dict[Case, int]:
        """Add a parallel arc for each combination of the choices that are made on a leg.

        The choices for a whole route are made on its first leg.
        """
        rules = self._model.rules
        at_stops = range(rules.combinations() if leg[1] or rules.returns else 1)
        of_route = range(1 if leg[0] else rules.combinations(per_route=True))
        if len(at_stops) * len(of_route) == 1:
            return {NO_CHOICE: arc}
        name = linear.variables[arc].name
        cases = {
            Case(*combination): linear.integer(f"{name}_choice")
            for combination in product(at_stops, of_route)
        }
        linear.equal(f"choose_{name}", ones(cases.values()), {arc: 1})
        return cases


def add_units(
    model: Model, linear: LinearModel, name: str, key: tuple[int, int, int], visits: int
) -> Sum:
    """Return the units that some visits bring. `key` is their period, vehicle and place."""
    assert model.amounts
    limits = unit_limits(model)
    least, most = int(limits.least[key]), int(limits.most[key])
    if least == most:
        return times(least, ones([visits]))
    in_all = min(most * linear.variables[visits].high, int(model.amounts.most[key[::2]]))
    with linear.summing(1):
        units = ones([linear.integer(name, 0, in_all)])
    linear.at_most(name, {visits: least}, units)
    linear.at_most(name, units, {visits: most})
    return units
