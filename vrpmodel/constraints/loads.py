"""What a vehicle can carry."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from vrpmodel.constraints.hold import TRIPS, Goods, Hold, pair_load
from vrpmodel.constraints.kinds import at_customer
from vrpmodel.data.attributes import AMOUNT, each_period
from vrpmodel.data.declarations import Attribute
from vrpmodel.data.entities import Customer, Vehicle
from vrpmodel.data.ids import Positions, is_blank
from vrpmodel.errors import InputError, brief
from vrpmodel.language.constraint import Constraint, require_attributes
from vrpmodel.language.functions import maximum
from vrpmodel.language.plan import Plan
from vrpmodel.language.route import Route

DEMAND = Attribute(
    Customer,
    "demand",
    "load",
    implies=True,
    limit="capacity",
    headings="weight load quantity qty",
    other_names="demands delivery deliveries amount size_dimension size",
)
CAPACITY = Attribute(
    Vehicle,
    "capacity",
    "load",
    headings="max_weight max_load payload weight_capacity load_capacity weight_limit weight",
    other_names="capacities cap max_capacity vehicle_capacity vehicle_capacities "
    "capacity_dimension capacity_dimensions",
)


@dataclass(frozen=True)
class Capacity(Constraint):
    """The total `demand` of a route is at most its vehicle's `capacity`.

    Name other attributes for a further capacity: `Capacity(of="pallets", limit="max_pallets")`.
    Beside `Reloads` it holds for each trip. Pickups and pairs share the `capacity` with the demand.
    """

    _ATTRIBUTES = (DEMAND, CAPACITY)

    of: str = "demand"
    limit: str = "capacity"

    def declare(self, route: Route) -> None:
        amount = route.stop.get(self.of)
        goods = Goods(collected=self.of) if self.of == "pickup" else Goods(delivered=self.of)
        Hold(route, goods, self.limit).require_total(amount)


VOLUME = Attribute(
    Customer, "volume", "volume", implies=True, limit="max_volume", headings="vol cube"
)
MAX_VOLUME = Attribute(
    Vehicle, "max_volume", "volume", headings="volume volume_capacity volume_limit"
)


class Volume(Constraint):
    """The total `volume` of a route, or of each trip, is at most its vehicle's `max_volume`."""

    _ATTRIBUTES = (VOLUME, MAX_VOLUME)

    def declare(self, route: Route) -> None:
        Hold(route, Goods(delivered="volume"), "max_volume").require_total(route.stop.volume)


PICKUP = Attribute(Customer, "pickup", "load", AMOUNT, headings="pickups")


class Backhauls(Constraint):
    """Customers with a `pickup` come after all others, and fit the `capacity`.

    They are never first, unless `may_be_first` lets a route serve only such customers.
    """

    _ATTRIBUTES = (PICKUP,)

    may_be_first = False  # for a subclass with another constructor

    def __init__(self, may_be_first: bool = False) -> None:
        self.may_be_first = may_be_first

    def declare(self, route: Route) -> None:
        stop, previous, is_customer = route.stop, route.previous, at_customer(route)
        collects = is_customer & (stop.get("pickup", 0) > 0)
        is_first, is_other = previous.is_depot, stop.is_depot
        has_collected = ~previous.is_depot & (previous.get("pickup", 0) > 0)
        if route.problem.facilities:  # a call may stand between two customers
            is_first = ~route.state(False, lambda served: maximum(served, is_customer)).before
            has_collected = route.state(False, lambda so_far: maximum(so_far, collects)).before
            is_other = ~is_customer
        if not self.may_be_first:
            route.require(~(collects & is_first))
        route.require(~has_collected | collects | is_other)
        goods = Goods(collected="pickup", collects_last=route.soft_price == inf)
        Hold(route, goods).require_total(stop.get("pickup", 0))


class SimultaneousPickup(Constraint):
    """The vehicle leaves with every `demand` and swaps each for a `pickup`, within `capacity`."""

    _ATTRIBUTES = (PICKUP,)

    def declare(self, route: Route) -> None:
        stop, hold = route.stop, Hold(route, Goods(delivered="demand", collected="pickup"))
        if route.shared(TRIPS):
            return hold.require_peak()
        gained = route.state(0, lambda so_far: so_far + (stop.get("pickup", 0) - stop.demand))
        hold.require(route.total(stop.demand) + route.peak(maximum(gained, 0)))


DELIVER_TO = Attribute(
    Customer,
    "deliver_to",
    "id",
    other_names="delivery_id delivery_index delivery_location delivery_node dropoff",
)
QUANTITY = Attribute(Customer, "quantity", "load", AMOUNT, is_local=True)


class PickupAndDelivery(Constraint):
    """A customer with `deliver_to` is a pickup, and the customer of that id its delivery.

    One route serves both, the pickup first. Its `quantity` is on board between them, and fits the
    `capacity` together with all else that is on board.
    """

    _ATTRIBUTES = (DELIVER_TO, QUANTITY)

    def declare(self, route: Route) -> None:
        require_attributes(route, QUANTITY)
        _refuse_stray_quantities(route.problem.customers)
        Hold(route, Goods(paired="quantity")).require(pair_load(route, "quantity", name="load"))

    def declare_plan(self, plan: Plan) -> None:
        plan.pair_by("deliver_to")


def _refuse_stray_quantities(customers: Sequence[Customer]) -> None:
    """Only a pickup's quantity is loaded. Its delivery may repeat it."""
    ids = Positions(customer.id for customer in customers)
    partners = ((customer, customer.get("deliver_to", "")) for customer in customers)
    pickups = {pickup: ids.find(partner) for pickup, partner in partners if not is_blank(partner)}
    if None in pickups.values():  # the pairing has a better message for an unknown id
        return
    pickup_of = {position: pickup for pickup, position in pickups.items()}
    for position, customer in enumerate(customers):
        quantity = customer.get("quantity")
        if customer in pickups or not any(each_period(quantity)):
            continue
        has = f"{customer} has quantity {brief(quantity)}"
        if position not in pickup_of:
            raise InputError(
                f'{has}, but is in no pair. Give it a "deliver_to", or for goods from the depot '
                'write "demand" and add Capacity().'
            )
        if (pickup := pickup_of[position]).get("quantity") != quantity:
            raise InputError(
                f"{has}, but it is the delivery of {pickup}, whose quantity is "
                f"{brief(pickup.get('quantity', 0))}. Give the pair's quantity to the pickup."
            )
