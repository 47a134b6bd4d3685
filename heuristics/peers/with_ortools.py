"""The solver `ortools`: the routing library of Google's OR-Tools, with guided local search."""

import math
from typing import Any

import numpy as np

from vrpmodel.analysis.features import Feature
from vrpmodel.arrays import Longs
from vrpmodel.model.model import Model, Tour
from vrpmodel.solving.budget import Budget
from vrpmodel.solving.features import takes
from vrpmodel.solving.run import Outcome, Run

from ..search.starts import usable_start
from .instance import Capability, PeerInstance, layer
from .running import library, outcome_of, refuse_limits, routes_to_offer
from .scaling import UNLIMITED, horizon, in_whole_numbers, max_customer_cost
from .translation import instance_of

TAKES = {
    Capability.BARRED_LEGS,
    Capability.DISTANCE_LIMIT,
    Capability.DURATION_COST,
    Capability.FIXED_COST,
    Capability.LATE_COST,
    Capability.SECOND_LOAD,
    Capability.WINDOWS,
}
YEAR = 3e7  # This is in seconds. Without a time limit the library prints a warning.
PATIENCE = 300_000  # Without a time limit, a run ends after this many polls without a new plan.


@takes(Feature.OPTIONAL_VISITS, Feature.OPEN_ROUTES, Feature.FREE_DEPARTURE)
def ortools(model: Model, run: Run, /) -> Outcome:
    """Guided local search. An iteration is one plan that it accepts."""
    refuse_limits(run, "ortools", "evaluations")
    real = instance_of(model, "ortools")
    real.refuse_all_but("ortools", TAKES)
    peer = library(run, "ortools.constraint_solver.pywrapcp", "ortools")
    instance, _, cost_scale, _ = in_whole_numbers(real, "ortools")
    if not (instance.customers and instance.vehicles):
        return Outcome([])
    budget = Budget(run)
    tours = usable_start(model, run.start)
    stated = _RoutingModel(peer, instance, budget.rng, tours)
    routing, iterations, waited = stated.routing, iter(budget), 0

    def note_plan() -> None:
        nonlocal waited
        waited = 0
        if (cost := routing.CostVar().Min()) < stated.ceiling:
            budget.report(cost / cost_scale)
        if next(iterations, None) is None:
            routing.solver().FinishCurrentSearch()

    def is_stuck() -> bool:
        nonlocal waited
        waited += budget.iterations > 0
        return waited > PATIENCE + 100 * len(instance.customers) ** 2

    routing.AddAtSolutionCallback(note_plan)
    settings = _settings(run, peer, instance)
    if budget.seconds_left == math.inf:
        routing.AddSearchMonitor(routing.solver().CustomLimit(is_stuck))
    routing.CloseModelWithParameters(settings)
    start = stated.assignment_of(tours)
    settings.time_limit.FromMilliseconds(int(min(budget.seconds_left, YEAR) * 1000) + 1)
    found = routing.SolveFromAssignmentWithParameters(start, settings)
    return outcome_of(model, run, budget, stated.tours_of(found) if found else None)


def _settings(run: Run, peer: Any, instance: PeerInstance[np.int64]) -> Any:
    choices = library(run, "ortools.constraint_solver.routing_enums_pb2", "ortools")
    settings, first = peer.DefaultRoutingSearchParameters(), choices.FirstSolutionStrategy
    if instance.has_clock:
        settings.first_solution_strategy = first.PARALLEL_CHEAPEST_INSERTION
    else:
        is_uniform = len(instance.vehicles) == 1
        settings.first_solution_strategy = first.SAVINGS if is_uniform else first.PATH_CHEAPEST_ARC
    settings.local_search_metaheuristic = choices.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    settings.time_limit.FromSeconds(int(YEAR))
    return settings


class _RoutingModel:
    """This states an instance to OR-Tools, in which node n is `places[n]`.

    The library has no seed, so ours shuffles the customers.
    """

    def __init__(
        self,
        peer: Any,
        instance: PeerInstance[np.int64],
        rng: np.random.Generator,
        start: list[Tour],
    ) -> None:
        self.instance = instance
        customers = instance.customers
        self.places = [*range(customers.start), *rng.permutation(customers).tolist()]
        self.types = [
            v for v in instance.vehicles for _ in range(routes_to_offer(instance, v, start))
        ]
        depots = [instance.depot[vehicle] for vehicle in self.types]
        self.manager = peer.RoutingIndexManager(len(self.places), len(depots), depots, depots)
        self.routing = peer.RoutingModel(self.manager)
        self.index = {self.places[node]: self.manager.NodeToIndex(node) for node in customers}
        self.ceiling = (
            int(len(customers) * max_customer_cost(instance)) + 1
        )  # above any plan's cost
        self._costs()
        self._visits()
        self._limits()
        if instance.has_clock:
            self._clock()

    def tours_of(self, assignment: Any) -> list[Tour]:
        routing, tours = self.routing, []
        for number, vehicle in enumerate(self.types):
            stops, index = [], routing.Start(number)
            while not routing.IsEnd(index := assignment.Value(routing.NextVar(index))):
                stops.append(self.places[self.manager.IndexToNode(index)])
            if stops:
                tours.append(Tour(vehicle, 0, tuple(stops)))
        return tours

    def assignment_of(self, tours: list[Tour]) -> Any:
        """Convert a start. An infeasible one gives None, as the library cannot use it."""
        if not tours:
            return None
        by_type = {v: iter([t.stops for t in tours if t.vehicle == v]) for v in set(self.types)}
        routes = [[self.index[stop] for stop in next(by_type[v], ())] for v in self.types]
        return self.routing.ReadAssignmentFromRoutes(routes, True)

    def _costs(self) -> None:
        instance = self.instance
        costs = self._transits(instance.distance, are_costs=True)
        for number, vehicle in enumerate(self.types):
            self.routing.SetArcCostEvaluatorOfVehicle(costs[number], number)
            self.routing.SetFixedCostOfVehicle(int(instance.fixed_cost[vehicle]), number)

    def _visits(self) -> None:
        """Let any customer be skipped at a high price, as a first plan may not fit the fleet."""
        instance = self.instance
        for place, index in self.index.items():
            price = instance.prize[place] if instance.optional[place] else 3 * self.ceiling
            self.routing.AddDisjunction([index], int(price))
        # By vehicle type and place: whether every leg to it is barred.
        closed = np.asarray((instance.barred | np.eye(len(self.places), dtype=bool)).all(axis=1))
        for number, vehicle in enumerate(self.types):
            for place in np.flatnonzero(layer(closed, vehicle)).tolist():
                if place in self.index:
                    self.routing.VehicleVar(self.index[place]).RemoveValue(number)

    def _limits(self) -> None:
        instance, routing = self.instance, self.routing
        for number, load in enumerate(instance.loads):
            amounts = routing.RegisterUnaryTransitVector(load.delivery[self.places].tolist())
            most = np.minimum(load.capacity, load.delivery.sum())[self.types].tolist()
            routing.AddDimensionWithVehicleCapacity(amounts, 0, most, True, f"load {number}")
        if (instance.max_distance < UNLIMITED).any():
            most = np.minimum(instance.max_distance, instance.distance.sum())[self.types].tolist()
            lengths = self._transits(instance.distance)
            routing.AddDimensionWithVehicleTransitAndCapacity(lengths, 0, most, True, "distance")

    def _clock(self) -> None:
        instance, routing = self.instance, self.routing
        end = int(horizon(instance))
        times = self._transits(instance.travel + instance.service[:, None])
        routing.AddDimensionWithVehicleTransits(times, end, end, False, "time")
        clock = routing.GetDimensionOrDie("time")
        earliest, latest = instance.earliest.tolist(), np.minimum(instance.latest, end).tolist()
        for place, index in self.index.items():
            clock.CumulVar(index).SetRange(earliest[place], latest[place])
            if price := int(instance.late_cost[place]):
                clock.SetCumulVarSoftUpperBound(index, int(instance.due[place]), price)
        for number, vehicle in enumerate(self.types):
            opens, closes = (times[instance.depot[vehicle]] for times in (earliest, latest))
            leaves_by = closes if instance.leaves_freely else opens
            clock.CumulVar(routing.Start(number)).SetRange(opens, leaves_by)
            clock.CumulVar(routing.End(number)).SetRange(opens, closes)
            if instance.max_duration[vehicle] < end:
                clock.SetSpanUpperBoundForVehicle(int(instance.max_duration[vehicle]), number)
            clock.SetSpanCostCoefficientForVehicle(int(instance.duration_cost[vehicle]), number)

    def _transits(self, matrices: Longs, *, are_costs: bool = False) -> list[int]:
        """Register a matrix for each vehicle, which is far faster than a Python callback.

        A barred leg is only made expensive, since the way to a good plan may lead over one.
        """
        instance, order = self.instance, np.ix_(self.places, self.places)
        known: dict[bytes, int] = {}
        of_type = {}
        for vehicle in instance.vehicles:
            matrix = layer(matrices, vehicle)
            if are_costs:
                barred = layer(instance.barred, vehicle)
                matrix = np.where(barred, self.ceiling, matrix * instance.distance_cost[vehicle])
            if (key := matrix.tobytes()) not in known:
                known[key] = self.routing.RegisterTransitMatrix(matrix[order].tolist())
            of_type[vehicle] = known[key]
        return [of_type[vehicle] for vehicle in self.types]
