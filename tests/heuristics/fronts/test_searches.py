"""What `heuristic` and `nsga2` both promise."""

import signal

import numpy as np
import pytest

import vrpmodel as vm
from tests.heuristics.fronts.examples import EXAMPLES, NO_NUMBER, known_front, line, share_found
from tests.support import case, cases, each

# On the cases in `fronts`, these take well under three seconds.
ENOUGH = {"heuristic": 120_000, "nsga2": 600}
FEW = {"heuristic": 3000, "nsga2": 5}
FOLDERS = ("core", "edge", "rules", "variants", "structures", "choices", "functions", "scenarios")
SMALL = [known for known in cases(*FOLDERS) if known.path.stat().st_size < 8000]
THREE = case("fronts/cost-waiting-makespan")

pytestmark = pytest.mark.parametrize("solver", ["heuristic", "nsga2"])


def searched(solver, **limits):
    return vm.pareto(THREE.problem, THREE.answer["objectives"], solver, **limits)


@each(cases("fronts"))
def test_nine_tenths_of_each_known_front_are_found(solver, case):
    front = vm.pareto(case.problem, case.answer["objectives"], solver, iterations=ENOUGH[solver])
    assert share_found(known_front(case), front.values) >= 0.9
    assert not front.complete


@pytest.mark.parametrize("example", EXAMPLES)
def test_choices_departures_and_skipping_serve_every_objective(solver, example):
    problem, objectives, known = EXAMPLES[example]
    front = vm.pareto(problem, objectives, solver, iterations=ENOUGH[solver] // 4)
    assert front.values == pytest.approx(np.array(known))


@pytest.mark.slow
@each(SMALL)
def test_any_model_has_its_optimum_at_the_cheapest_end(solver, case):
    problem, optimum = case.problem, case.answer.get("cost")
    front = vm.pareto(problem, ["cost", "makespan", "routes"], solver, iterations=ENOUGH[solver])
    if optimum is None:
        assert not front.points
    else:  # With fewest vehicles first, a plan with more routes may cost less.
        assert front.values[0, 0] <= optimum + 1e-5


@pytest.mark.parametrize("threads", [1, 2])
def test_a_seed_and_iterations_give_the_same_front(solver, threads):
    one, other = (searched(solver, iterations=FEW[solver], threads=threads) for _ in range(2))
    assert one.iterations == other.iterations == threads * FEW[solver]
    assert one.evaluations == other.evaluations
    assert [point.routes for point in one.points] == [point.routes for point in other.points]


def test_the_evaluations_end_the_search(solver):
    front = searched(solver, evaluations=5000)
    assert front.points
    assert 5000 <= front.evaluations < 5050  # An iteration of `lns` is never cut short.


def test_stall_counts_from_the_last_new_point(solver):
    front = searched(solver, stall=FEW[solver])
    assert FEW[solver] < front.iterations < 100 * FEW[solver]


def test_ctrl_c_returns_the_front_so_far(solver):
    interrupts = iter([signal.SIGINT])

    def interrupt(progress):
        if progress.cost is not None and (number := next(interrupts, None)):
            signal.raise_signal(number)

    front = searched(solver, iterations=10**12, progress=interrupt)
    assert front.interrupted
    assert front.points


def test_the_search_goes_on_from_its_starts(solver):
    best = THREE.answer["front"][0]
    broken = [{"vehicle": "van", "stops": [1, 1, 2]}]
    front = searched(
        solver, iterations=1, start=[broken, best["routes"]], progress=(seen := []).append
    )
    assert front.values[0] == pytest.approx(best["values"])
    assert seen[-1].cost == pytest.approx(best["values"][0])  # The search itself reported it.


def test_a_problem_without_a_plan_has_no_points(solver):
    problem = line({x: {"demand": 2} for x in (1, 2, 3)}, vm.Capacity(), capacity=3, count=2)
    assert not vm.pareto(problem, ["cost", "makespan"], solver, iterations=FEW[solver]).points


@pytest.mark.slow
def test_an_objective_that_is_no_number_is_refused(solver):
    with pytest.raises(vm.RuleError, match="objective ratio is inf"):
        vm.pareto(NO_NUMBER, ["cost", "ratio"], solver, iterations=FEW[solver])
