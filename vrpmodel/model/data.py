"""`ModelData` numbers a problem's places and fleet, and holds its recorded rules."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from vrpmodel.data.attributes import in_period, in_scenario, scenario_lists
from vrpmodel.data.entities import Entity, attributes_of
from vrpmodel.data.ids import Positions
from vrpmodel.data.legs import Legs, Matrix, UncertainMatrix
from vrpmodel.data.network import Network
from vrpmodel.data.problem_data import ProblemData, places_of
from vrpmodel.errors import RuleError
from vrpmodel.language.constraint import Constraint
from vrpmodel.language.nodes import DEPOT_OPENS, Attribute, Node, Op, combine, node, walk
from vrpmodel.language.record import record
from vrpmodel.model.calendar import Pattern, patterns_of, validate_lengths, validate_scenarios
from vrpmodel.model.links import deliveries_in, depot_named, groups_in, links_in

OWNED = (Op.STOP, Op.PREVIOUS, Op.VEHICLE, Op.HOME)  # the nodes that read an attribute


class ModelData:
    """Places are numbered in the order depots, customers, facilities.

    A `vehicle_type` is the number of a vehicle type in a period.
    """

    scenario = 0  # that whose data stands in the ordinary tables

    def __init__(
        self, problem: ProblemData, network: Network, constraints: Sequence[Constraint]
    ) -> None:
        self.problem = problem
        self.network = network
        self.fleet = problem.fleet
        self.places: tuple[Entity, ...] = places_of(problem)
        self.n_depots = len(problem.depots)
        self.customers = range(self.n_depots, self.n_depots + len(problem.customers))
        self.facilities = range(self.customers.stop, len(self.places))
        depots = Positions(depot.id for depot in problem.depots)
        self.depot_of = [depot_named(vehicle, "depot", depots, 0) for vehicle in self.fleet]

        # What a vehicle costs: for a route, for a unit of distance and for a unit of time.
        self.rates: dict[str, Node] = {
            part: node(Op.VEHICLE, value=Attribute(f"{part}_cost"))
            for part in ("fixed", "distance", "duration")
        }
        self.max_routes = math.inf  # a limit on all routes, which only a solver sets, on a copy
        self.rules = record(problem, constraints)
        if self.rules.travel and network.has_durations:
            raise RuleError(
                f"{self.rules.travel.rule} and the duration matrix both set the travel time. "
                "Keep one."
            )
        calendar = self.rules.calendar
        self.periods = calendar.periods if calendar else 1
        validate_lengths((*self.places, *self.fleet), calendar)
        validate_scenarios((*self.places, *self.fleet), network, self.rules.scenarios)
        self.end_of = [
            depot_named(vehicle, self.rules.end.attribute, depots, home) if self.rules.end else home
            for vehicle, home in zip(self.fleet, self.depot_of, strict=True)
        ]
        self.delivery_of = deliveries_in(self.places, self.customers, self.rules)
        self.pickup_of = {delivery: pickup for pickup, delivery in self.delivery_of.items()}
        # By attribute, the customer that each customer names there.
        self.links = {
            name: links_in(self.places, self.customers, name) for _, name in self.rules.links
        }
        # Every customer but a delivery is a member of one group, most often alone.
        members = [place for place in self.customers if place not in self.pickup_of]
        self.groups = groups_in(self.places, members, self.rules.grouping)
        self.patterns: dict[int, tuple[Pattern, ...]] = {
            place: patterns_of(self.places[self.pickup_of.get(place, place)], calendar)
            for place in self.customers
        }

    @property
    def n_vehicle_types(self) -> int:
        return self.periods * len(self.fleet)

    @property
    def has_scenarios(self) -> bool:
        """Whether there are several. A single scenario is an ordinary problem."""
        return self.rules.scenarios is not None and len(self.rules.scenarios.weights) > 1

    def is_given_by_scenario(self, leaf: Node) -> bool:
        """Whether a node is an attribute or a matrix that has a value for each scenario."""
        if leaf.op is Op.LEG:
            return any(isinstance(legs, UncertainMatrix) for legs in self.legs(leaf.value))
        return leaf.op in OWNED and leaf.value.name in self._names_by_scenario[leaf.op]

    def owners(self, op: Op) -> Sequence[Entity]:
        """Return the places, the vehicle types or their depots, as a node of this kind reads."""
        if op is Op.HOME:
            return [self.places[depot] for depot in self.depot_of]
        return self.fleet if op is Op.VEHICLE else self.places

    @cached_property
    def _names_by_scenario(self) -> dict[Op, set[str]]:
        def names(owners: Sequence[Entity]) -> set[str]:
            return {
                n for e in owners for n, value in attributes_of(e).items() if scenario_lists(value)
            }

        return {op: names(self.owners(op)) if self.rules.scenarios else set() for op in OWNED}

    def vehicle_type_of(self, vehicle: int, period: int) -> int:
        return period * len(self.fleet) + vehicle

    def count(self, vehicle: int, period: int) -> float:
        """Return how many routes a vehicle type may drive in a period, or infinity for no limit."""
        given = float(in_period(self.fleet[vehicle].get("count", math.inf), period))
        return min(given, self.max_routes)

    def legs(self, name: str) -> Sequence[Legs]:
        """Return what a `LEG` node of this name reads, for each vehicle type."""
        if name in ("distance", "duration"):
            return self.network.distances if name == "distance" else self.network.durations
        return [self.network.matrices[name]] * len(self.fleet)

    def distance_between(self, vehicle: int, origin: Any, destination: Any) -> Any:
        """Return the distances between floats, or arrays of them, as `BETWEEN` defines them."""
        legs, ends = (
            self.legs("distance")[vehicle],
            np.array(np.broadcast_arrays(origin, destination)),
        )
        are_places = ((ends >= 0) & (ends < len(self.places)) & (ends == np.floor(ends))).all(
            axis=0
        )
        places = tuple(np.where(are_places, ends, 0).astype(np.int64))
        is_forbidden = isinstance(legs, Matrix) and legs.forbidden[places]
        return np.where(are_places, np.where(is_forbidden, np.inf, legs.between(*places)), np.nan)

    @cached_property
    def opening(self) -> Node:
        """The earliest departure from the depot, as far as it does not depend on the stops."""
        static = (term.node for term in self.rules.openings if term.node.is_static)
        return combine(Op.MAX, [DEPOT_OPENS, *static], DEPOT_OPENS)

    @cached_property
    def leg_names(self) -> set[str]:
        """The names of the matrices that are in use."""
        read = walk(term.node for term in self.rules.terms())
        return {"distance", "duration", *(item.value for item in read if item.op is Op.LEG)}

    @cached_property
    def barriers(self) -> list[list[Matrix]]:
        """For each vehicle type, the matrices in use that forbid some leg."""
        in_use = zip(*(self.legs(name) for name in sorted(self.leg_names)), strict=True)
        return [[m for m in matrices if isinstance(m, Matrix) and m.forbids] for matrices in in_use]

    def read(self, entity: Entity, attribute: Attribute, period: int) -> Any:
        """Return an attribute's value in `scenario`, or None as `given` does."""
        return in_scenario(self.given(entity, attribute, period), self.scenario)

    @staticmethod
    def given(entity: Entity, attribute: Attribute, period: int) -> Any:
        """Return an attribute's value, or None where it is absent and has no default."""
        value = entity.get(attribute.name, attribute.default)
        return entity.DEFAULTS.get(attribute.name) if value is None else in_period(value, period)

    def with_delivery(self, member: int) -> tuple[int, ...]:
        """Return the customer, followed by its delivery if it is a pickup."""
        return (member, self.delivery_of[member]) if member in self.delivery_of else (member,)
