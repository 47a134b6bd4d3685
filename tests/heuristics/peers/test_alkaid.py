from dataclasses import dataclass

import pytest
from vrpmodel.heuristics.peers.with_alkaid import _with_shortcuts

import vrpmodel as vm
from tests.support import case
from vrpmodel.checker.plans import check_tours
from vrpmodel.problem.problem import model_of


def three_orders(*rules, unit=1, fleet=None, distance=None, **attributes):
    """Orders of two thirds of a load, 10 from the depot and 1 apart. Two routes cost 42."""
    matrix = distance or [[0, 10, 10, 10], [10, 0, 1, 1], [10, 1, 0, 1], [10, 1, 1, 0]]
    return vm.Problem(
        [vm.Depot(0)],
        [vm.Customer(k, demand=4 * unit, **attributes) for k in (1, 2, 3)],
        fleet or [vm.Vehicle("van", capacity=6 * unit)],
        distance=matrix,
        constraints=[vm.Capacity(), vm.SplitDeliveries(unit), *rules],
    )


@pytest.mark.slow_unless("0.5")
@pytest.mark.parametrize("unit", [1, 0.5])
def test_it_splits_an_order_and_prints_nothing(unit, capfd):
    pytest.importorskip("sdvrp_py")
    result = vm.solve(three_orders(unit=unit), "alkaid", seconds=0.05)
    assert (result.status, result.cost) == ("feasible", 42)
    assert capfd.readouterr().out == ""


@dataclass
class PerUnit(vm.Constraint):
    def declare(self, route):
        route.charge(route.stop.demand * route.clock.arrival)


@pytest.mark.parametrize(
    ("problem", "named"),
    [
        (lambda: three_orders(PerUnit()), "PerUnit"),
        (lambda: three_orders(vm.TimeWindows(), latest=15), "TimeWindows"),
        (
            lambda: three_orders(vm.MaxStops(), fleet=[vm.Vehicle("van", capacity=6, max_stops=2)]),
            "a second limit",
        ),
        (lambda: three_orders(max_visits=2), "SplitDeliveries"),
        (lambda: three_orders(fleet=[vm.Vehicle("van", capacity=6, fixed_cost=1)]), "fixed_cost"),
        (lambda: case("edge/exactly-full").problem, "whole deliveries"),
    ],
)
def test_it_refuses_all_but_the_plain_problem(problem, named):
    with pytest.raises(vm.UnsupportedError, match=f"alkaid cannot state {named}"):
        vm.solve(problem(), "alkaid", seconds=0.05)


def test_a_shortcut_through_a_customer_stays_only_if_it_can_bring_something():
    matrix = [[0, 10, 1, 10], [10, 0, 1, 9], [1, 1, 0, 9], [10, 9, 9, 0]]
    routes = [[(2, 0), (1, 4)], [(2, 4)], [(3, 4)]]
    for capacity, first_route in ((6, 12), (4, 20)):
        fleet = [vm.Vehicle("van", capacity=capacity)]
        model = model_of(three_orders(distance=matrix, fleet=fleet))
        check = check_tours(model, _with_shortcuts(model, model.amounts, routes))
        assert (check.feasible, check.cost) == (True, first_route + 2 + 20)
