"""The variant library on a line: the depot at 0, and customers a, b, c at 3, 7 and 12."""

import pytest

import vrpmodel as vm
from tests.support import answer_cost, cases, each, never_contradicts, solved_briefly
from vrpmodel.verification.brute_force import optimum


def line(*constraints, depot=None, van=None, **columns):
    customers = [
        vm.Customer(id, x=x, y=0, **{name: values[i] for name, values in columns.items()})
        for i, (id, x) in enumerate(zip("abc", (3, 7, 12), strict=True))
    ]
    depots = [vm.Depot("home", x=0, y=0, **depot or {})]
    return vm.Problem(depots, customers, [vm.Vehicle("van", **van or {})], constraints=constraints)


def checked(problem, stops="abc", **route):
    return vm.check(problem, [{"stops": list(stops), **route}])


def amounts(check):
    return [(broken.stop, broken.amount) for broken in check.violations]


def rule(declare, name="declare"):
    return type("Own", (vm.Constraint,), {name: lambda _, subject: declare(subject)})()


@pytest.mark.slow_if("milp-variants/SimultaneousPickup", "milp-*OpenRoutes*")
@each(cases("variants"))
@pytest.mark.parametrize("solver", ["exact", "cpsat", "milp"])
def test_each_case_is_proven(case, solver):
    if solver != "exact" and "Speeds" in case.name:
        never_contradicts(solved_briefly(case.problem, solver, 1), case.answer["cost"])
    else:
        result = vm.solve(case.problem, solver, warm_start=False)
        assert (result.status, result.cost) == ("optimal", answer_cost(case))


def test_an_open_route_has_no_return_and_no_deadline_at_the_depot():
    problem = line(vm.OpenRoutes(), vm.TimeWindows(), depot={"latest": 5}, service=[1, 1, 2])
    (route,) = (result := checked(problem)).routes
    assert (result.feasible, result.cost, route.duration) == (True, 12, 16)


def test_a_prize_of_zero_makes_a_customer_optional_and_no_prize_does_not():
    result = checked(line(vm.OptionalVisits(), prize=[None, 0, 5]), "")
    assert (result.cost, result.skipped, amounts(result)) == (5, ["b", "c"], [("a", 1)])


def test_each_missing_skill_counts():
    problem = line(vm.Skills(), van={"skills": ["x"]}, skills=[["x"], None, ["x", "y", "z"]])
    assert amounts(checked(problem)) == [("c", 2)]


@pytest.mark.parametrize(("stops", "broken"), [("abc", []), ("acb", ["b"]), ("cab", ["c", "a"])])
def test_a_backhaul_comes_last_and_never_first(stops, broken):
    problem = line(vm.Backhauls(), van={"capacity": 5}, pickup=[0, None, 5])
    assert [stop for stop, _ in amounts(checked(problem, stops))] == broken


@pytest.mark.parametrize(("stops", "over"), [("abc", 9 + 4 - 8), ("cba", 9 - 8)])
def test_the_load_on_board_counts_at_the_depot_and_after_each_swap(stops, over):
    problem = line(vm.SimultaneousPickup(), van={"capacity": 8}, demand=[1, 2, 6], pickup=[5, 0, 0])
    assert amounts(checked(problem, stops)) == [(None, over)]


def test_stops_beyond_the_limit_and_time_beyond_the_shift():
    van = {"max_stops": 2, "shift": 20, "overtime_cost": 3}
    result = checked(line(vm.MaxStops(), vm.Overtime(), van=van))
    assert (amounts(result), result.parts["Overtime"]) == ([(None, 1)], 3 * (24 - 20))


def test_the_vehicle_waits_for_the_first_window_that_has_not_closed():
    windows = [[[10, 11], [0, 2]], [[0, 14], [30, 40]], [[0, 5], [4, 18]]]
    result = checked(line(vm.MultipleTimeWindows(), windows=windows))
    assert [visit.start for visit in result.routes[0].schedule] == [10, 14, 19, 31]
    assert amounts(result) == [("c", 1)]


def test_a_soft_requirement_is_charged_by_its_amount():
    problem = line(vm.Soft(vm.Capacity(), 10), van={"capacity": 5}, demand=[1, 2, 4])
    assert (checked(problem).feasible, checked(problem).cost) == (True, 24 + 10 * 2)


def test_a_requirement_across_routes_can_be_soft_too():
    one_route = rule(lambda plan: plan.require(plan.total(1) <= 1), "declare_plan")
    assert vm.check(line(vm.Soft(one_route, 7)), [["a"], ["b"], ["c"]]).parts["Soft"] == 14


@pytest.mark.parametrize(("x", "y"), [(-1, -2), (1, 2), (2, 4), (2.5, 9.5), (4, 8), (5, 7)])
def test_a_piecewise_function_steps_just_beyond_a_corner_and_goes_on_at_the_ends(x, y):
    points = [(0, 0), (2, 4), (2, 10), (4, 8)]
    tariff = rule(lambda route: route.charge(vm.piecewise(route.vehicle.size, points)))
    assert checked(line(tariff, van={"size": x})).parts["Own"] == y


def test_a_vehicle_type_may_have_its_own_matrices():
    ones = [[1] * 4] * 4
    van = vm.Vehicle("van", distance_matrix="short", duration_matrix="slow")
    problem = line().replace(fleet=[van], matrices={"short": ones, "slow": [[5] * 4] * 4})
    (route,) = checked(problem).routes
    assert (route.distance, route.duration) == (4, 20)


def test_a_variants_attribute_is_held_to_its_meaning_only_where_a_rule_reads_it():
    problem = line(van={"shift": "morning", "overtime_cost": 0}, price=[1, 2, 3])
    assert checked(problem.replace(ignore=["shift"])).cost == 24
    with pytest.raises(vm.InputError, match='Did you mean "prize"'):
        problem.with_constraints(vm.OptionalVisits())
    with pytest.raises(vm.InputError, match="a list of words"):
        line(vm.Skills(), skills=["cold", None, None])


class TestFlexibleDeparture:
    def waiting(self, *more, **changes):
        """b opens at 50, and a closes at 20."""
        columns = {"earliest": [0, 50, 0], "latest": [20, 99, 99], "van": {"duration_cost": 1}}
        return line(vm.FlexibleDeparture(), vm.TimeWindows(), *more, **{**columns, **changes})

    def test_it_leaves_as_late_as_a_deadline_allows_to_wait_less(self):
        (route,) = checked(self.waiting()).routes
        assert (route.departure, route.duration) == pytest.approx((17, 67 - 17))

    def test_it_leaves_no_later_than_it_must(self):
        (route,) = checked(self.waiting(latest=[None] * 3)).routes
        assert (route.departure, route.duration) == pytest.approx((43, 24))

    def test_a_given_departure_is_priced_as_given_but_cannot_be_before_the_depot_opens(self):
        assert checked(self.waiting(), departure=10).cost == 24 + 57
        assert amounts(checked(self.waiting(), departure=-2)) == [(None, 2)]

    @pytest.mark.parametrize("solver", ["heuristic", "exact"])
    def test_it_waits_at_the_depot_for_the_faster_hours(self, solver):
        speeds = vm.TimeDependentSpeeds([30, 60], [1, 2, 0.5])
        problem = self.waiting(
            speeds, earliest=[0] * 3, latest=[99] * 3, van={"duration_cost": 1, "count": 1}
        )
        result = vm.solve(problem, solver, iterations=500)
        assert (result.cost, result.routes[0].departure) == pytest.approx((24 + 12, 30))

    def test_a_rule_that_is_curved_in_time_is_refused_by_name(self):
        problem = self.waiting(rule(lambda route: route.charge(route.duration**2)))
        assert checked(problem, departure=17).parts["Own"] == 50**2
        for attempt in (lambda: checked(problem), lambda: vm.solve(problem, "lns")):
            with pytest.raises(vm.UnsupportedError, match=r"FlexibleDeparture cannot be .* Own"):
                attempt()

    @pytest.mark.parametrize("solver", ["cpsat", pytest.param("exact", marks=pytest.mark.slow)])
    def test_a_makespan_is_taken_at_the_best_departures(self, solver):
        makespan = rule(lambda plan: plan.charge(plan.peak(plan.route.duration)), "declare_plan")
        result = vm.solve(self.waiting(makespan), solver, warm_start=False)
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum(result.problem)))

    def test_a_cost_that_falls_for_ever_is_an_error_and_never_an_optimum(self):
        reward = rule(lambda route: route.charge(-route.last(route.clock.arrival)))
        with pytest.raises(vm.RuleError, match="without end"):
            vm.solve(self.waiting(reward, latest=[None] * 3), "enumerate")

    def test_the_arc_model_needs_a_deadline(self):
        with pytest.raises(vm.UnsupportedError, match="FlexibleDeparture: it needs a hard"):
            vm.solve(self.waiting(latest=[None] * 3), "milp")
