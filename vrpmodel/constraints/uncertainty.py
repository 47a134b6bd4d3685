"""Uncertain data: scenarios, chance constraints, recourse and budgets of deviation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from math import inf
from operator import and_
from typing import Any

from vrpmodel.constraints.hold import TRIPS, Goods, Hold, trip_sum
from vrpmodel.constraints.kinds import at_facility_with
from vrpmodel.constraints.windows import EARLIEST, LATEST
from vrpmodel.data.arguments import whole
from vrpmodel.data.attributes import AMOUNT, Domain
from vrpmodel.data.declarations import Attribute
from vrpmodel.data.entities import Customer
from vrpmodel.errors import InputError, brief
from vrpmodel.language.constraint import Constraint, require_attributes, require_parameters
from vrpmodel.language.expressions import Expression
from vrpmodel.language.functions import ceil, maximum, where
from vrpmodel.language.plan import Plan
from vrpmodel.language.route import Route

PROBABILITY = Domain("a probability, from 0 to 1", lambda v: AMOUNT.admits(v) and v <= 1)


@dataclass(frozen=True)
class Scenarios(Constraint):
    """Data may be `PerScenario`. A cost is its weighted mean; a requirement holds in each scenario.

    The routes are the same in all scenarios. `weights` sum to 1, and are equal by default.
    """

    count: int
    weights: Sequence[float] | None = None

    def declare_plan(self, plan: Plan) -> None:
        plan.span_scenarios(self.count, self.weights)


@dataclass(frozen=True)
class Chance(Constraint):
    """`Chance(Capacity(), risk=0.05)`: on each route, the constraint fails with at most that risk.

    The risk is the weight of the scenarios in which any of its requirements fails. Its waits and
    charges stay. Its requirements across routes share a risk of the same size.
    """

    constraint: Constraint
    risk: float

    def declare(self, route: Route) -> None:
        if not isinstance(self.constraint, Constraint):
            raise InputError(f"it takes a constraint, as Capacity(), not {brief(self.constraint)}.")
        require_parameters(self, risk=PROBABILITY)
        self._limit_risk(route, self.constraint.declare)

    def declare_plan(self, plan: Plan) -> None:
        self._limit_risk(plan, self.constraint.declare_plan)

    def for_places(self, places: Sequence[int]) -> Constraint:
        return Chance(self.constraint.for_places(places), self.risk)

    def _limit_risk(self, scope: Route | Plan, declare: Callable[[Any], None]) -> None:
        if scope.scenarios == 1 and self.risk < 1:
            declare(scope)
        elif tests := scope.requirements_of(declare):
            scope.require(scope.expected(~reduce(and_, tests)) <= self.risk)


class Restocking(Constraint):
    """Each time that the `demand` served passes a multiple of `capacity`, the vehicle restocks.

    It pays its `distance_cost` from that customer to its depot and back. The clock is not changed.
    """

    def declare(self, route: Route) -> None:
        here, depot = route.place, route.depot_place
        there_and_back = route.distance_between(here, depot) + route.distance_between(depot, here)
        served = trip_sum(route, route.stop.demand, name="served")
        needed = maximum(ceil(served / route.vehicle.capacity) - 1, 0)
        trips = route.state(0, lambda _: needed, name="trips")
        price, more = route.vehicle.distance_cost * there_and_back, trips - trips.before
        route.charge(where(more >= 1, price * maximum(more, 1), 0))  # visibly never below 0


DEVIATION = Attribute(Customer, "deviation", "load", AMOUNT, is_local=True)


@dataclass(frozen=True)
class RobustCapacity(Constraint):
    """A route's `demand`, with its `budget` largest `deviation`s, fits the `capacity`.

    State g is the greatest load so far if at most g customers deviate (Munari et al., 2019).
    """

    _ATTRIBUTES = (DEVIATION,)
    _EXAMPLE_ARGUMENTS = (1,)

    budget: int

    def declare(self, route: Route) -> None:
        require_attributes(route, DEVIATION)
        stop, hold = route.stop, Hold(route, Goods(delivered="demand"))
        budget = min(whole("budget", self.budget), len(route.problem.customers))

        def step(*loads: Expression) -> list[Expression]:
            worst = [maximum(same, fewer + stop.deviation) for fewer, same in pairwise(loads)]
            return [_on_trip(route, load + stop.demand) for load in (loads[0], *worst)]

        names = [f"load_{g}" for g in range(budget + 1)]
        loads = route.states([0] * len(names), step, names=names)
        hold.require_rising(loads[-1])
        if budget and route.soft_price == inf:  # implied, and it gives bpc its capacity cuts
            route.require(loads[0] <= route.vehicle.capacity)


def _on_trip(route: Route, load: Expression) -> Expression:
    return where(at_facility_with(route, "reload"), 0, load) if route.shared(TRIPS) else load


@dataclass(frozen=True)
class RobustTimeWindows(Constraint):
    """As `TimeWindows`, even if any `budget` legs of a route take `1 + delay` times as long.

    Costs are those without delays. State g is the latest departure from a stop if at most g legs
    are delayed (Agra et al., 2013; Munari et al., 2019).
    """

    _ATTRIBUTES = (EARLIEST, LATEST)
    _EXAMPLE_ARGUMENTS = (1, 0.1)

    budget: int
    delay: float

    def declare(self, route: Route) -> None:
        require_parameters(self, delay=AMOUNT)
        budget = min(whole("budget", self.budget), _max_legs(route))
        _refuse_time_dependence(route)
        clock, travel, latest = route.clock, route.leg.duration, route.stop.get("latest", inf)
        route.wait_until(route.stop.get("earliest", 0))

        def starts(*left: Expression) -> list[Expression]:
            """The latest start here after 0, 1, ... delays, from the latest departures before."""
            first = maximum(clock.start, clock.arrival + self.delay * travel)  # no earlier delay
            delayed = [first, *(maximum(first, time + (1 + self.delay) * travel) for time in left)]
            return [clock.start, *map(maximum, (time + travel for time in left), delayed)]

        def step(*left: Expression) -> list[Expression]:
            return [maximum(start + route.stay, clock.departure) for start in starts(*left)[1:]]

        names = [f"departure_{g}" for g in range(1, budget + 1)]
        left = route.states([route.depot.get("earliest", 0)] * budget, step, names=names)
        route.require(starts(*(time.before for time in left))[-1] <= latest)
        if budget and route.soft_price == inf:  # implied, and it shows solvers the windows
            route.require(clock.start <= latest)


def _max_legs(route: Route) -> int:
    problem = route.problem
    return (len(problem.customers) + 1) * (len(problem.facilities) + 1)


def _refuse_time_dependence(route: Route) -> None:
    for rule in route.time_dependent_rules:
        raise InputError(
            f"it cannot be combined with {rule}, whose times depend on the clock. Give each case "
            "of delay as a scenario of the duration matrix, and use TimeWindows."
        )
