"""The points of `vm.piecewise` from data, functions of other libraries, and shared values."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import pytest
from scipy import interpolate, special, stats

import vrpmodel as vm


@dataclass
class Charge(vm.Constraint):
    cost: Any

    def declare(self, route):
        route.charge(self.cost(route))


def trip(*constraints, **sizes):
    """One route, of length 60."""
    fleet = [vm.Vehicle(id, size=size) for id, size in (sizes or {"van": 1}).items()]
    customers = [vm.Customer("a", x=30, y=0, due=10)]
    return vm.Problem([vm.Depot("hub", x=0, y=0)], customers, fleet, constraints=constraints)


def charged(problem, vehicle="van"):
    return vm.check(problem, [{"vehicle": vehicle, "stops": ["a"]}]).cost - 60


def curve(route):
    size = route.vehicle.size
    return vm.piecewise(route.distance, [(0, 0), (size, 20), (50, 30), (60 + size, 30 + size)])


def test_each_vehicle_has_its_own_points_which_may_make_a_step():
    problem = trip(Charge(curve), small=0, middle=30, large=50)
    costs = [charged(problem, vehicle) for vehicle in ("small", "middle", "large")]
    assert costs == pytest.approx([30, 30 + 30 * 10 / 40, 30 + 50 * 10 / 60])
    assert vm.solve(problem, "cpsat", warm_start=False).cost == pytest.approx(60 + 30)


def test_points_may_come_from_the_stop():
    def lateness(route):
        due = route.stop.due
        return vm.piecewise(route.clock.start, [(5, 0), (due, 0), (2 * due, 3)])

    assert charged(trip(Charge(lateness))) == 6


def test_points_that_a_vehicle_puts_out_of_order_are_refused():
    with pytest.raises(vm.RuleError, match=r'for vehicle "huge", the points of vm\.piecewise'):
        trip(Charge(curve), small=10, huge=55)


def test_the_x_of_a_point_cannot_follow_the_route():
    with pytest.raises(vm.RuleError, match="can read only attributes"):
        trip(Charge(lambda route: vm.piecewise(1, [(0, 0), (route.distance, 1)])))


@pytest.mark.parametrize(
    "function",
    [
        stats.norm.cdf,
        lambda value: stats.norm.cdf(3, loc=value),
        special.erf,
        interpolate.interp1d([0, 1], [0, 1]),
        NormalDist().inv_cdf,
        math.erf,
        np.float64,
        lambda value: np.exp([value]),
        lambda value: np.max([value, 0]),
    ],
)
def test_a_function_of_another_library_gets_advice_on_functions(function):
    with pytest.raises(vm.RuleError, match=r"vm\.piecewise") as raised:
        trip(Charge(lambda route: function(route.distance)))
    assert "`if`" not in str(raised.value)


def test_a_rule_sees_what_a_later_rule_shares():
    class Toll(vm.Constraint):
        def declare(self, route):
            route.share("fees", 7)

    assert charged(trip(Charge(lambda route: sum(route.shared("fees"))), Toll())) == 7


def test_shared_values_that_never_settle_are_refused():
    def restless(route):
        return route.share("count", sum(route.shared("count")) + 1)

    with pytest.raises(vm.RuleError, match="changes each time"):
        trip(Charge(restless))
