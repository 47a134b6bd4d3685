"""Times that a plan decides, and times that tie one visit to another."""

from dataclasses import dataclass
from math import inf

from vrpmodel.data.attributes import DEADLINE, FINITE, LIMIT, each_period
from vrpmodel.data.declarations import Attribute
from vrpmodel.data.entities import Customer
from vrpmodel.data.ids import is_blank
from vrpmodel.errors import InputError, brief
from vrpmodel.language.constraint import Constraint, require_attributes, require_parameters
from vrpmodel.language.functions import where
from vrpmodel.language.route import Route


class FlexibleWaiting(Constraint):
    """A vehicle may wait as long as it likes before any service. A plan decides the `starts`."""

    def declare(self, route: Route) -> None:
        route.start_when_cheapest()


@dataclass(frozen=True)
class RideTime(Constraint):
    """At most `limit` passes from the departure at a pickup to the start at its delivery."""

    limit: float

    def declare(self, route: Route) -> None:
        require_parameters(self, limit=LIMIT)
        ride = route.clock.start - route.at_pickup(route.clock.departure)
        route.require(where(route.at_pickup(1), ride, 0) <= self.limit)


AFTER = Attribute(Customer, "after", "id", implies=True)
MIN_LAG = Attribute(Customer, "min_lag", "duration", FINITE, headings="minimum_lag", is_local=True)
MAX_LAG = Attribute(
    Customer, "max_lag", "duration", DEADLINE, headings="maximum_lag", is_local=True
)


class Synchronised(Constraint):
    """A customer with `after` starts from `min_lag` to `max_lag` later than the one of that id.

    This holds if both are served in the period, and either vehicle waits as needed. A visit by two
    vehicles is two customers at one spot, with a `max_lag` of 0.
    """

    _ATTRIBUTES = (AFTER, MIN_LAG, MAX_LAG)

    def declare(self, route: Route) -> None:
        require_attributes(route, MIN_LAG, MAX_LAG)
        for customer in route.problem.customers:
            _refuse_impossible_lags(customer)
        stop, start = route.stop, route.clock.start
        route.wait_until(route.at("after", start, default=-inf) + stop.get("min_lag", 0))
        route.wait_until(route.peak_from("after", start - stop.get("max_lag", inf)))


def _refuse_impossible_lags(customer: Customer) -> None:
    shortest = each_period(customer.get("min_lag", 0))
    longest = each_period(customer.get("max_lag", inf))
    if is_blank(customer.get("after", "")) and (any(shortest) or min(longest) < inf):
        raise InputError(f'{customer} has a lag, but no "after" with the id that it counts from.')
    if min(shortest) > max(longest):
        raise InputError(
            f"{customer} has min_lag {brief(min(shortest))}, "
            f"above its max_lag of {brief(max(longest))}."
        )
