"""Made-up problems with decided amounts, too large to try every plan."""

import random
from dataclasses import dataclass

import vrpmodel as vm
from benchmarks.families import Inventory, TwoEchelons
from tests.cases.amounts.rules import LeastShare, Unloading
from tests.cases.choices.rules import Speed
from tests.formulations.amounts.support import OnPlan, OnRoute, fuel


def _spot(rng):
    return {"x": rng.randint(0, 60), "y": rng.randint(0, 60)}


def split(seed, size=6, *rules, columns=lambda rng, number: {}, van=None, **arguments):
    """Orders run into the thousands, and some exceed a vehicle."""
    rng = random.Random(seed)
    orders = [rng.randint(1500, 8000) for _ in range(size)]
    customers = [
        vm.Customer(number, **_spot(rng), demand=order, ordered=order, **columns(rng, number))
        for number, order in enumerate(orders, 1)
    ]
    fleet = [vm.Vehicle("van", **{"capacity": 7000, **(van or {})})]
    constraints = [vm.Capacity(), vm.SplitDeliveries(), *rules]
    depots = [vm.Depot(0, x=30, y=30)]
    return vm.Problem(depots, customers, fleet, constraints=constraints, **arguments)


def inventory(seed, size=4, days=3):
    rng = random.Random(seed)
    uses = [rng.randint(100, 900) for _ in range(size)]
    customers = [
        vm.Customer(
            number,
            **_spot(rng),
            stock=use,
            demand=use * rng.choice([2, 3]),
            safety=0,
            use=use,
            holding=rng.randint(1, 5) / 100,
        )
        for number, use in enumerate(uses, 1)
    ]
    depot = vm.Depot(0, x=30, y=30, stock=sum(uses), production=sum(uses), holding=0.03)
    fleet = [vm.Vehicle("van", count=2, capacity=int(0.8 * sum(uses)))]
    rules = [vm.Periods(days), vm.Capacity(), Inventory()]
    return vm.Problem([depot], customers, fleet, constraints=rules)


def two_echelons(seed, size=5):
    rng = random.Random(seed)
    orders = [rng.randint(500, 2000) for _ in range(size)]
    spots = {"north": {"x": 30, "y": 50}, "south": {"x": 30, "y": 10}}
    customers = [
        vm.Customer(number, **_spot(rng), demand=order, satellite=False, skills=["town"])
        for number, order in enumerate(orders, 1)
    ]
    depots = [vm.Depot("plant", x=0, y=30)]
    fleet = [vm.Vehicle("truck", count=2, capacity=int(0.6 * sum(orders)), skills=["bulk"])]
    for id, spot in spots.items():
        depots.append(vm.Depot(id, **spot))
        customers.append(
            vm.Customer(id, **spot, demand=sum(orders), satellite=True, skills=["bulk"])
        )
        fleet.append(vm.Vehicle(id, depot=id, capacity=3000, skills=["town"]))
    rules = [vm.Capacity(), vm.Skills(), TwoEchelons(size - 1)]
    return vm.Problem(depots, customers, fleet, constraints=rules)


def spread(amounts):
    return (amounts.max() - amounts[:-1].min()) / 100


@dataclass
class Own(vm.Constraint):
    rule: object

    def declare(self, route):
        self.rule(route)


def _windows(rng, _):
    earliest = rng.randint(0, 40)
    return {"earliest": earliest, "latest": earliest + 50}


def _pair(_, number):
    return {"deliver_to": 2} if number == 1 else {}


def _with(*rules, **arguments):
    return lambda seed, size=4: split(seed, size, *rules, **arguments)


def _early(route):
    route.charge(route.stop.demand / 5000 * abs(route.clock.start - 40))


VARIANTS = {
    "split": _with(),
    "inventory": inventory,
    "two echelons": two_echelons,
    "few visits": _with(columns=lambda rng, _: {"max_visits": 2}),
    "least share": _with(LeastShare(0.3)),
    "unloading": _with(Unloading(0.004), vm.TimeWindows(), columns=_windows),
    "fuel": _with(OnRoute(fuel, 1000)),
    "squares": _with(OnRoute(lambda route, tonnes: route.charge(2 * tonnes**2), 1000)),
    "volumes": _with(
        Own(lambda route: route.require(route.total(route.stop.demand * route.stop.bulk) <= 9000)),
        columns=lambda rng, _: {"bulk": rng.choice([1, 1.5, 2])},
    ),
    "heaviest route": _with(OnPlan(lambda plan, load, _: plan.charge(20 * plan.peak(load)), 1000)),
    "optional": _with(vm.OptionalVisits(), columns=lambda rng, _: {"prize": rng.randint(20, 70)}),
    "groups": _with(vm.Alternatives(), columns=lambda _, number: {"group": number // 2}),
    "pairs": _with(vm.PickupAndDelivery(), columns=_pair),
    "patterns": _with(
        vm.Periods(2), columns=lambda rng, _: {"patterns": [[0], [1]]}, van={"count": 3}
    ),
    "reloads": _with(
        vm.Reloads(),
        facilities=[vm.Facility("yard", x=35, y=35, reload=True)],
        van={"fixed_cost": 30},
    ),
    "choices": _with(Speed(0.1), vm.TimeWindows(), columns=_windows),
    "function": _with(Own(lambda route: route.charge(route.apply(spread, route.stop.demand)))),
    "scenarios": _with(
        vm.Scenarios(2),
        Own(lambda route: route.stay_for(route.stop.demand * route.stop.pace)),
        vm.TimeWindows(),
        columns=lambda rng, n: {**_windows(rng, n), "pace": vm.PerScenario([0.001, 0.004])},
    ),
    "free departure": _with(
        Unloading(0.004),
        vm.TimeWindows(),
        vm.FlexibleDeparture(),
        columns=_windows,
        van={"duration_cost": 0.5},
    ),
    "free waiting": _with(vm.FlexibleWaiting(), Own(_early)),
    "speeds": _with(
        vm.TimeDependentSpeeds([30], [1, 1.5]), Unloading(0.004), van={"duration_cost": 1}
    ),
    "fewest vehicles": _with(vm.FewestVehicles()),
    "open routes": _with(vm.OpenRoutes()),
}
