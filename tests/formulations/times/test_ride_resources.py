"""The states that replace free times give each route what the checker's linear program does."""

import numpy as np
import pytest

import vrpmodel as vm
from tests.random_waiting import RULE_SETS, waiting_problem
from vrpmodel.checker.plans import check_alone
from vrpmodel.lowering.lower import in_one_scenario
from vrpmodel.lowering.waiting.resources import with_ride_resources
from vrpmodel.model.model import Tour
from vrpmodel.problem.problem import model_of

RESTATED = ["ride", "ride and duration", "ride from start", "unguarded ride", "open ride"]


def restated_from(model):
    return with_ride_resources(model, in_one_scenario)


def near_the_schedule(model, rng):
    """Return a route of some pairs, roughly in the order of their windows."""
    pickups = rng.choice(list(model.delivery_of), rng.integers(2, 5), replace=False).tolist()
    times = {p: model.places[p].wanted + rng.normal(0, 12) for p in pickups}
    times |= {model.delivery_of[p]: times[p] + rng.uniform(1, 40) for p in pickups}
    return Tour(0, 0, tuple(sorted(times, key=times.get)))


@pytest.mark.slow_unless("ride and duration-*")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", RESTATED)
def test_a_route_is_as_feasible_and_as_dear_as_with_its_cheapest_schedule(name, seed):
    problem = waiting_problem(RULE_SETS[name], seed, pairs=7, leaves_freely=seed > 1)
    rng = np.random.default_rng(seed)
    if seed % 3 == 0:
        problem = problem.replace(distance=rng.integers(1, 13, (15, 15)))
    model = model_of(problem)
    restated, verdicts = restated_from(model), set()
    for tour in (near_the_schedule(model, rng) for _ in range(60)):
        (cost, is_feasible), (own, keeps) = check_alone(model, tour), check_alone(restated, tour)
        assert keeps == is_feasible
        assert not is_feasible or own == pytest.approx(cost)
        verdicts.add(is_feasible)
    assert verdicts == {True, False}


def test_a_wait_for_one_ride_can_break_another():
    """Picking up b late enough for its ride delays the delivery of a, who cannot leave later."""

    def problem(latest):
        stops = [
            vm.Customer("a", x=1, y=0, latest=latest, deliver_to="A", quantity=1),
            vm.Customer("b", x=2, y=0, deliver_to="B", quantity=1),
            vm.Customer("A", x=3, y=0),
            vm.Customer("B", x=4, y=0, earliest=30),
        ]
        rules = [vm.PickupAndDelivery(), vm.TimeWindows(), vm.RideTime(10), vm.FlexibleWaiting()]
        return vm.Problem(
            [vm.Depot(0, x=0, y=0)], stops, [vm.Vehicle("van", capacity=2)], constraints=rules
        )

    # b starts at 20 or later, and so A at 21, which needs a to start at 11.
    for latest, is_feasible in ((11, True), (10.9, False)):
        restated = restated_from(model_of(problem(latest)))
        assert check_alone(restated, Tour(0, 0, (1, 2, 3, 4)))[1] == is_feasible


@pytest.mark.parametrize("name", ["max wait", "punctual", "soft ride", "ride and speeds"])
def test_other_rules_on_time_are_left_to_the_function(name):
    assert restated_from(model_of(waiting_problem(RULE_SETS[name], 0))) is None
