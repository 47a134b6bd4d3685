import copy
import json

import pytest

import vrpmodel as vm
from tests.diagnosis.tight import tight_problem
from tests.support import case
from vrpmodel.cli.main import main
from vrpmodel.diagnosis.causes import plain_cause
from vrpmodel.diagnosis.conflicts import narrowed, relaxed
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.run import Limits, Run
from vrpmodel.verification.brute_force import optimum


def crowded():
    """No two of the orders 1, 2 and 3 share a van. Order 4 and the stop limit play no part."""
    problem = case("edge/no-packing-fits").problem
    return problem.replace(
        customers=[*problem.customers, vm.Customer(4, x=1, y=1, demand=1)],
        fleet=[vm.Vehicle("van", count=2, capacity=10, max_stops=3)],
        constraints=[vm.Capacity(), vm.MaxStops()],
    )


@pytest.mark.parametrize("solver", ["auto", "exact", "lns", "cpsat"])
def test_a_plain_cause_ends_any_solve_at_once(solver):
    result = vm.solve(case("edge/order-too-heavy").problem, solver)
    assert (result.status, result.method, result.routes) == ("infeasible", "diagnosis", [])
    assert "Customer 2 has demand 14, and the largest capacity is 10 (type1)" in result.cause


def test_a_misspelt_option_is_refused_even_without_a_plan():
    with pytest.raises(vm.InputError, match="no option"):
        vm.solve(case("edge/order-too-heavy").problem, "lns", blnk=0)


def test_explain_leaves_out_what_plays_no_part():
    found = vm.explain(crowded())
    assert (found.status, found.is_minimal, found.counts) == ("infeasible", True, True)
    assert (found.constraints, found.customers) == (["Capacity"], [1, 2, 3])


def test_a_small_solve_names_the_conflict():
    text = vm.solve(crowded(), "exact", warm_start=False).cause
    assert "serves customers 1, 2 and 3 and keeps to Capacity and the vehicle counts," in text


def test_a_stepping_stone_is_not_taken_away():
    """Only by way of the hub is either on time. Without the hub, one alone would seem to fail."""
    problem = vm.Problem(
        [vm.Depot(0)],
        [vm.Customer("a", latest=2), vm.Customer("b", latest=2), vm.Customer("hub")],
        [vm.Vehicle("van")],
        distance=[[0, 9, 9, 1], [9, 0, 9, 9], [9, 9, 0, 9], [9, 1, 1, 0]],
        constraints=[vm.TimeWindows()],
    )
    conflict = narrowed(model_of(problem), Run(Limits(seconds=60)), "cpsat")
    assert conflict == ((("TimeWindows",), (1, 2)), True)


def test_without_time_nothing_is_called_minimal():
    assert not narrowed(model_of(crowded()), Run(Limits(seconds=0)), "cpsat").is_minimal


def test_a_conflict_has_no_plan_by_brute_force_and_any_fewer_demands_have_one():
    def has_plan(problem, demands):
        lifted = copy.copy(problem)
        vars(lifted).update(_model=relaxed(model_of(problem), demands), _objections=[])
        return optimum(lifted) is not None

    subtle = (p for p in map(tight_problem, range(100)) if not plain_cause(model_of(p)))
    infeasible = [problem for problem in subtle if optimum(problem) is None][:8]
    conflicts = [narrowed(model_of(p), Run(Limits(seconds=60)), "cpsat") for p in infeasible]
    assert sum(conflict.is_minimal for conflict in conflicts) >= 5
    for problem, (demands, is_minimal) in zip(infeasible, conflicts, strict=True):
        assert not has_plan(problem, demands)
        for item in (*demands.rules, *demands.places) * is_minimal:
            assert has_plan(problem, demands.without(item))


def test_the_command_prints_the_cause_and_tells_by_its_status(capfd):
    assert main(["explain", str(case("edge/window-out-of-reach").path)]) == 1
    assert "infeasible: Customer 1 cannot be served before 50" in capfd.readouterr().out
    assert main(["explain", str(case("edge/one-packing-fits").path), "--json"]) == 0
    assert json.loads(capfd.readouterr().out)["status"] == "feasible"
