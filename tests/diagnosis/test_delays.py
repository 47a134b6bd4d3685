"""A cause names the rule that delays the vehicle, and not the others that shape the clock."""

import pytest

import vrpmodel as vm
from vrpmodel.diagnosis.conflicts import narrowed
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.run import Limits, Run

FAST = vm.TimeDependentSpeeds([100], [1, 2])


def two(*constraints, a=None, b=None, van=None, hub=None):
    return vm.Problem(
        [vm.Depot("hub", x=0, y=0, **hub or {})],
        [vm.Customer("a", x=3, y=0, latest=40, **a or {}), vm.Customer("b", x=7, y=0, **b or {})],
        [vm.Vehicle("van", **van or {})],
        constraints=[vm.TimeWindows(), *constraints],
    )


@pytest.mark.parametrize(
    ("release", "shift", "speeds", "culprit"),
    [
        (50, 1, FAST, "ReleaseTimes"),
        (1, 50, FAST, "Shifts"),
        (1, 1, vm.TimeDependentSpeeds([100], [0.01, 0.02]), "TimeDependentSpeeds"),
    ],
)
def test_a_plain_cause_names_the_one_rule_that_delays(release, shift, speeds, culprit):
    rules = vm.ReleaseTimes(), vm.Shifts(), speeds
    result = vm.solve(two(*rules, a={"release": release}, van={"earliest": shift}))
    assert result.method == "diagnosis"
    assert [name for rule in rules if (name := type(rule).__name__) in result.cause] == [culprit]


def test_a_depot_that_opens_too_late_is_named():
    assert 'depot "hub" opens at 100' in vm.solve(two(hub={"earliest": 100})).cause


def test_a_conflict_names_the_release_of_another_customer_on_the_route():
    problem = two(
        vm.ReleaseTimes(), vm.Shifts(), b={"release": 50}, van={"count": 1, "earliest": 1}
    )
    model, run = model_of(problem), Run(Limits(seconds=600.0))
    conflict = narrowed(model, run, "cpsat")
    delays = conflict.delays(model, run, "cpsat")
    assert delays == ["ReleaseTimes"]
    assert "keeps to ReleaseTimes, TimeWindows" in conflict.sentence(model, delays)
