"""The expected values follow by arithmetic from made-up data."""

import math
import signal

import numpy as np
import pytest

import vrpmodel as vm
from tests.formulations.fronts.support import Apart, two_customers

SOLVERS = ["exact", "cpsat", "milp"]


def front_of(problem, objectives, solver="milp", **limits):
    return vm.pareto(problem, objectives, solver, warm_start=False, **limits)


@pytest.mark.slow_if("exact")
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_free_departure_is_as_late_as_the_makespan_needs(solver):
    """Together they take 24, and a wait from 60 + 4 to 70."""
    windows = {"earliest": [50, 70], "latest": [60, 80]}
    problem = two_customers(vm.TimeWindows(), vm.FlexibleDeparture(), **windows)
    front = front_of(problem, ["cost", "makespan"], solver)
    assert front.complete
    assert front.values == pytest.approx(np.array([[24, 30], [40, 20]]))


def test_the_empty_plan_ends_a_front_under_free_departures():
    data = {"earliest": [50, 70], "latest": [60, 80], "prize": [30, 30]}
    problem = two_customers(vm.TimeWindows(), vm.FlexibleDeparture(), vm.OptionalVisits(), **data)
    front = front_of(problem, ["cost", "makespan"])
    assert front.complete
    assert front.values == pytest.approx(np.array([[24, 30], [40, 20], [60, 0]]))


class Late(vm.Constraint):
    """Leaving later costs more, and saves waiting."""

    def declare(self, route):
        route.charge(route.last(route.clock.arrival) - route.duration)


def test_a_continuum_is_never_complete_and_its_points_spread():
    """Together, a van that leaves at t <= 36 costs 24 + t, and takes 60 - t."""
    windows = {"earliest": [0, 50], "latest": [90, 90]}
    problem = two_customers(vm.TimeWindows(), vm.FlexibleDeparture(), Late(), **windows)
    steps = []

    def interrupt(progress):
        if progress.iterations >= 12 and not steps:
            steps.append(progress)
            signal.raise_signal(signal.SIGINT)

    front = front_of(problem, ["cost", "makespan"], progress=interrupt)
    assert not front.complete
    assert "continuum" in front.cause
    found = [(p.cost, p.objectives["makespan"]) for p in (*front.points, *front.candidates)]
    on_line = {round(cost) for cost, makespan in found if math.isclose(cost + makespan, 84)}
    assert len(on_line) >= 3


class Waiting(vm.Constraint):
    def declare_plan(self, plan):
        plan.objective(
            "waiting",
            plan.total(plan.route.total(plan.route.clock.start * ~plan.route.stop.is_depot)),
        )


def test_the_one_sum_that_depends_on_free_departures_is_the_one_minimised():
    """Together the services start at 10 and 14, and apart both at 10."""
    problem = two_customers(vm.TimeWindows(), vm.FlexibleDeparture(), Waiting(), latest=[99, 99])
    front = front_of(problem, ["cost", "waiting"])
    assert front.complete
    assert front.values == pytest.approx(np.array([[24, 24], [40, 20]]))


def test_two_sums_that_depend_on_free_departures_are_refused():
    problem = two_customers(vm.FlexibleDeparture(), Waiting(), Late())
    with pytest.raises(vm.UnsupportedError, match="FlexibleDeparture cannot be combined"):
        front_of(problem, ["cost", "waiting"])


@pytest.mark.slow_if("bpc")
@pytest.mark.parametrize("solver", ["exact", "bpc"])
def test_an_infinite_charge_rules_a_plan_out_where_cost_is_no_objective(solver):
    front = front_of(two_customers(Apart(), weight=[1, 1]), ["distance", "routes"], solver)
    assert front.complete
    assert front.values.tolist() == [[40, 2]]


class Close(vm.Constraint):
    def declare_plan(self, plan):
        plan.objective("close", plan.total(plan.route.vehicle.value))


@pytest.mark.slow_if("bpc", "exact")
@pytest.mark.parametrize("solver", [*SOLVERS, "bpc"])
def test_points_two_tolerances_apart_are_all_found(solver):
    """At 1,000 the tolerance is 1.01e-4."""
    values = [1000, 1000 - 2e-4, 1000 - 4e-4]
    problem = vm.Problem(
        depots=[vm.Depot(0, x=0, y=0)],
        customers=[vm.Customer(1, x=1, y=0)],
        fleet=[vm.Vehicle(k, fixed_cost=k, value=value) for k, value in enumerate(values)],
        constraints=[Close()],
    )
    front = front_of(problem, ["cost", "close"], solver)
    assert front.complete
    assert front.values.tolist() == [[2 + k, value] for k, value in enumerate(values)]
