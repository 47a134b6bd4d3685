"""Made-up problems with links, under rules that no solver knows."""

from dataclasses import dataclass
from math import inf

import numpy as np
import pytest

import vrpmodel as vm
from tests.cases.links.rules import CloseInTime, Handover
from tests.cases.waiting.rules import Punctual
from tests.random_waiting import Stated, pause


@dataclass
class OnPlan(vm.Constraint):
    statement: object

    def declare_plan(self, plan):
        self.statement(plan, plan.route)


def lateness(route):
    return vm.max(0, route.clock.start - route.stop.get("latest", inf))


def gains_from_lateness(route):
    route.charge(-0.6 * route.stop.is_customer * route.clock.start)


def not_too_early(route):
    route.require(route.clock.start >= route.stop.wanted - 12)


def dear_defaults(route):
    route.charge(route.at("twin", route.stop.service, default=25) * route.stop.is_customer)
    route.wait_until(route.at("needs", route.clock.start, default=45))


def needs_company(route):
    route.require(route.clock.start <= route.at("needs", route.clock.start + 30, default=70))


def apart(route):
    route.require(~route.same_route("twin"))
    route.stay_for(vm.where(route.same_route("needs"), 0, 4))


def only_others_wait(route):
    ready = route.at("needs", route.clock.departure + 9, default=-inf)
    route.wait_until(vm.where(route.same_route("needs"), -inf, ready))


def holds_on(route):
    route.leave_stop_after(route.at("twin", route.clock.start + 3, default=-inf))
    route.leave_stop_after(route.peak_from("twin", route.clock.start))


def idles(route):
    idle = route.state(0, lambda idle: idle + route.clock.start - route.clock.arrival)
    route.require(idle <= 45)
    route.charge(0.2 * vm.max(route.peak_from("needs", idle), 0))


def takes_over(route):
    load = route.state(0, lambda load: load + route.stop.get("demand", 0))
    route.charge(-2 * route.at("needs", load) + 0.2 * route.at("twin", route.distance))


def slow_echo(route):
    route.wait_until(0.5 * route.at("needs", route.clock.start, default=0) + 30)
    route.wait_until(0.5 * route.peak_from("needs", route.clock.start) + 25)


def squared_gap(route):
    start = route.clock.start
    route.charge(-0.002 * (start - route.at("twin", start, default=start)) ** 2)


def last_start(route):
    route.charge(route.apply(max, route.clock.start, at_least=0) / 4)


def worst_lateness(plan, route):
    plan.charge(0.7 * plan.peak(route.peak(lateness(route))))


def limited_lateness(plan, route):
    plan.require(plan.total(route.total(lateness(route))) <= 30)
    plan.require(plan.peak(route.duration) <= 125)


def makespan(plan, route):
    plan.charge(1.5 * plan.peak(route.duration))


def last_home(plan, route):
    plan.charge(plan.peak(route.last(route.clock.arrival)))


def spread(plan, route):
    plan.charge(vm.max(plan.peak(route.duration) + plan.peak(-route.duration), 10))


def tariff(plan, route):
    plan.charge(20 * (plan.total(route.total(lateness(route))) > 5))


SYNC, HARD, SOFT = vm.Synchronised(), vm.TimeWindows(), vm.SoftTimeWindows()
WAITS, LEAVES = vm.FlexibleWaiting(), vm.FlexibleDeparture()
RULES = {
    "windows": [SYNC, HARD, vm.Capacity()],
    "no windows": [SYNC, vm.Capacity()],
    "home care": [SYNC, SOFT, vm.Skills(), OnPlan(worst_lateness)],
    "limited lateness": [SYNC, SOFT, vm.Capacity(), OnPlan(limited_lateness)],
    "open": [SYNC, SOFT, vm.OpenRoutes(), OnPlan(makespan)],
    "tariff": [SYNC, SOFT, OnPlan(tariff)],
    "spread": [SYNC, HARD, OnPlan(spread)],
    "handover": [Handover(8), vm.DurationLimit()],
    "close": [CloseInTime(0.8), SYNC],
    "gains": [SYNC, HARD, gains_from_lateness],
    "punctual": [SYNC, Punctual(1.5, 0.5)],
    "not early": [SYNC, not_too_early],
    "defaults": [dear_defaults, SOFT],
    "company": [needs_company, vm.Capacity()],
    "apart": [apart, only_others_wait, HARD],
    "holds": [holds_on, SOFT],
    "idles": [SYNC, idles, HARD],
    "takes over": [takes_over, vm.Capacity()],
    "echo": [slow_echo, HARD],
    "squared": [squared_gap, SYNC],
    "speeds": [SYNC, SOFT, vm.TimeDependentSpeeds(breaks=[30, 60], speeds=[1.2, 0.6, 1.1])],
    "choices": [SYNC, SOFT, pause],
    "function": [SYNC, last_start],
    "scenarios": [SYNC, SOFT, vm.Scenarios(2)],
    "waits": [SYNC, Punctual(0.8, 1.5), CloseInTime(0.5), WAITS],
    "leaves": [SYNC, HARD, vm.DurationLimit(), LEAVES],
    "waits and leaves": [Handover(5), SOFT, WAITS, LEAVES],
    "makespan": [HARD, LEAVES, OnPlan(makespan), OnPlan(last_home)],
    "waits to be even": [HARD, WAITS, OnPlan(spread)],
}
# A problem may have one of these. Under periods, two customers have a choice of them.
EXTRAS = [None, "optional", "not metric", "periods", "optional", None, "not metric", "late clock"]


def linked_problem(name, seed, size=4):
    """Return a problem whose further features follow from the seed, as in `EXTRAS`."""
    rng, extra = np.random.default_rng([seed, size]), EXTRAS[seed % len(EXTRAS)]
    if size == 4:  # These would take long to try every plan.
        size -= (extra == "periods") + (name in ("speeds", "choices"))
    rules = [r if isinstance(r, vm.Constraint) else Stated(r) for r in RULES[name]]
    opens = 1.7e9 if extra == "late clock" and name in ("windows", "home care", "leaves") else 0
    customers = []
    for k in range(1, size + 1):
        x, y, middle, width = rng.uniform((0, 0, 10, 10), (25, 25, 70, 70)).round(1).tolist()
        middle, service = opens + middle, int(rng.integers(9))
        data = {"earliest": middle - 10, "latest": middle + width, "wanted": middle}
        data |= {"late_cost": k % 3, "demand": 1 + k % 3, "skills": ["lift"] * (k == 2)}
        data |= _links(rng, k, size)
        if name == "scenarios":
            service = vm.PerScenario([service, int(rng.integers(20))])
        if extra == "optional" and k % 2 == seed // 4 % 2:
            data["prize"] = int(rng.integers(10, 60))
        if extra == "periods":
            data["patterns"] = [[0], [1]] if k <= 2 else [[k % 2]]
        customers.append(vm.Customer(k, x=x, y=y, service=service, **data))
    rules += {"optional": [vm.OptionalVisits()], "periods": [vm.Periods(2)]}.get(extra, [])
    shared = {"capacity": size + 2, "max_duration": 120, "duration_cost": 0.3 * (seed % 3 > 0)}
    fleet = [
        vm.Vehicle("van", count=2 + size // 7, fixed_cost=6, **shared),
        vm.Vehicle("truck", count=1, distance_cost=1.2, skills=["lift"], **shared),
    ]
    legs = {"distance": rng.integers(1, 30, (size + 1,) * 2)} if extra == "not metric" else {}
    return vm.Problem(
        [vm.Depot(0, x=12, y=12, earliest=opens, latest=opens + 220)],
        customers,
        fleet,
        **legs,
        constraints=rules,
        ignore=[*shared.keys() - {"duration_cost"}, *data.keys() - {"prize", "patterns"}, *LINKS],
    )


LINKS = ["after", "min_lag", "max_lag", "needs", "twin"]


def _links(rng, k, size):
    named = {"needs": range(1, k), "twin": [*range(1, k), *range(k + 1, size + 1)]}
    links = {
        name: int(rng.choice(ids)) for name, ids in named.items() if rng.random() < 0.5 and ids
    }
    links |= {"needs": 1, "twin": 2} if k == 3 else {}
    if k == 2 or (k > 2 and rng.random() < 0.4):
        least = float(rng.choice([0, 0, 7.5, 20, -10]))
        most = least + float(rng.choice([0, 0, 12, inf]))
        links |= {"after": int(rng.integers(1, k)), "min_lag": least, "max_lag": most}
    return links


def assert_proves(result, best):
    """The result is the optimum, and no bound on the way lay above it."""
    assert result.status == ("infeasible" if best is None else "optimal")
    if best is not None:
        assert result.cost == pytest.approx(best, rel=1e-7, abs=2e-6)
        assert all(point.bound is None or point.bound <= best + 2e-6 for point in result.history)
