"""Rules in the many forms that users write, against trying every plan."""

from math import inf

import pytest
from vrpmodel.formulations.compact import routes

import vrpmodel as vm
from tests.lenient import lenient
from vrpmodel.problem.problem import model_of
from vrpmodel.verification.brute_force import optimum

pytestmark = [
    pytest.mark.parametrize("solver", ["cpsat", "milp"]),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]


def problem_with(declare=None, declare_plan=None, count=3):
    """Four made-up customers, under one rule called Mine."""
    methods = {"declare": declare, "declare_plan": declare_plan}
    wrapped = {name: lambda _, on, f=f: f(on) for name, f in methods.items() if f}
    return lenient(
        depots=[vm.Depot("depot", x=0, y=0)],
        customers=[
            vm.Customer("a", x=3, y=5, demand=2.5, food=1, chemical=0, latest=9),
            vm.Customer("b", x=-4, y=2, demand=1.25, food=0, chemical=1),
            vm.Customer("c", x=6, y=-1, demand=4, food=1, chemical=0, latest=12),
            vm.Customer("d", x=1, y=7, demand=3, food=0, chemical=1),
        ],
        fleet=[vm.Vehicle("van", count=count, fixed_cost=2)],
        constraints=[type("Mine", (vm.Constraint,), wrapped)()],
    )


def load_on_board(r):
    load = r.state(r.total(r.stop.demand), lambda load: load - r.stop.demand)
    r.charge(0.3 * r.leg.distance * load.before)


def product_of_counts(r):
    r.require(r.total(r.stop.food) * r.total(r.stop.chemical) == 0)


def counter_with_reset(r):
    r.require(r.state(0, lambda run: vm.where(r.stop.food, run + 1, 0)) < 2)


def reset_by_the_state(r):
    driven = r.state(0, lambda d: vm.where(d > 8, 0, d) + r.leg.distance)
    r.charge(driven)


def toll_by_the_clock(r):
    r.charge(vm.where(r.clock.arrival > 11, 6, -1))


def distance_from_a_target(r):
    r.charge(abs(r.clock.start - 10))


def reward_for_a_peak(r):
    r.charge(-1.5 * r.peak(r.leg.distance))


def exactly_two_stops(r):
    r.require(r.total(~r.stop.is_depot) == 2)


def square_of_a_count(r):
    r.charge(2 * r.total(~r.stop.is_depot) ** 2)


def mean_arrival(r):
    r.charge(r.total(r.clock.arrival) / r.total(1))


def deadline_that_depends_on_the_load(r):
    load = r.state(0, lambda load: load + r.stop.demand)
    r.require(r.clock.start <= vm.where(load > 5, 19, inf))


def lateness_without_every_deadline(r):
    r.charge(3 * vm.max(r.clock.start - r.stop.get("latest", inf), 0))


def shortest_leg(r):
    r.charge(2 * r.last(r.state(inf, lambda least: vm.min(least, r.leg.distance))))


def strictly_before_a_time_that_is_reached(r):
    r.require(r.distance < 2 * 50**0.5 + 8)


def either_limit(r):
    r.require((r.distance <= 16) | (r.total(r.stop.demand) <= 5.25))


FORMS = [
    load_on_board,
    product_of_counts,
    counter_with_reset,
    reset_by_the_state,
    toll_by_the_clock,
    distance_from_a_target,
    reward_for_a_peak,
    exactly_two_stops,
    square_of_a_count,
    mean_arrival,
    deadline_that_depends_on_the_load,
    lateness_without_every_deadline,
    shortest_leg,
    strictly_before_a_time_that_is_reached,
    either_limit,
]


def assert_optimal(problem, solver):
    result = vm.solve(problem, solver, warm_start=False)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum(problem)))
    return result


@pytest.mark.parametrize("declare", FORMS)
def test_a_rule_is_translated_so_closely_that_one_solve_proves_it(declare, solver):
    assert assert_optimal(problem_with(declare), solver).iterations == 1


@pytest.mark.parametrize("declare", [load_on_board, toll_by_the_clock, shortest_leg])
def test_arcs_that_share_a_site_as_in_large_models_give_the_optimum(declare, solver, monkeypatch):
    monkeypatch.setattr(routes, "FEW_PLACES", 0)
    assert_optimal(problem_with(declare), solver)


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("declare", [load_on_board, lambda r: r.charge(r.distance)])
def test_a_route_that_does_not_return_pays_nothing_for_it(declare, count, solver):
    problem = problem_with(declare, count=count)
    model_of(problem).rules.returns = False
    assert_optimal(problem, solver)


@pytest.mark.parametrize(
    "declare_plan",
    [
        lambda plan: plan.charge(3 * plan.peak(plan.route.duration)),
        lambda plan: plan.charge(2 * plan.peak(-plan.route.distance)),
        lambda plan: plan.require(plan.total(1) == 2),
        lambda plan: plan.allow_skipping(2 * plan.customer.demand),
    ],
    ids=["longest", "shortest", "two routes", "skipping"],
)
def test_rules_across_routes_give_the_optimum(declare_plan, solver):
    assert_optimal(problem_with(declare_plan=declare_plan), solver)


def test_a_route_that_breaks_a_limit_by_less_than_the_solver_sees_is_cut_off(solver):
    # Together a and b weigh 3e-9 too much, so each needs a route: 2 × 5 + 2 × 6.
    problem = vm.Problem(
        [vm.Depot(0, x=0, y=0)],
        [
            vm.Customer("a", x=5, y=0, demand=1 / 3),
            vm.Customer("b", x=6, y=0, demand=2 / 3 + 3e-9),
            vm.Customer("c", x=0, y=0, demand=0),
        ],
        [vm.Vehicle("van", capacity=1)],
        constraints=[vm.Capacity()],
    )
    result = vm.solve(problem, solver, warm_start=False)
    assert (result.status, result.cost) == ("optimal", 22)


def test_a_plan_that_the_model_prices_too_low_is_cut_off(solver):
    # The model may count a distance that equals the threshold as over it, and take the reward.
    problem = problem_with(lambda r: r.charge(vm.where(r.distance > 2 * 20**0.5, 0, 1) * 50))
    rewarded = problem_with(lambda r: r.charge(vm.where(r.distance > 2 * 50**0.5, -30, 0)))
    assert_optimal(problem, solver)
    assert_optimal(rewarded, solver)


@pytest.mark.parametrize(
    "declare",
    [
        lambda r: r.charge(r.clock.start**2),
        lambda r: r.charge(r.distance * r.duration),
        lambda r: r.stay_for(1 / r.clock.start) or r.charge(r.duration),
    ],
)
def test_a_rule_that_is_not_linear_is_refused_by_name(declare, solver):
    with pytest.raises(vm.UnsupportedError, match=f"{solver} cannot express Mine.*enumerate.*lns"):
        vm.solve(problem_with(declare), solver)
