"""What a call at a facility does: a new trip, or a charged battery."""

from dataclasses import dataclass
from math import inf

from vrpmodel.constraints.hold import TRIPS, Goods, Hold
from vrpmodel.constraints.kinds import at_customer, at_facility_with
from vrpmodel.data.attributes import AMOUNT, FINITE
from vrpmodel.data.declarations import Attribute
from vrpmodel.data.entities import Customer, Facility, Vehicle
from vrpmodel.errors import InputError
from vrpmodel.language.constraint import Constraint, require_attributes
from vrpmodel.language.functions import maximum, minimum, where
from vrpmodel.language.route import Route

RELOAD = Attribute(Facility, "reload", "flag", other_names="is_reload reload_depot")


class Reloads(Constraint):
    """A trip ends at each facility with `reload`, and each trip's `demand` fits the `capacity`.

    Every other built-in limit on the load then holds for each trip too. Pickups are unloaded at a
    reload, and a pair's `quantity` stays on board.
    """

    _ATTRIBUTES = (RELOAD,)

    def declare(self, route: Route) -> None:
        route.share(TRIPS, True)
        Hold(route, Goods(delivered="demand")).require_total(route.stop.demand)


RELEASE = Attribute(
    Customer,
    "release",
    "time of day",
    FINITE,
    is_local=True,
    other_names="release_time release_date",
)


class ReleaseTimes(Constraint):
    """A trip leaves its depot or reload facility no sooner than each customer's `release`."""

    _ATTRIBUTES = (RELEASE,)

    def declare(self, route: Route) -> None:
        require_attributes(route, RELEASE)
        reloads = at_facility_with(route, "reload")
        release = where(at_customer(route), route.stop.get("release", 0), 0)
        if not route.problem.facilities:
            return route.leave_depot_after(route.peak(release))
        has_reloaded = route.state(False, lambda was: maximum(was, reloads), name="has_reloaded")
        first = route.state(0, lambda time: where(has_reloaded, time, maximum(time, release)))
        route.leave_depot_after(route.last(first))
        route.leave_stop_after(where(reloads, route.peak_ahead(release, until=reloads), -inf))


CHARGER = Attribute(Facility, "charger", "flag", other_names="is_charger charging_station")
BATTERY = Attribute(
    Vehicle, "battery", "energy", AMOUNT, is_local=True, other_names="battery_capacity"
)
CONSUMPTION = Attribute(
    Vehicle,
    "consumption",
    "energy",
    AMOUNT,
    per="length",
    is_local=True,
    other_names="consumption_rate",
)
CHARGE_TIME = Attribute(
    Vehicle,
    "charge_time",
    "duration",
    AMOUNT,
    per="energy",
    is_local=True,
    other_names="charging_time recharge_time",
)


class Recharging(Constraint):
    """A vehicle leaves with a full `battery`, and uses `consumption` for each unit of distance.

    It arrives nowhere below 0. A facility with `charger` fills it, which takes the vehicle's
    `charge_time` for each unit put in, after the `service`.
    """

    _ATTRIBUTES = (CHARGER, BATTERY, CONSUMPTION, CHARGE_TIME)

    def declare(self, route: Route) -> None:
        vehicle, charges = route.vehicle, at_facility_with(route, "charger")
        _claim_battery(route)
        on_leg = vehicle.get("consumption", 1) * route.leg.distance
        used = route.state(0, lambda used: where(charges, 0, used + on_leg), name="used")
        on_arrival = used.before + on_leg
        route.require(on_arrival <= vehicle.battery)
        route.stay_for(where(charges, vehicle.get("charge_time", 0) * on_arrival, 0))


@dataclass(frozen=True)
class PartialRecharging(Constraint):
    """In place of `Recharging`: at a charger the battery is filled up to one of these `levels`.

    A level is a share of the `battery`. One below the present charge puts nothing in.
    """

    _ATTRIBUTES = (CHARGER, BATTERY, CONSUMPTION, CHARGE_TIME)

    levels: tuple[float, ...] = (1, 0.75, 0.5, 0.25)

    def declare(self, route: Route) -> None:
        vehicle, charges = route.vehicle, at_facility_with(route, "charger")
        _claim_battery(route)
        level = route.choice(self.levels, name="level")
        if not all(0 < share <= 1 for share in self.levels):
            raise InputError("levels must be above 0, and 1 at most.")
        on_leg = vehicle.get("consumption", 1) * route.leg.distance
        most_used = where(charges, (1 - level) * vehicle.battery, inf)
        used = route.state(0, lambda used: minimum(used + on_leg, most_used), name="used")
        put_in = maximum(used.before + on_leg - where(charges, most_used, vehicle.battery), 0)
        route.require(used.before + on_leg <= vehicle.battery)
        route.require(charges | (level == self.levels[0]))
        route.stay_for(vehicle.get("charge_time", 0) * put_in)


def _claim_battery(route: Route) -> None:
    """Two rules for the one battery would each add the time of charging it."""
    if route.share("battery", True) > 0:
        raise InputError("another rule charges the battery too. Keep one.")
    require_attributes(route, BATTERY, CONSUMPTION, CHARGE_TIME)
