"""Decided amounts beside the other features, and in fronts and exported models."""

import random

import pulp
import pytest
from vrpmodel.formulations import to_pulp

import vrpmodel as vm
from tests.formulations.amounts.support import assert_proves, every_plan, optimum, random_problem
from tests.support import answer_cost, case

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # a refuted bound


class Apart(vm.Constraint):
    def declare(self, route):
        route.charge(40 * route.same_route("after"))


class Uneven(vm.Constraint):
    def declare(self, route):
        route.charge(route.apply(spread, route.stop.demand, at_least=0))


def spread(amounts):
    return 10.0 * (amounts.max() - amounts.min())


WINDOWS = {1: {"earliest": 30, "latest": 60}, 2: {"latest": 35}, 3: {"earliest": 20, "latest": 70}}
LINK = {1: {"max_visits": 1, "after": 2, "min_lag": 25}, 2: {"max_visits": 1}}
# Each has its rules, and attributes by customer and for the vehicle.
FEATURES = {
    "fewest": ([vm.FewestVehicles()], {}, {}),
    "groups": ([vm.Alternatives()], {1: {"group": 1}, 3: {"group": 1}}, {}),
    "pairs": ([vm.PickupAndDelivery()], {1: {"deliver_to": 2}}, {}),
    "ends": ([vm.EndDepots()], {}, {"end_depot": "far"}),
    "soft": ([vm.Soft(vm.DistanceLimit(), 2)], {}, {"max_distance": 30}),
    "links": ([vm.Synchronised()], LINK, {"duration_cost": 1}),
    "departures": ([vm.TimeWindows(), vm.FlexibleDeparture()], WINDOWS, {"duration_cost": 1}),
    "waiting": ([vm.TimeWindows(), vm.FlexibleWaiting()], WINDOWS, {"duration_cost": 1}),
    "speeds": ([vm.TimeDependentSpeeds([15], [1, 0.5])], {}, {"duration_cost": 1}),
    "choices": ([vm.HoursOfService(driving=30, rest=9)], {}, {"duration_cost": 1}),
}


def beside(rules, attributes, vehicle, seed=0):
    rng = random.Random(seed)
    customers = [
        vm.Customer(k, demand=demand, **attributes.get(k, {}))
        for k, demand in enumerate([2, 1, 3] if seed % 2 else [2, 2, 2], 1)
    ]
    depots = [vm.Depot(name) for name in ("home", vehicle.get("end_depot")) if name]
    places = range(len(depots) + len(customers))
    return vm.Problem(
        depots,
        customers,
        [vm.Vehicle("van", capacity=3, **vehicle)],
        distance=[[rng.choice([1, 4, 12, 25]) for _ in places] for _ in places],
        constraints=[vm.SplitDeliveries(), vm.Capacity(), *rules],
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("feature", FEATURES)
def test_another_feature_gives_the_optimum_of_trying_every_plan(feature, seed):
    problem = beside(*FEATURES[feature], seed)
    ranks = [(len(c.routes) * (feature == "fewest"), c.cost) for c in every_plan(problem)]
    for solver in ("exact", "cpsat", "milp"):
        assert_proves(vm.solve(problem, solver, warm_start=False), min(ranks)[1])


@pytest.mark.parametrize("solver", ["exact", "cpsat", "milp"])
def test_a_call_at_a_facility_may_shorten_each_of_two_routes_to_a_customer(solver):
    problem = vm.Problem(
        [vm.Depot("depot")],
        [vm.Customer(1, demand=9)],
        [vm.Vehicle("van", capacity=5)],
        facilities=[vm.Facility("bridge")],
        distance=[[0, 50, 1], [3, 0, 50], [50, 1, 0]],
        constraints=[vm.Capacity(), vm.SplitDeliveries()],
    )
    assert_proves(vm.solve(problem, solver, warm_start=False), 2 * (1 + 1 + 3))


def test_a_rule_that_compares_routes_is_refused_by_name_where_they_may_share_a_customer():
    problem = beside([Apart()], {1: {"max_visits": 1, "after": 2}, 2: {"max_visits": 1}}, {})
    with pytest.raises(vm.UnsupportedError, match="cannot express Apart"):
        vm.solve(problem, "milp", warm_start=False)


@pytest.mark.slow
def test_a_function_of_the_amounts_gets_a_bound_from_the_other_rules():
    problem = beside([Uneven()], {}, {})
    result = vm.solve(problem, "exact", warm_start=False)
    assert optimum(beside([], {}, {})) - 1e-6 <= result.bound <= optimum(problem) + 1e-6


def test_the_exported_model_gives_a_plan_with_its_amounts():
    split = case("amounts/split-large-order")
    stated = to_pulp(split.problem)
    stated.model.solve(pulp.HiGHS(msg=False))
    check = vm.check(split.problem, stated.plan())
    assert all("amounts" in route for route in stated.plan())
    assert (check.feasible, check.cost) == (True, answer_cost(split))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_an_exact_front_is_that_of_trying_every_plan(seed):
    problem = random_problem(seed, linear=True)
    objectives = ["cost", ["routes", "makespan", "distance"][seed % 3]]
    points = {tuple(round(c.objectives[o], 6) for o in objectives) for c in every_plan(problem)}
    front = [p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)]
    found = vm.pareto(problem, objectives, "exact", warm_start=False)
    values = [tuple(round(plan.objectives[o], 6) for o in objectives) for plan in found.points]
    assert sorted(values) == sorted(front)
    assert found.complete


@pytest.mark.parametrize("solver", ["bpc", "milp"])
def test_a_limit_on_the_cost_counts_a_prize_once_for_two_visits(solver):
    """Serving costs 2 × 20 and is the only plan of the least cost, so the distance is 40."""
    problem = vm.Problem(
        [vm.Depot("depot", x=0, y=0)],
        [vm.Customer(1, x=10, y=0, demand=4, prize=45)],
        [vm.Vehicle("van", capacity=2)],
        constraints=[vm.Capacity(), vm.SplitDeliveries(), vm.OptionalVisits()],
    )
    result = vm.solve(problem, solver, objectives=["cost", "distance"], warm_start=False)
    assert (result.status, result.objectives["distance"]) == ("optimal", 40)
