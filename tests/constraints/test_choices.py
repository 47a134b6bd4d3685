"""Rules that decide: the cases with known optima, plans with choices, and the built-in rules."""

import math

import pytest
from vrpmodel.heuristics import Evaluator

import vrpmodel as vm
from tests.cases.choices.rules import Speed
from tests.language.line import ABC, PlanRule, Rule, charged, line
from tests.support import answer_cost, case, cases

QUICK = ("speed-lunch", "compartments")
PAPERS = ("bco", "bees", "abc", "ga", "aco", "ga-aco", "pso")
EXACT = ("enumerate", "bpc", "cpsat", "milp")

each_case = pytest.mark.parametrize(
    "case",
    [
        pytest.param(
            known, id=known.name, marks=[pytest.mark.slow] * (known.path.stem not in QUICK)
        )
        for known in cases("choices")
    ],
)


def without_choices(case):
    return [{**route, "choices": None} for route in case.answer["routes"]]


@pytest.mark.slow_if("*/speed-lunch")
@each_case
def test_choices_that_are_left_out_are_the_cheapest(case):
    for plan in case.answer, without_choices(case):
        checked, evaluated = vm.check(case.problem, plan), Evaluator(case.problem)(plan)
        assert (checked.feasible, checked.cost) == (True, answer_cost(case))
        assert evaluated.penalised == answer_cost(case)


@pytest.mark.slow_if("*/compartments")
@each_case
def test_a_case_is_proven_without_a_starting_plan(case):
    for solver in EXACT:
        result = vm.solve(case.problem, solver, warm_start=False)
        assert (result.status, result.method, result.cost) == ("optimal", solver, answer_cost(case))


@each_case
def test_the_searches_reach_the_optimum(case):
    target = case.answer["cost"]
    assert vm.solve(case.problem, "lns", iterations=50_000, target=target).cost == answer_cost(case)
    for solver in PAPERS:
        hybrid = vm.solve(case.problem, solver, evaluations=10**5, target=target, local_search=True)
        assert hybrid.cost == answer_cost(case), solver


def test_a_customer_goes_in_that_fits_only_if_the_earlier_legs_are_driven_faster():
    van = {"fixed_cost": 100}
    windows = {"a": {"latest": 5}, "b": {"latest": 7}, "c": {"latest": 12 / 1.4}}
    problem = line(Speed(0.1), vm.TimeWindows(), van=van, **windows)
    result = vm.solve(problem, "lns", iterations=300, start=[["a", "b"], ["c"]])
    assert [route.choices for route in result.routes] == [{"Speed.speed": [1.4, 1.4, 1.4, 0.7]}]


@pytest.mark.parametrize("suffix", ["json", "sol", "csv", "xlsx"])
@pytest.mark.parametrize("name", QUICK)
def test_a_saved_plan_keeps_its_choices(name, suffix, tmp_path):
    known = case(f"choices/{name}")
    result = vm.solve(known.problem, "enumerate")
    vm.write(result, tmp_path / f"plan.{suffix}")
    routes = vm.read_plan(tmp_path / f"plan.{suffix}", known.problem)
    assert [route["choices"] for route in routes] == [route.choices for route in result.routes]


def test_a_plan_has_no_key_for_choices_where_no_rule_chooses():
    assert "choices" not in vm.solve(line(), "enumerate").to_dict()["routes"][0]


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"Speed.sped": [1, 1]}, 'unknown choice "Speed.sped".*Speed.speed'),
        ({"Speed.speed": [1, 2]}, "2 for Speed.speed, which is not among"),
        ({"Speed.speed": [1, "1"]}, "not among"),
        ({"Speed.speed": [1]}, "a list of 2"),
        ({"Speed.speed": 1}, "a list of 2"),
        ([1, 1], "must be as in"),
    ],
)
def test_wrong_choices_are_refused_with_the_routes_number(choices, words):
    with pytest.raises(vm.InputError, match=f"(?i)route 2 .*{words}"):
        vm.check(line(Speed(1)), [["a", "b"], {"stops": ["c"], "choices": choices}])


def test_the_checker_says_when_it_cannot_try_every_way():
    with pytest.raises(vm.UnsupportedError, match="cannot find the cheapest choices"):
        vm.check(line(Rule(lambda route: route.charge(route.choice(range(64))))), ABC)


def test_a_peer_refuses_a_rule_that_chooses():
    with pytest.raises(vm.UnsupportedError, match="Speed"):
        vm.solve(line(Speed(1)), "ortools")


@pytest.mark.parametrize("name", ["exp", "log", "sqrt", "floor", "ceil"])
def test_a_function_of_the_clock_has_its_value(name):
    expected = sum(getattr(math, name)(time / 4) for time in (3, 7, 12, 24))
    value = charged(lambda route: getattr(vm, name)(route.clock.start / 4))
    assert value == pytest.approx(expected)


def test_float_error_does_not_start_another_hour():
    assert charged(lambda route: vm.ceil(route.total(0.1 + 0 * route.clock.start) * 7.5)) == 3


@pytest.mark.parametrize("solver", ["cpsat", "milp"])
def test_a_linear_model_bills_whole_hours_and_refuses_decay_by_name(solver):
    hours = line(Rule(lambda route: route.charge(7 * vm.ceil(route.duration / 5))))
    assert vm.solve(hours, solver, warm_start=False).cost == 24 + 7 * 5
    decay = line(Rule(lambda route: route.charge(vm.exp(route.clock.start / math.pi))))
    with pytest.raises(vm.UnsupportedError, match="Rule"):
        vm.solve(decay, solver, warm_start=False)


def test_joint_states_step_from_each_others_previous_values():
    def last_fibonacci(route):
        return route.last(route.states((0, 1), lambda a, b: (b, a + b))[1])

    assert charged(last_fibonacci) == 5


def proven(problem):
    """The cost on which all exact methods agree, and one optimal plan's only route."""
    results = [vm.solve(problem, solver, warm_start=False) for solver in EXACT]
    assert {result.status for result in results} == {"optimal"}
    assert [result.cost for result in results] == [pytest.approx(results[0].cost)] * len(EXACT)
    return results[0].cost, results[0].routes[0]


ONE_VAN = {"count": 1, "distance_cost": 0, "duration_cost": 1}


def test_choices_that_a_rule_across_routes_couples_are_proven():
    def budget(plan):
        speed = plan.route.choice([1, 2], name="speed")
        plan.route.travel_for(plan.route.leg.distance / speed)
        plan.require(plan.total(plan.route.total(plan.route.leg.distance * speed)) <= 24 + 2)

    problem = line(PlanRule(budget), van=ONE_VAN)  # too little to hurry on any whole leg
    for solver in EXACT:
        result = vm.solve(problem, solver, warm_start=False)
        assert (result.status, result.cost) == ("optimal", 24), solver


def test_a_driver_waits_for_the_lunch_break_and_needs_none_on_a_short_day():
    cost, route = proven(line(vm.LunchBreak(18, 20, 5), van=ONE_VAN))
    assert cost == 24 + 1 + 5  # at b on the way home, at 17
    assert route.choices["LunchBreak.rests"][route.stops.index("b")] == 1
    assert proven(line(vm.LunchBreak(18, 24, 5), van=ONE_VAN))[0] == 24


def test_a_driver_rests_as_seldom_as_the_hours_allow():
    assert proven(line(vm.HoursOfService(12, 5), van=ONE_VAN))[0] == 24 + 5
    assert vm.check(line(vm.HoursOfService(11, 5)), ABC).feasible is False


def test_a_battery_is_charged_no_more_than_the_way_home_needs():
    van = {**ONE_VAN, "battery": 20, "charge_time": 1}
    stations = [vm.Facility("station", x=12, y=0, charger=True)]
    full, _ = proven(line(vm.PartialRecharging([1]), van=van, facilities=stations))
    part, _ = proven(line(vm.PartialRecharging([1, 0.6]), van=van, facilities=stations))
    assert (full, part) == (24 + 12, pytest.approx(24 + 4))


def test_fuel_is_least_near_55_kilometres_an_hour_unless_time_is_short():
    def problem(**window):
        return vm.Problem(
            [vm.Depot("home", x=0, y=0)],
            [vm.Customer("a", x=10_000, y=0, demand=1000, **window)],
            [vm.Vehicle("truck", distance_cost=0)],
            constraints=[vm.PollutionRouting([10, 15, 25], fuel_price=1), vm.TimeWindows()],
        )

    cost, route = proven(problem())
    assert route.choices == {"PollutionRouting.speed": [15, 15]}
    empty = 20_000 * (1.01764e-3 / 15 + 8.40323e-9 * 6350 + 1.41223e-7 * 15**2)
    assert cost == pytest.approx(empty + 10_000 * 8.40323e-9 * 1000)
    assert proven(problem(latest=500))[1].choices == {"PollutionRouting.speed": [25, 15]}
