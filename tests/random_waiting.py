"""Made-up problems with free waiting, under rules of every shape that the lowering tells apart."""

from math import inf

import numpy as np

import vrpmodel as vm
from tests.cases.waiting.rules import Punctual


def _ride(route):
    return route.clock.start - route.at_pickup(route.clock.departure)


class Stated(vm.Constraint):
    """One of the functions below, as a rule."""

    def __init__(self, statement):
        self.statement = statement

    def declare(self, route):
        self.statement(route)


def ride_from_start(route):
    ride = route.clock.departure - route.at_pickup(route.clock.start)
    route.require(~route.at_pickup(1) | (2 * ride <= 2 * route.stop.get("patience", inf)))


def unguarded_ride(route):
    route.require(route.stop.is_depot | (_ride(route) <= vm.where(route.at_pickup(1), 35, 1e2)))


def max_wait(route):
    route.require(route.clock.start - route.clock.arrival <= 6)


def max_gap(route):
    last = route.state(0, lambda _: route.clock.start)
    route.require(route.previous.is_depot | (route.clock.start - last.before <= 32))


def waiting_on_board(route):
    change = route.stop.get("quantity", 0) - route.at_pickup(route.stop.get("quantity", 0))
    load = route.state(0, lambda load: load + change)
    route.charge(0.3 * load.before * (route.clock.start - route.clock.arrival))


def soft_ride(route):
    route.charge(2 * vm.max(vm.where(route.at_pickup(1), _ride(route), 0) - 20, 0))


def total_ride(route):
    route.require(route.total(vm.where(route.at_pickup(1), _ride(route), 0)) <= 70)


def worst_deviation(route):
    route.charge(route.peak(abs(route.clock.start - route.stop.wanted)))


def soft_window(route):
    off = route.clock.start - route.stop.wanted
    route.charge(route.stop.service * vm.max(-8 - off, 0, 2 * (off - 5), 5 * (off - 15)) / 4)


def not_too_early(route):
    route.require(route.clock.start >= route.stop.wanted - 15)


def pause(route):
    rests = route.choice([0, 1], name="rests")
    route.stay_for(7 * rests)
    route.wait_until(vm.where(rests, route.depot.get("earliest", 0) + 50, -inf))
    route.require(~(rests & route.stop.is_depot))


def fee_if_early(route):
    route.charge(vm.where(route.clock.start <= route.stop.wanted - 5, 9, 0))


def capped_earliness(route):
    route.charge(vm.min(vm.max(route.stop.wanted - route.clock.start, 0), 12))


def slower_when_late(route):
    route.stay_for(0.1 * vm.max(route.clock.start - route.stop.wanted, 0))


def soon_after_leaving(route):
    route.require(route.stop.is_depot | (route.clock.start - route.depot_departure <= 95))


def near_the_end(route):
    route.require(route.last(route.clock.arrival) - route.clock.start <= 100)


def squared_lateness(route):
    route.charge(0.01 * vm.max(route.clock.start - route.stop.wanted, 0) ** 2)


WINDOWS, RIDE, PUNCTUAL = vm.TimeWindows(), vm.RideTime(35), Punctual(0.8, 1.5)
SPEEDS = vm.TimeDependentSpeeds(breaks=[40, 90], speeds=[1.2, 0.7, 1.1])
# By the method that schedules a route, where None means that the earliest schedule is best.
RULES = {
    None: {
        "windows": [WINDOWS, vm.DurationLimit()],
        "soft windows": [vm.SoftTimeWindows(), vm.Overtime()],
        "speeds": [WINDOWS, SPEEDS],
        "pause": [WINDOWS, pause],
    },
    "sweeps": {
        "ride": [WINDOWS, RIDE],
        "ride and duration": [WINDOWS, RIDE, vm.DurationLimit(), vm.Overtime()],
        "ride from start": [WINDOWS, ride_from_start],
        "max wait": [WINDOWS, max_wait, RIDE],
        "max gap": [WINDOWS, max_gap],
        "unguarded ride": [WINDOWS, unguarded_ride],
        "ride and pause": [WINDOWS, RIDE, pause],
        "open ride": [WINDOWS, RIDE, vm.OpenRoutes()],
    },
    "dynamic programming": {
        "punctual": [PUNCTUAL],
        "punctual in windows": [WINDOWS, PUNCTUAL, soft_window],
        "waiting on board": [WINDOWS, waiting_on_board],
        "open punctual": [WINDOWS, PUNCTUAL, pause, vm.OpenRoutes()],
    },
    "linear program": {
        "ride and speeds": [WINDOWS, RIDE, SPEEDS, vm.DurationLimit()],
        "punctual and speeds": [WINDOWS, PUNCTUAL, SPEEDS],
        "soft ride": [WINDOWS, soft_ride],
        "total ride": [WINDOWS, total_ride, vm.DurationLimit()],
        "ride and waiting on board": [WINDOWS, RIDE, waiting_on_board],
        "ride and soft windows": [vm.SoftTimeWindows(), RIDE, not_too_early],
        "worst deviation": [WINDOWS, worst_deviation, vm.Overtime()],
        "ride and lunch": [WINDOWS, RIDE, vm.LunchBreak(50, 70, 8)],
        "fee": [WINDOWS, fee_if_early],
        "capped": [WINDOWS, capped_earliness, RIDE],
        "slower": [WINDOWS, slower_when_late, PUNCTUAL],
        "soon after leaving": [WINDOWS, soon_after_leaving, PUNCTUAL],
    },
    "checker": {
        "near the end": [WINDOWS, near_the_end],
    },
}
RULE_SETS = {name: rules for group in RULES.values() for name, rules in group.items()}


def waiting_problem(rules, seed, *, pairs=3, leaves_freely=False, waits_freely=True, opens=0.0):
    """Return a problem in which pickup k has the delivery k + pairs. Odd seeds pay for time."""
    rng, customers = np.random.default_rng(seed), []
    middles = rng.uniform(20, 25 + 20 * pairs, pairs)
    for k, middle in enumerate([*middles, *(middles + rng.uniform(10, 50, pairs))], start=1):
        x, y, before, after = rng.uniform((0, 0, 0, 5), (16, 16, 50, 45)).round(1).tolist()
        middle = opens + round(float(middle), 1)
        times = {
            "earliest": max(middle - before, opens),
            "latest": middle + after,
            "wanted": middle,
        }
        pair = {"deliver_to": k + pairs, "quantity": 1 + k % 2} if k <= pairs else {"patience": 45}
        service = int(rng.integers(5))
        customers.append(vm.Customer(k, x=x, y=y, service=service, late_cost=1.5, **times, **pair))
    stated = [rule if isinstance(rule, vm.Constraint) else Stated(rule) for rule in rules]
    free = [vm.FlexibleWaiting()] * waits_freely + [vm.FlexibleDeparture()] * leaves_freely
    hours = {"max_duration": 70 + 20 * pairs, "shift": 80, "overtime_cost": 0.7}
    needed = {"max_duration": vm.DurationLimit, "shift": vm.Overtime, "overtime_cost": vm.Overtime}
    hours = {k: v for k, v in hours.items() if any(isinstance(r, needed[k]) for r in stated)}
    return vm.Problem(
        [vm.Depot(0, x=8, y=8, earliest=opens, latest=opens + 200 + 20 * pairs)],
        customers,
        [vm.Vehicle("van", capacity=4, fixed_cost=5, duration_cost=0.4 * (seed % 2), **hours)],
        constraints=[vm.PickupAndDelivery(), *stated, *free],
        ignore=["late_cost", "earliest", "latest"],
    )
