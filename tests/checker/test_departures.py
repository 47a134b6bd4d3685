"""The cheapest departure of a long route, where most times are ruled out unseen."""

import random

import pytest
from vrpmodel.heuristics import Evaluator

import vrpmodel as vm
from tests.language.line import Rule
from vrpmodel.checker.decisions import departures

EARLINESS = Rule(lambda r: r.charge(2 * vm.max(r.stop.earliest - r.clock.arrival, 0)))


def long_route(seed, size, *more, duration_cost=1.0):
    """Customers one unit apart. All data is whole, so some whole departure is the cheapest."""
    rng = random.Random(seed)
    opens = [x + rng.randint(0, 40) for x in range(1, size + 1)]
    customers = [
        vm.Customer(x, x=x, y=0, earliest=t, latest=t + rng.randint(0, 30), late_cost=0.25)
        for x, t in enumerate(opens, start=1)
    ]
    return vm.Problem(
        [vm.Depot(0, x=0, y=0)],
        customers,
        [vm.Vehicle("van", duration_cost=duration_cost)],
        constraints=[vm.SoftTimeWindows(), vm.FlexibleDeparture(), *more],
    )


@pytest.mark.parametrize("more", [[], [EARLINESS]], ids=["lateness", "earliness too"])
@pytest.mark.parametrize("duration_cost", [0.0, 0.3, 2.0])
def test_the_departure_chosen_is_the_cheapest_of_all_whole_times(more, duration_cost):
    stops = list(range(1, 13))
    for seed in range(4):
        problem = long_route(seed, 12, *more, duration_cost=duration_cost)
        least = min(vm.check(problem, [{"stops": stops, "departure": t}]).cost for t in range(45))
        assert vm.check(problem, [stops]).cost == pytest.approx(least)
        if not more and duration_cost:
            assert Evaluator(problem)([stops]).cost == pytest.approx(least)


def test_a_long_route_is_driven_far_fewer_times_than_it_has_stops(monkeypatch):
    drives, outlook = [], departures._violation_and_cost
    monkeypatch.setattr(departures, "_violation_and_cost", lambda j: drives.append(j) or outlook(j))
    stops = list(range(1, 201))
    random.Random(0).shuffle(stops)
    vm.check(long_route(0, 200), [stops])
    assert 0 < len(drives) < 40
