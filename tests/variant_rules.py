"""Rules that look ahead, reset a state or span routes, each in several spellings and shapes."""

from dataclasses import dataclass

import vrpmodel as vm


def on_board(route):
    demand = route.stop.get("demand", 0)
    return route.state(route.total(demand), lambda load: load - demand)


def so_far(route, amount):
    return route.state(0, lambda own: own + amount)


def mixed_load(route):
    change = route.stop.get("pickup", 0) - route.stop.demand
    return route.state(route.total(route.stop.demand), lambda load: load + change)


def fuel(route):
    route.charge(on_board(route).before * route.leg.distance / route.vehicle.capacity)


def fuel_by_difference(route):
    load = route.total(route.stop.demand) - so_far(route, route.stop.demand).before
    route.charge(0.1 * route.total(route.leg.distance * load))


def pickups(route):
    route.require(mixed_load(route) <= route.vehicle.capacity)
    route.charge(0.05 * mixed_load(route).before * route.leg.distance)


def bridges(route):
    route.require(~route.stop.get("charger", False) | (on_board(route).before <= 6))


def way_home(route):
    left = route.state(route.distance, lambda own: own - route.leg.distance)
    route.require(left <= route.stop.latest - 10)


def drag(route):
    load = on_board(route).before
    route.charge(
        0.01 * load**2 * route.leg.distance + 0.1 * route.previous.demand * vm.sqrt(abs(load))
    )
    route.require(route.peak(load * route.leg.distance) <= 160)


def slow_when_full(route):
    route.travel_for(route.leg.distance * (1 + 0.03 * on_board(route).before))


def shares(route):
    route.charge(so_far(route, route.leg.distance) / (1 + route.total(route.stop.demand)))


def rests(route):
    driven = route.state(0, lambda own: vm.where(own >= 14, 0, own) + route.leg.distance)
    route.stay_for(vm.where(driven >= 14, 9, 0))
    route.charge(0.5 * route.duration)


def rests_before(route):
    leg = route.leg.distance
    driven = route.state(0, lambda own: vm.where(own + leg > 15, leg, own + leg))
    route.charge(4 * (driven.before + leg > 15))


def uneven_rests(route):
    driven = route.state(0, lambda own: vm.where(own >= 14, 0, own) + route.leg.distance)
    route.charge(vm.where(driven >= 14, 2 * route.stop.demand, 0))


def limited_rests(route):
    rests(route)
    route.require(route.duration <= 60)


def makespan(plan):
    plan.charge(4 * plan.peak(plan.route.distance))


def last_home(plan):
    plan.charge(2 * vm.max(plan.peak(plan.route.duration) - 45, 0))


def spread(plan):
    return plan.peak(plan.route.distance) + plan.peak(-plan.route.distance)


def balance(plan):
    plan.charge(1.5 * spread(plan))


def even_loads(plan):
    load = plan.route.total(plan.route.stop.demand)
    plan.require(plan.peak(load) + plan.peak(-load) <= 2)
    plan.require(plan.peak(plan.route.distance) <= 48)


def carrier(plan):
    is_truck, load = plan.route.vehicle.capacity > 11, plan.route.total(plan.route.stop.demand)
    plan.charge(9 * (plan.total(is_truck) > 0) + vm.where(plan.total(~is_truck) >= 1, 5, 0))
    plan.require(plan.total(~is_truck * load) <= 20)


def tariff(plan):
    points = [(0, 0), (40, 30), (70, 35), (70, 45), (120, 140)]
    plan.charge(vm.piecewise(plan.total(plan.route.distance), points))
    plan.charge(6 * vm.ceil(plan.total(1) / 2))


def congestion(plan):
    routes, driven = plan.total(1), plan.total(plan.route.duration)
    plan.charge(0.002 * driven**2 + 3 * vm.sqrt(routes) + 0.1 * driven / (1 + routes))


def zones(plan):
    route = plan.route
    enters = route.stop.get("charger", False) & ~route.previous.get("charger", False)
    plan.require((plan.total(route.total(enters)) < 3) | (plan.total(1) != 3))


def longest_pays(plan):
    plan.charge(-0.4 * plan.peak(plan.route.distance))


OF_ROUTES = [
    *(fuel, fuel_by_difference, pickups, bridges, way_home, drag, slow_when_full, shares),
    *(rests, rests_before, uneven_rests, limited_rests),
]
OF_PLANS = [
    makespan,
    last_home,
    balance,
    even_loads,
    carrier,
    tariff,
    congestion,
    zones,
    longest_pays,
]


@dataclass(frozen=True)
class Own(vm.Constraint):
    name: str

    def declare_plan(self, plan):
        rule = globals()[self.name]
        rule(plan if rule in OF_PLANS else plan.route)
