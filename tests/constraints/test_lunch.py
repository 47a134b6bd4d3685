"""When a lunch break is owed, and where it may be taken."""

import pytest

import vrpmodel as vm

LUNCH = vm.LunchBreak(720, 780, 30)


def evening(*constraints, hub=None, bar=None, van=None):
    return vm.Problem(
        [vm.Depot("hub", x=0, y=0, **hub or {})],
        [vm.Customer("bar", x=20, y=0, earliest=900, latest=1000, **bar or {})],
        [vm.Vehicle("van", **van or {})],
        constraints=[vm.TimeWindows(), LUNCH, *constraints],
    )


@pytest.mark.parametrize(
    "problem",
    [
        lambda: evening(vm.Shifts(), van={"earliest": 840}),
        lambda: evening(vm.Shifts(), van={"earliest": 780}),
        lambda: evening(hub={"earliest": 840}),
        lambda: evening(vm.ReleaseTimes(), bar={"release": 840}),
        lambda: evening(vm.FlexibleDeparture()),
    ],
    ids=["shift", "shift at the window's end", "opening", "release", "free"],
)
def test_a_late_departure_owes_no_break(problem):
    checked = vm.check(problem(), [["bar"]])
    assert (checked.feasible, checked.cost) == (True, 40)
    assert checked.routes[0].departure >= 780
    assert checked.routes[0].choices == {"LunchBreak.rests": [0, 0]}


def test_a_shift_that_begins_in_the_window_still_owes_it():
    problem = evening(vm.Shifts(), van={"earliest": 750})
    without = [{"stops": ["bar"], "choices": {"LunchBreak.rests": [0, 0]}}]
    assert [violation.rule for violation in vm.check(problem, without).violations] == ["LunchBreak"]


def day(*customers, opens=600):
    hub = vm.Depot("hub", x=0, y=0, earliest=opens)
    placed = [vm.Customer(id, y=0, **given) for id, given in enumerate(customers, start=1)]
    fleet = [vm.Vehicle("van", count=1, duration_cost=1)]
    return vm.Problem([hub], placed, fleet, constraints=[vm.TimeWindows(), LUNCH])


BREAKS = {
    "while waiting for a window": (day({"x": 20, "earliest": 900}), [900]),
    "a wait that is too short for it": (day({"x": 20, "earliest": 730, "service": 99}), [750]),
    "on the way to the first stop": (day({"x": 200}), [830]),
    "before a later stop": (day({"x": 1, "latest": 601}, {"x": 9, "earliest": 900}), [601, 900]),
}


@pytest.mark.parametrize("name", BREAKS)
def test_a_break_may_come_before_a_service(name):
    problem, starts = BREAKS[name]
    check = vm.check(problem, [[customer.id for customer in problem.customers]])
    assert check.feasible
    assert [visit.start for visit in check.routes[0].schedule[:-1]] == starts


def test_only_the_first_leg_has_room_for_a_break():
    problem = day({"x": 1}, {"x": 200})
    plan = [{"stops": [1, 2], "choices": {"LunchBreak.rests": [0, 2, 0]}}]
    assert [violation.rule for violation in vm.check(problem, plan).violations] == ["LunchBreak"]


def test_a_break_after_a_service_is_priced_as_it_was():
    plan = [{"stops": [1, 2], "choices": {"LunchBreak.rests": [1, 0, 0]}}]
    check = vm.check(day({"x": 10}, {"x": 100}), plan)
    assert (check.feasible, check.cost) == (True, 200 + (750 + 190 - 600))


def test_the_checker_places_the_break_on_a_long_route():
    problem = day(*({"x": x, "service": 10} for x in range(1, 21)))
    check = vm.check(problem, [list(range(1, 21))])
    assert (check.feasible, check.cost) == (True, 40 + 40 + 200 + 30)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["enumerate", "bpc", "cpsat", "milp", "lns"])
@pytest.mark.parametrize("name", BREAKS)
def test_every_method_finds_such_a_break(name, solver):
    problem, _ = BREAKS[name]
    best = vm.check(problem, [[customer.id for customer in problem.customers]]).cost
    result = vm.solve(problem, solver, **({"iterations": 50} if solver == "lns" else {}))
    assert (result.feasible, result.cost) == (True, pytest.approx(best))
