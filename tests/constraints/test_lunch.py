"""A route that leaves its depot once the lunch window has closed owes no break."""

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
    assert [violation.rule for violation in vm.check(problem, [["bar"]]).violations] == [
        "LunchBreak"
    ]
