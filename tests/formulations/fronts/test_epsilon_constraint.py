import numpy as np
import pytest
from vrpmodel.formulations.fronts.epsilon_constraint import EpsilonConstraint
from vrpmodel.formulations.fronts.pool import SharedRoutes

import vrpmodel as vm
from tests.support import case
from vrpmodel.fronts.conclusion import conclude_front
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.run import Limits, Outcome, Run

CASE = case("fronts/cost-makespan")
VALUES = np.array([point["values"] for point in CASE.answer["front"]])


def front_by(solve_with):
    """`solve_with(pool, subproblem, run)` stands for the exact method."""
    model, run = model_of(CASE.problem), Run(Limits(60), objectives=("cost", "makespan"))
    method, pool = EpsilonConstraint(model, run), SharedRoutes(model, run, 10_000)
    method.search(lambda subproblem, part: solve_with(pool, subproblem, part))
    return conclude_front(model, "scripted", run, method.outcome())


def test_a_hard_point_leaves_only_its_own_part_open():
    def solve(pool, subproblem, run):
        if VALUES[1, 1] <= subproblem.limits[1] < VALUES[0, 1]:
            run.timeline.began -= run.remaining()  # its time passes at once
            return Outcome()
        return pool.solve(subproblem, run)

    front = front_by(solve)
    assert not front.complete
    assert "ran out of time" in front.cause
    assert front.values[-2:] == pytest.approx(VALUES[-2:])
    assert all(np.isclose(VALUES, point).all(axis=1).any() for point in front.values)
    assert any(
        (lower <= VALUES[1]).all() and (VALUES[1] < upper).all() for lower, upper in front.open
    )


def test_after_an_interrupt_the_front_has_the_proven_points():
    solved = []

    def solve(pool, subproblem, run):
        solved.append(pool.solve(subproblem, run))
        run.timeline.interrupted = len(solved) == 3
        return solved[-1]

    front = front_by(solve)
    assert (front.complete, front.interrupted) == (False, True)
    assert front.values == pytest.approx(VALUES[:2])
    assert [plan.cost for plan in front.candidates] == pytest.approx([VALUES[2, 0]])


def test_a_method_that_proves_nothing_is_not_asked_the_same_again():
    asked = []

    def solve(pool, subproblem, run):
        asked.append(subproblem.limits)
        return Outcome(pool.solve(subproblem, run).tours)

    front = front_by(solve)
    assert len(asked) == len(set(asked))
    assert (front.complete, front.points) == (False, [])
    assert [plan.cost for plan in front.candidates] == pytest.approx(VALUES[:, 0])


@pytest.mark.parametrize("solver", ["exact", "milp"])
def test_no_time_gives_no_proof(solver):
    front = vm.pareto(CASE.problem, ["cost", "makespan"], solver, seconds=0)
    assert (front.complete, front.points) == (False, [])


def test_a_problem_without_a_plan_has_a_complete_empty_front():
    one_van = CASE.problem.fleet[0].__replace__(count=1, capacity=64.6)
    rows = [c.__replace__(demand=40) for c in CASE.problem.customers[:3]]
    problem = CASE.problem.replace(customers=rows, fleet=[one_van.__replace__(count=2)])
    front = vm.pareto(problem, ["cost", "makespan"], "exact", warm_start=False)
    assert (front.complete, front.points) == (True, [])
    assert front.cause
