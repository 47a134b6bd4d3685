import json
import math

import numpy as np
import pytest

import vrpmodel as vm
from tests.support import case
from vrpmodel.checker.check import plans_of
from vrpmodel.fronts.conclusion import conclude_front
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.run import FrontOutcome, Run

CASE = case("fronts/cost-makespan")
PLANS = CASE.answer["front"]
VALUES = np.array([point["values"] for point in PLANS])
# What the epsilon-constraint method proves: the least cost under each limit on the makespan.
BOUNDS = [*zip([*VALUES[:, 0], math.inf], [math.inf, *VALUES[:, 1] - 1e-7], strict=True)]


def concluded(plans, bounds, **outcome):
    model = model_of(CASE.problem)
    run = Run(objectives=("cost", "makespan"))
    outcome = FrontOutcome(plans_of(model, plans), bounds, **outcome)
    return conclude_front(model, "scripted", run, outcome)


def test_a_front_is_complete_only_with_every_point_and_every_bound():
    assert concluded(PLANS[::-1], BOUNDS).complete
    for lacking in range(len(PLANS)):
        assert not concluded(PLANS[:lacking] + PLANS[lacking + 1 :], BOUNDS).complete
    for lacking in range(len(BOUNDS)):
        assert not concluded(PLANS, BOUNDS[:lacking] + BOUNDS[lacking + 1 :]).complete


def test_an_exact_method_out_of_time_gives_the_proven_points_and_the_open_part():
    front = concluded(PLANS[:3], BOUNDS[:3], wants_proofs=True)
    assert front.values == pytest.approx(VALUES[:2])
    assert [point.cost for point in front.candidates] == pytest.approx([VALUES[2, 0]])
    ((lower, upper),) = front.open
    assert (lower[0], upper[1]) == pytest.approx(VALUES[2])
    assert "Open: cost from" in str(front)
    assert len(front.plot().axes[0].patches) == 1
    assert json.loads(json.dumps(front.to_dict(), allow_nan=False))["complete"] is False


def test_bounds_that_a_plan_refutes_are_dropped():
    with pytest.warns(RuntimeWarning, match="fault"):
        front = concluded(PLANS, [(math.inf, math.inf)])
    assert not front.complete
    assert not any(front.proven)


def test_a_users_solver_returns_plans_and_only_the_feasible_non_dominated_ones_count():
    @vm.solver
    def mine(problem, budget):
        assert budget.objectives == ("makespan", "cost")
        return [*PLANS, *PLANS, [], {"routes": PLANS[0]["routes"][1:]}]

    front = vm.pareto(CASE.problem, ["makespan", "cost"], mine)
    assert front.values == pytest.approx(VALUES[::-1, ::-1])
    assert not front.complete
    for point in front.to_dict()["points"]:
        assert vm.check(CASE.problem, point).cost == point["cost"]


def test_a_solver_of_one_objective_is_told_apart():
    with pytest.raises(vm.InputError, match="minimises one objective"):
        vm.pareto(CASE.problem, ["cost", "routes"], "abc")
