"""The constraints for uncertain data, against arithmetic and against every case of deviation."""

import math
import random
from itertools import combinations, pairwise

import numpy as np
import pytest

import vrpmodel as vm
from tests.checker.test_scenarios import DEMAND, SERVICE, line
from tests.random_scenarios import Written
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.lower import lower
from vrpmodel.lowering.monotonicity import Monotonicities, Monotonicity
from vrpmodel.problem.problem import model_of

BOTH = [["a", "b"]]


@pytest.mark.parametrize(("risk", "is_feasible"), [(0.49, False), (0.5, True), (1, True)])
def test_a_chance_constraint_may_fail_in_scenarios_of_at_most_its_risk(risk, is_feasible):
    problem = line(vm.Chance(vm.Capacity(), risk), demand=DEMAND)
    assert vm.check(problem, BOTH).feasible == is_feasible


def test_the_requirements_of_a_chance_constraint_share_its_risk():
    def rule(route):
        route.require(route.stop.demand <= 12)  # fails in the last scenario
        route.require(route.total(route.stop.demand) != 11)  # fails in the second

    [broken] = vm.check(line(vm.Chance(Written(rule), 0.3), demand=DEMAND), BOTH).violations
    assert broken.amount == pytest.approx(0.2)


def test_the_waits_and_charges_of_a_chance_constraint_stay():
    times = {"service": SERVICE, "earliest": (5, 0), "latest": (9, 20), "late_cost": (1, 1)}
    problem = line(vm.Chance(vm.SoftTimeWindows(), 0.5), depot={"latest": 40}, **times)
    checked = vm.check(problem, BOTH)  # b starts at 9, 19 and 29; the return is at 46, 26 and 36
    assert checked.feasible
    assert checked.parts["Chance"] == pytest.approx(0.2 * 9)


def test_without_scenarios_a_chance_constraint_is_the_constraint():
    problem = line(demand=(6, 7)).replace(constraints=[vm.Chance(vm.Capacity(), 0.9)])
    assert [broken.amount for broken in vm.check(problem, BOTH).violations] == [3]


def test_an_uncertain_depot_capacity_holds_across_routes_in_each_scenario():
    problem = line(
        vm.DepotOpening(), depot={"capacity": vm.PerScenario([9, 10, 30])}, demand=DEMAND
    )
    [broken] = vm.check(problem, [["a"], ["b"]]).violations
    assert str(broken) == "DepotOpening, the plan, in scenario 1: 11 ≤ 10 fails by 1"


@pytest.mark.parametrize(
    ("capacity", "costs"),
    [(10, [0, 14, 28]), (11, [0, 0, 14]), (4, [28, 6 + 14, 12 + 42]), (math.inf, [0, 0, 0])],
)
def test_restocking_pays_a_round_trip_for_each_multiple_that_is_passed(capacity, costs):
    outcome = vm.simulate(line(vm.Restocking(), demand=DEMAND, capacity=capacity), BOTH)
    assert outcome.costs - 14 == pytest.approx(costs)


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (vm.Chance(vm.Capacity(), 5), "risk is 5, but must be a probability"),
        (vm.Chance(vm.Capacity, 0.1), "it takes a constraint"),
        (vm.RobustCapacity(1.5), "budget is 1.5, but must be a whole number"),
        (vm.RobustTimeWindows(-1, 0.1), "budget is -1"),
        (vm.RobustTimeWindows(1, -0.1), "delay is -0.1"),
    ],
)
def test_a_wrong_parameter_is_named(constraint, message):
    with pytest.raises(vm.InputError, match=message):
        line(constraint, demand=DEMAND, deviation=(1, 1))


def made_up(rng, *constraints):
    customers = [
        vm.Customer(
            id,
            x=rng.uniform(0, 20),
            y=rng.uniform(0, 20),
            demand=rng.randint(0, 5),
            deviation=rng.randint(0, 5),
            service=rng.randint(0, 5),
            earliest=(opens := rng.uniform(8 * id, 16 * id)),
            latest=opens + rng.uniform(15, 60),
        )
        for id in range(1, 6)
    ]
    return vm.Problem(
        [vm.Depot(0, x=10, y=10, earliest=3, latest=130)],
        customers,
        [vm.Vehicle("van", capacity=18, earliest=6)],
        constraints=constraints,
        ignore=["demand", "deviation", "capacity", "earliest", "latest"],
    )


@pytest.mark.parametrize("budget", [0, 1, 2, 9])
def test_robust_capacity_adds_the_largest_deviations(budget):
    for seed in range(10):
        problem = made_up(random.Random(seed), vm.Soft(vm.RobustCapacity(budget), 1))
        deviations = sorted((customer.deviation for customer in problem.customers), reverse=True)
        load = sum(customer.demand for customer in problem.customers) + sum(deviations[:budget])
        assert vm.check(problem, [range(1, 6)]).parts["Soft"] == max(load - 18, 0)
        hard = problem.replace(constraints=[vm.RobustCapacity(budget)])
        assert vm.check(hard, [range(1, 6)]).feasible == (load <= 18)


def unloading(route):
    route.stay_for(route.stop.demand)
    route.leave_stop_after(20)


def tiring(route):
    route.stay_for(route.state(0, lambda stops: stops + 1))


@pytest.mark.parametrize("budget", [0, 1, 2, 3])
@pytest.mark.parametrize("others", [[], [Written(unloading), vm.Shifts()], [Written(tiring)]])
def test_robust_windows_hold_just_if_the_windows_do_under_every_choice_of_delays(budget, others):
    outcomes, legs = set(), list(pairwise([0, 1, 2, 3, 4, 5, 0]))
    for seed in range(24):
        robust = made_up(random.Random(seed), vm.RobustTimeWindows(budget, 0.8), *others)
        matrices = np.array([robust.distances()] * math.comb(6, budget))
        for matrix, delayed in zip(matrices, combinations(legs, budget), strict=True):
            for leg in delayed:
                matrix[leg] *= 1.8
        constraints = [vm.TimeWindows(), *others, vm.Scenarios(len(matrices))]
        spelt_out = robust.replace(duration=vm.PerScenario(matrices), constraints=constraints)
        outcomes.add(is_feasible := vm.check(spelt_out, [range(1, 6)]).feasible)
        assert vm.check(robust, [range(1, 6)]).feasible == is_feasible
    assert outcomes == {True, False}


def test_robust_windows_refuse_times_that_a_delay_would_change():
    speeds = vm.TimeDependentSpeeds([30], [1, 2])
    with pytest.raises(vm.InputError, match=r"RobustTimeWindows: .* with TimeDependentSpeeds"):
        made_up(random.Random(0), vm.RobustTimeWindows(1, 0.2), speeds)


def test_less_of_every_robust_state_is_never_worse():
    problem = made_up(random.Random(0), vm.RobustCapacity(2), vm.RobustTimeWindows(2, 0.2))
    model = model_of(problem)
    program = lower(model)
    analysis = Monotonicities.in_program(program, Ranges(model, program))
    assert [analysis.of_slot(n) for n in range(len(program.slots))] == [Monotonicity.INCREASING] * 6


def test_a_budget_beyond_the_number_of_legs_delays_every_leg():
    customers = [vm.Customer(x, x=x, y=0, latest=1.5 * x) for x in range(1, 121)]
    problem = vm.Problem([vm.Depot(0, x=0, y=0)], customers, [vm.Vehicle("van")])
    for delay, is_feasible in [(0.5, True), (0.51, False)]:
        robust = problem.with_constraints(vm.RobustTimeWindows(1000, delay))
        late = [broken.stop for broken in vm.check(robust, [[119, 120]]).violations]
        assert (120 not in late) == is_feasible
