"""What `auto` and `exact` return when a proof raises an exception."""

import pytest
from vrpmodel.formulations import exact

import vrpmodel as vm
from tests.support import answer_cost, case

pytestmark = pytest.mark.failing_proof

KNOWN = case("core/cap")


def fail(*_, **__):
    raise IndexError("index 7 is out of bounds")


@pytest.mark.parametrize("solver", ["auto", "exact"])
@pytest.mark.parametrize("broken", [["enumerate_into", "bpc_into", "_hand_over"], ["_stages"]])
def test_the_plan_is_kept_and_the_failure_is_the_cause(solver, broken, monkeypatch):
    for name in broken:
        monkeypatch.setattr(exact, name, fail)
    result = vm.solve(KNOWN.problem, solver, iterations=2000)
    assert (result.status, result.cost, result.bound) == ("feasible", answer_cost(KNOWN), None)
    assert "failed with IndexError: index 7 is out of bounds." in result.cause


def test_the_next_method_gets_its_turn(monkeypatch):
    monkeypatch.setattr(exact, "enumerate_into", fail)
    result = vm.solve(KNOWN.problem, "exact")
    assert (result.status, result.cost) == ("optimal", answer_cost(KNOWN))
    assert result.cause.startswith("The proof by enumerate failed")


def test_an_exception_of_the_users_progress_function_passes_through():
    calls = []

    def progress(step):
        if step.bound is not None and not calls:
            calls.append(step)
            fail()

    with pytest.raises(IndexError):
        vm.solve(KNOWN.problem, "exact", progress=progress)
