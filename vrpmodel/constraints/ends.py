"""How a route begins and ends."""

from math import inf

from vrpmodel.data.attributes import AMOUNT, DEADLINE, FINITE, LIMIT, PerScenario, in_period
from vrpmodel.data.declarations import Attribute
from vrpmodel.data.entities import Depot, Vehicle
from vrpmodel.language.constraint import Constraint, require_attributes
from vrpmodel.language.expressions import Expression
from vrpmodel.language.functions import where
from vrpmodel.language.plan import Plan
from vrpmodel.language.route import Route


class OpenRoutes(Constraint):
    """A route ends when its last service does. There is no return, and no rule applies to one."""

    def declare(self, route: Route) -> None:
        route.end_at_last_customer()


class FlexibleDeparture(Constraint):
    """A vehicle leaves whenever its route is cheapest, and its duration counts from then."""

    def declare(self, route: Route) -> None:
        route.leave_when_cheapest()


END_DEPOT = Attribute(Vehicle, "end_depot", "id", other_names="end end_location end_index")


class EndDepots(Constraint):
    """A route ends at its vehicle's `end_depot`; without one, where it began."""

    _ATTRIBUTES = (END_DEPOT,)

    def declare(self, route: Route) -> None:
        route.end_at("end_depot")


EARLIEST = Attribute(
    Vehicle,
    "earliest",
    "time of day",
    FINITE,
    is_local=True,
    other_names="tw_early earliest_start earliest_departure shift_start",
)
LATEST = Attribute(
    Vehicle,
    "latest",
    "time of day",
    DEADLINE,
    is_local=True,
    other_names="tw_late latest_arrival latest_end shift_end",
)


class Shifts(Constraint):
    """A route leaves no sooner than its vehicle's `earliest`, and ends by its `latest`."""

    _ATTRIBUTES = (EARLIEST, LATEST)

    def declare(self, route: Route) -> None:
        require_attributes(route, EARLIEST, LATEST)
        route.leave_depot_after(route.vehicle.get("earliest", -inf))
        route.require(route.clock.departure <= route.vehicle.get("latest", inf))


OPENING_COST = Attribute(
    Depot, "opening_cost", "money", AMOUNT, is_local=True, other_names="open_cost"
)
CAPACITY = Attribute(Depot, "capacity", "load", LIMIT, is_local=True)


class DepotOpening(Constraint):
    """A depot at which any route begins costs its `opening_cost`, once.

    In each period, the `demand` of its routes fits its `capacity`.
    """

    _ATTRIBUTES = (OPENING_COST, CAPACITY)

    def declare(self, route: Route) -> None:
        require_attributes(route, OPENING_COST, CAPACITY)
        # The plan's requirement implies this one, so at a price an excess would be charged twice.
        is_limited = any(depot.get("capacity") is not None for depot in route.problem.depots)
        if is_limited and route.soft_price == inf:
            route.require(_demand_of(route) <= route.depot.get("capacity", inf))

    def declare_plan(self, plan: Plan) -> None:
        route = plan.route
        for depot in route.problem.depots:
            is_here = route.depot.id == depot.id
            if depot.get("opening_cost") is not None:
                plan.charge(plan.peak(where(is_here, route.depot.get("opening_cost", 0), 0)))
            for period in range(plan.periods):
                capacity = in_period(depot.get("capacity", inf), period)
                counts = is_here & (route.period == period)
                if isinstance(capacity, PerScenario):
                    capacity = plan.peak(where(counts, route.depot.get("capacity", inf), 0))
                elif capacity == inf:
                    continue
                plan.require(plan.total(where(counts, _demand_of(route), 0)) <= capacity)


def _demand_of(route: Route) -> Expression:
    return route.total(route.stop.get("demand", 0))
