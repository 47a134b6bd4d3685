"""The exact methods under free waiting."""

import pulp
import pytest
from vrpmodel.formulations import to_pulp

import vrpmodel as vm
from tests.formulations.times.support import assert_proves
from tests.random_waiting import RULE_SETS, Stated, squared_lateness, waiting_problem
from tests.support import DATA, answer_cost, case, cases, each, needs_data
from vrpmodel.verification.brute_force import optimum


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["exact", "enumerate", "bpc", "cpsat", "milp"])
@each(cases("waiting"))
def test_each_case_is_proven(case, solver):
    result = vm.solve(case.problem, solver, warm_start=False)
    assert (result.status, result.cost) == ("optimal", answer_cost(case))


@pytest.mark.slow
@pytest.mark.parametrize("name", RULE_SETS)
def test_the_methods_agree_with_trying_every_plan(name):
    seed = list(RULE_SETS).index(name) + 1
    problem = waiting_problem(RULE_SETS[name], seed, pairs=2, leaves_freely=seed % 4 > 1)
    if seed % 3 == 0:
        problem = problem.replace(
            distance=[[(7 * i + j * j) % 19 for j in range(5)] for i in range(5)]
        )
    best = optimum(problem)
    for solver in ("enumerate", "bpc", "milp"):
        assert_proves(vm.solve(problem, solver, warm_start=False), best)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_bpc_agrees_with_enumeration_on_ride_times(seed):
    problem = waiting_problem(RULE_SETS["ride and duration"], seed, pairs=7, leaves_freely=seed > 3)
    enumerated = vm.solve(problem, "enumerate", warm_start=False)
    result = vm.solve(problem, "bpc", warm_start=False)
    assert_proves(result, enumerated.cost)
    assert result.method == "bpc"


def test_the_pulp_model_has_the_cheapest_schedule():
    punctual = case("waiting/punctual")
    stated = to_pulp(punctual.problem)
    stated.model.solve(pulp.HiGHS(msg=False))
    assert pulp.value(stated.model.objective) == pytest.approx(punctual.answer["cost"], abs=1e-4)
    assert vm.check(punctual.problem, stated.plan()).cost == answer_cost(punctual)


def on_a_line(*rules, wanted=(500, 20)):
    customers = [vm.Customer(k, x=10 * k, y=0, wanted=time) for k, time in enumerate(wanted, 1)]
    stated = [rule if isinstance(rule, vm.Constraint) else Stated(rule) for rule in rules]
    fleet = [vm.Vehicle("van", count=1)]
    return vm.Problem(
        [vm.Depot(0, x=0, y=0)], customers, fleet, constraints=[*stated, vm.FlexibleWaiting()]
    )


def long_after(route):
    """Each start is wanted at its own time, but no sooner than 300 after the arrival."""
    route.require(route.stop.is_depot | (route.clock.start >= route.clock.arrival + 300))
    route.charge(abs(route.clock.start - route.stop.wanted))


@pytest.mark.parametrize("solver", ["cpsat", "milp"])
def test_the_horizon_leaves_room_for_waits_that_add_up(solver):
    # Customer 2 starts at 320 and customer 1 at 630, on a route of 40.
    assert_proves(vm.solve(on_a_line(long_after), solver, warm_start=False), 40 + 300 + 130)


def doubles(route):
    route.require(route.stop.is_depot | (route.clock.start >= 2 * route.clock.arrival))


def gains_for_ever(route):
    route.charge(-route.clock.start)


@pytest.mark.parametrize("rule", [doubles, gains_for_ever])
def test_the_arc_model_needs_a_deadline_where_no_horizon_is_proven(rule):
    with pytest.raises(vm.UnsupportedError, match="FlexibleWaiting: it needs a hard `latest`"):
        vm.solve(on_a_line(rule), "milp", warm_start=False)


@pytest.mark.slow
def test_a_rule_need_not_be_linear_where_no_wait_can_help():
    # Customer 2 comes first, and is 10 late.
    problem = on_a_line(squared_lateness, wanted=(500, 10))
    assert_proves(vm.solve(problem, "exact", warm_start=False), 40 + 0.01 * 10**2)


@needs_data
@pytest.mark.slow
def test_a_published_dial_a_ride_instance_is_proven():
    result = vm.solve(
        vm.read(DATA / "wider" / "dial-a-ride" / "a2-16.txt"), "bpc", warm_start=False
    )
    assert (result.status, round(result.cost, 2)) == ("optimal", 294.25)
