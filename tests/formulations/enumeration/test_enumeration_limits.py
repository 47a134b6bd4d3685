"""`enumerate` where it must refuse, stop early or explain."""

import math
import signal

import pytest

import vrpmodel as vm
from tests.support import DATA, answer_cost, case, needs_data
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.registry import run_solver
from vrpmodel.solving.run import Run


def ring(size, capacity, count=None):
    """Customers at distance 1 from the depot and 0.1 from their neighbours, else 5."""

    def leg(i, j):
        return 1 if 0 in (i, j) else 0.1 if (i - j) % size in (1, size - 1) else 5

    return vm.Problem(
        [vm.Depot("depot")],
        [vm.Customer(i, demand=1) for i in range(size)],
        [vm.Vehicle("van", capacity=capacity, count=count)],
        distance=[[leg(i, j) for j in range(size + 1)] for i in range(size + 1)],
        constraints=[vm.Capacity()],
    )


def test_many_customers_are_solved_where_routes_are_short():
    result = vm.solve(ring(130, capacity=2), "enumerate", warm_start=False)
    assert (result.status, result.cost) == ("optimal", pytest.approx(65 * 2.1))


def test_too_many_routes_are_refused_before_any_work():
    with pytest.raises(vm.UnsupportedError, match=r"too many routes.*heuristic"):
        vm.solve(ring(60, capacity=30), "enumerate", seconds=0)


def test_max_labels_counts_each_set_of_customers_with_each_last_stop():
    problem, labels = ring(6, capacity=6), 6 * 2**5
    assert vm.solve(problem, "enumerate", max_labels=labels).cost == pytest.approx(2.5)
    with pytest.raises(vm.UnsupportedError):
        vm.solve(problem, "enumerate", max_labels=labels - 1)
    with pytest.raises(vm.InputError, match="max_labels"):
        vm.solve(problem, "enumerate", max_labels=0)


def test_without_time_there_is_no_bound_and_the_start_is_kept():
    result = vm.solve(ring(4, capacity=2), "enumerate", seconds=0, start=[[0], [1], [2], [3]])
    assert (result.status, result.cost, result.bound) == ("feasible", 8, None)


def test_ctrl_c_at_any_moment_leaves_a_valid_bound():
    problem, best = ring(7, capacity=2), 3 * 2.1 + 2
    events = []
    vm.solve(problem, "enumerate", warm_start=False, progress=events.append)
    bounds = set()
    for moment in range(len(events)):
        countdown = iter(range(moment, -1000, -1))

        def press(_, countdown=countdown):
            if next(countdown) == 0:
                signal.raise_signal(signal.SIGINT)

        bounds.add(vm.solve(problem, "enumerate", warm_start=False, progress=press).bound)
    assert None in bounds
    assert max(bounds - {None}) == pytest.approx(best)


def test_the_cause_names_a_customer_without_a_route_and_the_rule():
    problem = ring(3, capacity=2)
    heavy = [*problem.customers[:2], vm.Customer("piano", demand=3)]
    result = vm.solve(problem.replace(customers=heavy, distance=problem.distance), "enumerate")
    assert result.status == "infeasible"
    assert "piano" in result.cause
    assert "Capacity" in result.cause


@pytest.mark.parametrize(("count", "cause"), [(2, "The fleet cannot"), (0, "No vehicle")])
def test_the_cause_names_a_fleet_that_is_too_small(count, cause):
    outcome = run_solver("enumerate", model_of(ring(5, capacity=2, count=count)), Run())
    assert outcome.bound == math.inf
    assert cause in outcome.cause


def test_nothing_is_printed(capfd):
    known = case("edge/large-fixed-cost")
    assert vm.solve(known.problem, "enumerate").cost == answer_cost(known)
    assert capfd.readouterr() == ("", "")


@needs_data
@pytest.mark.parametrize(("customers", "published"), [(25, 617.1), (50, 1044.0)])
def test_solomon_r101_has_its_published_optimum(customers, published):
    problem = vm.read(DATA / "solomon" / "R101.txt", rounding="trunc1", customers=customers)
    result = vm.solve(problem, "enumerate", warm_start=False)
    assert result.status == "optimal"
    assert math.isclose(result.cost, published)
