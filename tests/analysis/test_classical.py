"""Release times are recognised by their shape, and nothing else is taken for them."""

from math import inf

import pytest
from vrpmodel.heuristics.peers.translation import instance_of

import vrpmodel as vm
from vrpmodel.analysis.classical import split_releases
from vrpmodel.problem.problem import model_of


def release(route):
    return route.stop.get("release", 0)


def latest(route, start=0):
    return route.state(start, lambda time: vm.max(release(route), time))


def by_trip(route, *, holds=True, counts_first_trip=True):
    reloads = route.stop.get("reload", 0) == 1
    ended = route.state(False, lambda was: reloads | was)
    counts = ~ended if counts_first_trip else ended
    first = route.state(0, lambda time: vm.where(counts, vm.max(release(route), time), time))
    route.leave_depot_after(route.peak(first))
    if holds:
        ahead = route.peak_ahead(release(route), until=reloads)
        route.leave_stop_after(vm.where(~reloads, -inf, ahead))


def model_with(declare, **of_depot):
    class Mine(vm.Constraint):
        def declare(self, route):
            declare(route)
            route.require(route.clock.start <= 100)

    customers = [vm.Customer(k, x=k, y=0, release=10 * k) for k in (1, 2)]
    depots = [vm.Depot("d", x=0, y=0, **of_depot)]
    return model_of(vm.Problem(depots, customers, [vm.Vehicle("van")], constraints=[Mine()]))


@pytest.mark.parametrize(
    "declare",
    [
        lambda route: route.leave_depot_after(route.peak(release(route))),
        lambda route: route.leave_depot_after(route.last(latest(route))),
        lambda route: route.leave_depot_after(route.peak(latest(route))),
        by_trip,
    ],
)
def test_release_times_are_found_however_they_are_spelt(declare):
    assert instance_of(model_with(declare), "pyvrp").release.tolist() == [0, 10, 20]


@pytest.mark.parametrize(
    "declare",
    [
        lambda route: route.leave_depot_after(route.last(release(route))),
        lambda route: route.leave_depot_after(route.total(release(route))),
        lambda route: route.leave_depot_after(route.last(latest(route, start=15))),
        lambda route: by_trip(route, holds=False),
        lambda route: by_trip(route, counts_first_trip=False),
    ],
)
def test_other_delays_are_not_taken_for_release_times(declare):
    model = model_with(declare)
    assert split_releases(model) == (model, None)
    with pytest.raises(vm.UnsupportedError, match="only release times can hold a vehicle back"):
        instance_of(model, "pyvrp")


def test_a_peer_refuses_a_release_time_at_a_depot():
    model = model_with(lambda route: route.leave_depot_after(route.last(latest(route))), release=50)
    with pytest.raises(vm.UnsupportedError, match="only its customers have release times"):
        instance_of(model, "pyvrp")
