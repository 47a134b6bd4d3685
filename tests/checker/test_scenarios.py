"""Under scenarios, the checker agrees with itself on the ordinary problem of each."""

import math
import random

import numpy as np
import pytest

import vrpmodel as vm
from tests.random_scenarios import SHAPES, SUMMARISING, Written, random_problem, random_tours
from tests.support import answer_cost, cases, each
from vrpmodel.checker.check import route_by_id
from vrpmodel.problem.problem import model_of


def line(*constraints, capacity=10, depot=None, **attributes):
    """Customers a and b lie 3 and 7 from the depot, on one line. Each attribute is a pair."""
    customers = [
        vm.Customer(id, x=x, y=0, **{name: pair[k] for name, pair in attributes.items()})
        for k, (id, x) in enumerate([("a", 3), ("b", 7)])
    ]
    return vm.Problem(
        [vm.Depot("plant", x=0, y=0, **depot or {})],
        customers,
        [vm.Vehicle("van", capacity=capacity)],
        constraints=[*constraints, vm.Scenarios(3, [0.5, 0.3, 0.2])],
        ignore=["capacity", "demand"],
    )


DEMAND = vm.PerScenario([4, 6, 9]), vm.PerScenario([5, 5, 13])  # 9, 11 and 22 in all
SERVICE = vm.PerScenario([0, 10, 20]), vm.PerScenario([30, 0, 0])


@each(cases("scenarios"))
def test_the_answer_of_a_case_has_its_cost(case):
    checked = vm.check(case.problem, case.answer)
    assert checked.feasible
    assert checked.cost == answer_cost(case)


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape not in SUMMARISING])
def test_costs_are_the_means_of_the_ordinary_problems_and_requirements_hold_in_all(shape):
    for seed in range(2):
        problem, rng = random_problem(shape, seed), random.Random(seed)
        model = model_of(problem)
        ordinary = [random_problem(shape, seed, scenario) for scenario in range(5)]
        for _ in range(4):
            plan = [route_by_id(model, tour) for tour in random_tours(model, rng)][: 3 - seed]
            checked, simulated = vm.check(problem, plan), vm.simulate(problem, plan)
            each_one = [vm.check(one, plan) for one in ordinary]
            assert simulated.costs == pytest.approx([one.cost for one in each_one])
            assert list(simulated.feasible) == [one.feasible for one in each_one]
            assert checked.feasible == all(simulated.feasible)
            for name, value in checked.objectives.items():
                values = [one.objectives[name] for one in each_one]
                assert value == pytest.approx(simulated.weights @ values)
            assert simulated.mean == pytest.approx(checked.cost)


def test_a_violation_is_that_of_the_worst_scenario():
    [violation] = vm.check(line(vm.Capacity(), demand=DEMAND), [["a", "b"]]).violations
    assert violation.amount == 12
    assert str(violation) == "Capacity, route 1, in scenario 2: 22 ≤ 10 fails by 12"


def test_a_schedule_has_the_mean_times():
    [route] = vm.check(line(service=SERVICE), [["a", "b"]]).routes
    assert [visit.arrival for visit in route.schedule] == pytest.approx([3, 14, 36])
    assert route.duration == pytest.approx(36)


def test_the_makespan_is_the_mean_of_the_longest_duration():
    checked = vm.check(line(service=SERVICE), [["a"], ["b"]])
    assert checked.objectives["makespan"] == pytest.approx(0.5 * 44 + 0.3 * 16 + 0.2 * 26)


def test_expected_and_worst_summarise_a_value_of_the_route():
    def rule(route):
        load = route.total(route.stop.demand)
        route.charge(route.expected(load > 10), name="probability")
        route.charge(route.worst(load), name="worst")
        route.charge(abs(load - route.expected(load)), name="deviation")

    parts = vm.check(line(Written(rule), demand=DEMAND), [["a", "b"]]).parts
    assert parts["Written.probability"] == pytest.approx(0.5)
    assert parts["Written.worst"] == 22
    assert parts["Written.deviation"] == pytest.approx(0.5 * 3.2 + 0.3 * 1.2 + 0.2 * 9.8)


def test_a_summary_of_a_value_at_each_stop_is_a_misuse():
    with pytest.raises(vm.RuleError, match=r"route\.worst takes one value for the route"):
        line(Written(lambda route: route.charge(route.worst(route.stop.demand))), demand=DEMAND)


def test_a_function_of_the_route_is_called_in_each_scenario():
    def rule(route):
        route.charge(route.apply(lambda q: (q.max(), q.cumsum()), route.stop.demand, name="load"))

    problem = line(Written(rule), demand=DEMAND)
    checked = vm.check(problem, [["a", "b"]])
    assert checked.parts["Written"] == pytest.approx(0.5 * 5 + 0.3 * 6 + 0.2 * 13)
    assert checked.routes[0].schedule[1].states["Written.load"] == pytest.approx(12.2)


def test_a_route_leaves_in_each_scenario_when_its_depot_opens():
    depot = {"earliest": vm.PerScenario([0, 10, 20])}
    problem = line(vm.TimeWindows(), depot=depot, latest=(22, 99))
    checked = vm.check(problem, [["a", "b"]])
    assert checked.routes[0].departure == pytest.approx(7)
    assert [(v.rule, v.amount) for v in checked.violations] == [("TimeWindows", 1)]
    assert vm.check(problem, checked.routes).violations == checked.violations


def test_a_free_departure_is_one_time_for_all_scenarios_and_must_be_given():
    problem = line(vm.TimeWindows(), vm.FlexibleDeparture(), service=SERVICE, latest=(50, 30))
    late = [{"stops": ["a", "b"], "departure": 5}]
    assert list(vm.simulate(problem, late).feasible) == [True, True, False]
    with pytest.raises(vm.UnsupportedError, match=r"FlexibleDeparture .* TimeWindows.* Scenarios"):
        vm.check(problem, [["a", "b"]])


def test_nan_in_one_scenario_is_an_error():
    rule = Written(lambda route: route.charge(vm.sqrt(20 - route.total(route.stop.demand))))
    with pytest.raises(vm.RuleError, match=r"gives NaN .* computes \(-2\) \*\* 0.5"):
        vm.check(line(rule, demand=DEMAND), [["a", "b"]])


def test_a_scenario_without_weight_still_has_its_requirements_and_its_infinite_charges():
    def with_weights(rule):
        return line(demand=DEMAND).replace(constraints=[rule, vm.Scenarios(3, [0.5, 0.5, 0])])

    def barred(route):
        route.charge(vm.where(route.total(route.stop.demand) > 20, math.inf, 0))

    limit = Written(lambda route: route.require(route.total(route.stop.demand) <= 20))
    assert not vm.check(with_weights(limit), [["a", "b"]]).feasible
    assert not vm.check(with_weights(Written(barred)), [["a", "b"]]).feasible


def test_a_simulation_counts_a_chance_constraint_where_it_fails():
    problem = line(vm.Chance(vm.Capacity(), 0.5), demand=DEMAND)
    assert vm.check(problem, [["a", "b"]]).feasible
    outcome = vm.simulate(problem, [["a", "b"]])
    assert list(outcome.feasible) == [True, False, False]
    assert outcome.risk == pytest.approx(0.5)
    assert str(outcome) == "3 scenarios: mean cost 14, from 14 to 14; risk 50.00%"


def test_a_missing_customer_fails_every_scenario():
    outcome = vm.simulate(line(vm.Restocking(), demand=DEMAND), [["a"]])
    assert (outcome.risk, outcome.feasible.any()) == (1, False)


def test_a_problem_without_scenarios_is_simulated_once():
    problem = line(demand=(4, 5)).replace(constraints=[vm.Capacity()])
    outcome = vm.simulate(problem, [["a", "b"]])
    assert np.array_equal(outcome.costs, [14])
    assert (outcome.mean, outcome.risk) == (14, 0)
