"""These helpers limit the load where several rules share a vehicle, or a route has trips."""

from collections.abc import Sequence
from itertools import product
from math import inf
from typing import NamedTuple

from vrpmodel.constraints.kinds import at_customer, at_facility_with
from vrpmodel.data.attributes import each_period
from vrpmodel.data.entities import Entity
from vrpmodel.data.ids import is_blank
from vrpmodel.errors import InputError
from vrpmodel.language.expressions import Expression, State, Value
from vrpmodel.language.functions import maximum, where
from vrpmodel.language.route import Route

TRIPS = "trips"  # the topic under which a rule says that a reload ends a trip
LOADS = "loads"  # the topic with the name of each attribute that some rule puts on board


class Goods(NamedTuple):
    """What one rule puts on board. The first three fields name attributes of the customers."""

    delivered: str = ""  # from the depot or a reload to the customer
    collected: str = ""  # from the customer to the depot or a reload
    paired: str = ""  # from a pickup to its delivery
    collects_last: bool = False  # whether customers with nothing to collect always come first
    price: float = inf  # of a unit of overload


class Hold:
    """One rule's use of the capacity that the vehicle's attribute `limit` gives.

    Each rule limits its own goods, on each trip. Where the goods of several rules can be on board
    together, their sum is limited too.
    """

    def __init__(self, route: Route, goods: Goods, limit: str = "capacity") -> None:
        self._route = route
        self._limit = route.vehicle.get(limit)
        self._number = route.share(("goods", limit), goods._replace(price=route.soft_price))
        self._goods = goods_in(route, limit)
        for name in filter(None, (goods.delivered, goods.collected, goods.paired)):
            route.share(LOADS, name)
        # Soft rules that share the hold pay for an overload together, and so only once.
        self._is_alone = route.soft_price == inf or not _are_mixed(route, self._goods)

    def require_total(self, amount: Expression) -> None:
        """Require that the sum of the amounts fits, on each trip."""
        route = self._route
        if self._is_alone and route.shared(TRIPS):
            self._require_on_trips(trip_sum(route, amount, name="load"))
        elif self._is_alone:
            route.require(route.total(amount) <= self._limit)
        self._require_together()

    def require_peak(self) -> None:
        """Require that the greatest load of the rule's goods fits, on each trip."""
        if self._is_alone:
            self._require_on_trips(_peak_load(self._route, [self._goods[self._number]]))
        self._require_together()

    def require_rising(self, load: State) -> None:
        """Require that a load of the rule's goods, which never falls during a trip, fits."""
        if not self._is_alone:
            raise InputError("at a price, it cannot share the capacity with pickups. Make it hard.")
        self._require_on_trips(load)
        self._require_together()

    def require(self, load: Expression) -> None:
        """Require that this load of the rule's goods fits."""
        if self._is_alone:
            self._route.require(load <= self._limit)
        self._require_together()

    def _require_together(self) -> None:
        """One rule of each price limits the goods of all rules with that price or a higher one.

        The limits of lower prices cover these goods too, so this one charges the difference. An
        overload is thus paid for once, at the prices of the cheapest goods on board.
        """
        route, price = self._route, self._route.soft_price
        peers = [number for number, goods in enumerate(self._goods) if goods.price == price]
        if self._number != min(peers, key=lambda number: not self._goods[number].delivered):
            return
        covered = [goods for goods in self._goods if goods.price >= price]
        if price == inf and _are_mixed(route, covered):
            route.require(route.peak(_peak_load(route, covered)) <= self._limit)
        elif not self._is_alone:
            lower = max((goods.price for goods in self._goods if goods.price < price), default=0)
            with route.softened(price - lower):
                self._require_on_trips(_peak_load(route, covered))

    def _require_on_trips(self, load: State) -> None:
        """Limit a load that never falls during a trip.

        A soft limit charges once, at the trip's end.
        """
        route = self._route
        if route.soft_price == inf:
            route.require(load <= self._limit)
            return
        if route.shared(TRIPS):
            route.require(where(at_facility_with(route, "reload"), load.before, 0) <= self._limit)
        route.require(route.last(load) <= self._limit)


def goods_in(route: Route, limit: str = "capacity") -> Sequence[Goods]:
    """Return the goods that the problem's rules limit by this attribute of the vehicle."""
    return route.shared(("goods", limit))


def trip_sum(route: Route, amount: Expression, name: str | None = None) -> State:
    """Return a state that sums the amount over the trip so far, and is 0 at a reload."""
    if not route.shared(TRIPS):
        return route.state(0, lambda so_far: so_far + amount, name=name)
    reloads = at_facility_with(route, "reload")
    return route.state(0, lambda so_far: where(reloads, 0, so_far + amount), name=name)


def pair_load(route: Route, attribute: str, name: str) -> State:
    """Return a state with the load of the pairs that are picked up and not yet delivered."""
    partner = route.stop.get("deliver_to", ())
    is_pickup = partner != ()
    named = {customer.get("deliver_to") for customer in route.problem.customers}
    for blank in sorted(filter(is_blank, named)):
        is_pickup &= partner != blank
    loaded = where(at_customer(route) & is_pickup, route.stop.get(attribute, 0), 0)
    return route.state(0, lambda load: load + (loaded - route.at_pickup(loaded)), name=name)


def picked_up(route: Route, goods: Sequence[Goods]) -> list[State]:
    """Return a state for each load on board that was taken on at customers."""
    collected = _present(route, [kind.collected for kind in goods])
    paired = _present(route, [kind.paired for kind in goods])
    return [
        *(trip_sum(route, route.stop.get(name, 0), name=name) for name in collected),
        *(pair_load(route, name, name) for name in paired),
    ]


def _peak_load(route: Route, goods: Sequence[Goods]) -> State:
    """Return a state with the trip's greatest load so far, leaving out later deliveries.

    A delivery was on board at every earlier moment of its trip, and so raises that peak by itself.
    """
    loads = picked_up(route, goods)
    taken_on: Value = sum(loads[1:], loads[0]) if loads else 0
    delivered = _delivered(goods)

    def peak_with(amount: Value) -> State:
        def step(peak: Expression) -> Expression:
            raised = maximum(peak + amount, taken_on)
            if route.shared(TRIPS):
                return where(at_facility_with(route, "reload"), taken_on, raised)
            return raised

        return route.state(0, step, name="peak_load")

    peaks = [peak_with(route.stop.get(name)) for name in delivered] or [peak_with(0)]
    if len(peaks) == 1:
        return peaks[0]
    # Two attributes under one limit are two measures or compartments, and do not add up.
    return route.state(0, lambda _: maximum(*peaks), name="peak_load")


def _delivered(goods: Sequence[Goods]) -> list[str]:
    """Return the attributes of the goods that are loaded at the depot.

    The pairs' quantity is never one of them, even if another rule limits its total.
    """
    return sorted({kind.delivered for kind in goods} - {"", *(kind.paired for kind in goods)})


def _are_mixed(route: Route, goods: Sequence[Goods]) -> bool:
    """Whether goods can be on board together that no single rule counts together."""
    if len(goods) < 2:
        return False
    delivered = _present(route, _delivered(goods))
    collected = _present(route, [kind.collected for kind in goods])
    if _present(route, [kind.paired for kind in goods]):
        return bool(delivered or collected)
    return any(
        first.delivered in delivered
        and second.collected in collected
        and first.delivered != second.delivered
        and first.collected != second.collected
        and not _are_apart(route, first.delivered, second)
        for first, second in product(goods, repeat=2)
    )


def _are_apart(route: Route, delivered: str, goods: Goods) -> bool:
    """Whether every delivery is made before anything is collected."""
    customers = route.problem.customers
    has_both = any(_has(c, delivered) and _has(c, goods.collected) for c in customers)
    return goods.collects_last and not has_both


def _present(route: Route, names: Sequence[str]) -> list[str]:
    """Return those of the attributes of which some customer has a nonzero amount."""
    customers = route.problem.customers
    return [name for name in sorted({*names} - {""}) if any(_has(c, name) for c in customers)]


def _has(customer: Entity, name: str) -> bool:
    return any(each_period(customer.get(name)))
