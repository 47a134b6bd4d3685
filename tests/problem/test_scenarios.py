"""Data by scenario: its checks, its sampling, and its way through files and subproblems."""

import copy
import json
import pickle

import numpy as np
import pytest

import vrpmodel as vm
from tests.checker.test_scenarios import DEMAND, line
from tests.random_scenarios import random_problem
from tests.support import RULES, case, cases, each
from vrpmodel.studies.fingerprints.keys import problem_key

SQUARE = np.array([[0, 1, 2], [3, 0, 4], [5, 6, 0]])


def nominal():
    return line(demand=(4, 6)).replace(constraints=[vm.Restocking()])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"constraints": []}, r'"a" has demand for 3 scenarios, .* none. Add .* Scenarios\(3\)'),
        ({"constraints": [vm.Scenarios(4)]}, "3 scenarios, but the problem has 4"),
        ({"constraints": [vm.Scenarios(0)]}, "count is 0"),
        ({"constraints": [vm.Scenarios(3, [0.5, 0.5])]}, "2 weights for 3 scenarios"),
        ({"constraints": [vm.Scenarios(3, [0.5, 0.3, 0.3])]}, "sum to 1.1, but must sum to 1"),
        ({"constraints": [vm.Scenarios(3, [1.5, -0.5, 0])]}, r"weights\[1\] is -0.5"),
        ({"constraints": [vm.Scenarios(3, 1)]}, "must be a list of 3 numbers"),
        ({"duration": vm.PerScenario([SQUARE] * 2)}, "duration matrix is given for 2 scenarios"),
        ({"duration": vm.PerScenario([SQUARE, -SQUARE, SQUARE])}, "duration in scenario 1"),
        ({"distance": vm.PerScenario([SQUARE] * 3)}, "only the duration matrix can be"),
    ],
)
def test_data_that_does_not_fit_the_scenarios_is_refused(changes, message):
    with pytest.raises(vm.InputError, match=message):
        line(demand=DEMAND).replace(**changes)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vm.PerScenario(4), "takes a list"),
        (lambda: vm.PerScenario([4, None]), "one plain value for every scenario"),
        (lambda: vm.PerScenario(np.array([4, np.nan])), "one plain value for every scenario"),
        (lambda: vm.Customer(1, demand=vm.PerScenario([4, -1])), "demand -1"),
        (lambda: vm.Customer(1, x=vm.PerScenario([4, 1])), "x per scenario"),
        (lambda: vm.Vehicle(1, count=vm.PerScenario([4, 1])), "count per scenario"),
        (lambda: vm.Customer(1, earliest=3, latest=vm.PerScenario([4, 1])), "ends before"),
    ],
)
def test_a_wrong_value_in_any_scenario_is_refused(make, message):
    with pytest.raises(vm.InputError, match=message):
        make()


def test_scenarios_of_periods_are_periods_of_scenarios():
    outside = vm.PerScenario([vm.PerPeriod([1, 2]), 7, vm.PerPeriod([3, 4])])
    inside = vm.PerPeriod([vm.PerScenario([1, 7, 3]), vm.PerScenario([2, 7, 4])])
    assert vm.Customer(1, demand=outside) == vm.Customer(1, demand=inside)


def test_a_leg_that_one_scenario_forbids_is_forbidden_and_durations_are_the_mean():
    closed = np.where(SQUARE == 4, np.inf, 3 * SQUARE)
    problem = line().replace(duration=vm.PerScenario([SQUARE, SQUARE, closed]))
    assert problem.durations() == pytest.approx(np.where(SQUARE == 4, np.inf, 1.4 * SQUARE))
    assert [broken.rule for broken in vm.check(problem, [["a", "b"]]).violations] == ["legs"]


def test_with_scenarios_draws_from_the_seeded_generator():
    sampled = nominal().with_scenarios(5, seed=3, demand=lambda c, rng: rng.poisson(c.demand))
    rng = np.random.default_rng(3)
    expected = [vm.PerScenario(rng.poisson(mean, 5)) for mean in (4, 6)]
    assert [customer.demand for customer in sampled.customers] == expected
    assert sampled.constraints == (vm.Restocking(), vm.Scenarios(5))


def test_with_scenarios_gives_each_draw_its_own_matrix():
    def doubled(matrix, rng):
        matrix *= 2
        return matrix

    sampled = nominal().with_scenarios(3, duration=doubled)
    assert vm.check(sampled, [["a", "b"]]).routes[0].duration == 28


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        ({"demand": 4}, "must be a function: demand=lambda customer, rng"),
        ({"demand": lambda customer: 4}, r"takes \(customer, rng\), fails on customer"),
        ({"demand": lambda c, rng: rng.normal(0, 1)}, "must be a finite number, 0 or more"),
        ({"demand": lambda c, rng: rng.choice([1, None])}, "are incomplete"),
        ({"duration": lambda matrix, rng: 3}, "duration in scenario 0 is 3"),
        ({"demnad": lambda c, rng: 3}, "demnad"),
    ],
)
def test_a_wrong_draw_is_explained(draws, message):
    with pytest.raises(vm.InputError, match=message):
        vm.check(nominal().with_scenarios(20, **draws), [["a", "b"]])


@each(cases("scenarios"))
def test_a_case_survives_json_pickling_and_copying(case, tmp_path):
    problem = case.problem
    vm.write(problem, tmp_path / "problem.json")
    for twin in (
        vm.read(tmp_path / "problem.json", rules=RULES),
        pickle.loads(pickle.dumps(problem)),
    ):
        assert twin == problem
    assert problem_key(copy.copy(problem)) == problem_key(problem)


def test_periods_of_scenarios_are_written_as_nested_tags(tmp_path):
    vm.write(problem := random_problem("periods", seed=1), tmp_path / "problem.json")
    demand = json.loads((tmp_path / "problem.json").read_text())["customers"][0]["demand"]
    assert [list(period) for period in demand["per_period"]] == [["per_scenario"]] * 2
    assert vm.read(tmp_path / "problem.json") == problem


def test_the_key_of_a_study_sees_every_scenario_and_weight():
    problem = line(vm.Restocking(), demand=DEMAND)
    variants = [
        problem,
        line(vm.Restocking(), demand=(DEMAND[0], vm.PerScenario([5, 5, 14]))),
        problem.replace(constraints=[vm.Restocking(), vm.Scenarios(3)]),
        problem.replace(duration=vm.PerScenario([SQUARE] * 3)),
        problem.replace(duration=vm.PerScenario([SQUARE, SQUARE, 2 * SQUARE])),
    ]
    assert len(set(map(problem_key, variants))) == len(variants)


def test_the_matrices_of_all_scenarios_follow_their_places():
    whole = case("scenarios/chance-windows")
    matrices = np.array(whole.problem.duration.values)
    part = vm.read(whole.path, customers=2)
    assert np.array_equal(part.duration.values, matrices[:, :3, :3])
    swapped = part.replace(customers=part.customers[::-1])
    assert np.array_equal(swapped.duration.values, matrices[:, [0, 2, 1]][:, :, [0, 2, 1]])


def test_vrplib_refuses_scenarios(tmp_path):
    with pytest.raises(vm.VrpModelError, match="the constraint Scenarios"):
        vm.write(line(vm.Capacity(), demand=DEMAND), tmp_path / "problem.vrp")


def test_the_latex_model_minimises_a_mean_and_limits_a_probability(tmp_path):
    vm.write(line(vm.Chance(vm.Capacity(), 0.25), demand=DEMAND), tmp_path / "model.tex")
    text = (tmp_path / "model.tex").read_text()
    assert r"\min \quad \mathbb{E}" in text
    assert r"demand of place $j$, in each scenario $\omega$" in text
    assert any(r"\mathbb{E}" in row and r"\le 0.25" in row for row in text.splitlines())


@pytest.mark.parametrize("batteries", [[25, 12], [12, 25]])
def test_facilities_in_a_row_suffice_whichever_scenario_comes_first(batteries):
    problem = vm.Problem(
        [vm.Depot(0, x=0, y=0)],
        [vm.Customer("far", x=25, y=0)],
        [vm.Vehicle("van", battery=vm.PerScenario(batteries))],
        facilities=[vm.Facility(x, x=x, y=0, charger=True) for x in (10, 20)],
        constraints=[vm.Recharging(), vm.Scenarios(2)],
    )
    assert vm.check(problem, [[10, 20, "far", 20, 10]]).feasible
