"""Speeds that the solver chooses, and the fuel that they take."""

from dataclasses import dataclass

from vrpmodel.constraints.hold import goods_in, picked_up, trip_sum
from vrpmodel.data.attributes import AMOUNT
from vrpmodel.errors import InputError
from vrpmodel.language.constraint import Constraint, require_parameters
from vrpmodel.language.route import Route


@dataclass(frozen=True)
class PollutionRouting(Constraint):
    """Each leg is driven at one of these `speeds`, and its fuel is paid for.

    The model is that of Bektaş and Laporte (2011), and the defaults are the truck of Demir, Bektaş
    and Laporte (2012), in metres, seconds, kilograms and litres. A leg takes `engine` × its time,
    `weight` × its distance × the mass, and `drag` × its distance × the speed squared. The mass is
    `curb_weight`, the `demand` still on board, and the pickups and pairs that other rules load.
    """

    speeds: tuple[float, ...]
    fuel_price: float = 1.4
    curb_weight: float = 6350
    engine: float = 1.01764e-3
    weight: float = 8.40323e-9
    drag: float = 1.41223e-7

    def declare(self, route: Route) -> None:
        require_parameters(self, **dict.fromkeys(("fuel_price", "curb_weight"), AMOUNT))
        require_parameters(self, engine=AMOUNT, weight=AMOUNT, drag=AMOUNT)
        speed, distance = route.choice(self.speeds, name="speed"), route.leg.distance
        if min(self.speeds) <= 0:
            raise InputError("speeds must be above 0.")
        route.travel_for(distance / speed)
        empty = self.engine / speed + self.weight * self.curb_weight + self.drag * speed**2
        route.charge(self.fuel_price * empty * distance)
        # A customer's demand is on board for the whole distance that its trip drives to it.
        driven = trip_sum(route, distance, name="driven")
        route.charge(self.fuel_price * self.weight * route.stop.get("demand", 0) * driven)
        for load in picked_up(route, goods_in(route)):
            route.charge(self.fuel_price * self.weight * distance * load.before)
