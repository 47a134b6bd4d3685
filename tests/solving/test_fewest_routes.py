"""Fewest vehicles first. The cheapest plan here has three routes, and two are enough."""

import csv

import pytest
from vrpmodel.formulations import write_milp

import vrpmodel as vm


def made_up(*more):
    places = {"east": (20, 0, 6), "west": (-20, 0, 6), "near": (0, 30, 4), "next": (0, 30, 4)}
    return vm.Problem(
        [vm.Depot("home", x=0, y=0)],
        [vm.Customer(id, x=x, y=y, demand=q) for id, (x, y, q) in places.items()],
        [vm.Vehicle("van", capacity=10)],
        constraints=[vm.Capacity(), *more],
        name="made-up",
    )


PROBLEM = made_up(vm.FewestVehicles())
THREE, TWO = 40 + 40 + 60, 2 * (20 + 30 + 1300**0.5)


@vm.solver
def cheapest(problem, budget):
    return [["east"], ["west"], ["near", "next"]]


def test_without_it_more_routes_cost_less():
    assert vm.solve(made_up(), "exact").cost == THREE < TWO


@pytest.mark.parametrize("solver", ["auto", "exact", "enumerate", "bpc", "cpsat", "milp"])
def test_a_proof_is_of_the_routes_and_then_of_the_cost(solver):
    result = vm.solve(PROBLEM, solver, start=[["east"], ["west"], ["near", "next"]])
    assert (result.status, len(result.routes), result.cost) == ("optimal", 2, pytest.approx(TWO))
    assert result.history[-1].cost == pytest.approx(TWO)


@pytest.mark.parametrize("solver", ["lns", "abc", "pyvrp"])
def test_a_search_reports_costs_without_its_surcharge(solver):
    result = vm.solve(PROBLEM, solver, iterations=500)
    assert (len(result.routes), result.cost) == (2, pytest.approx(TWO))
    assert {round(point.cost, 2) for point in result.history} == {round(TWO, 2)}


def test_there_is_no_bound_until_fewer_routes_are_ruled_out():
    result = vm.solve(PROBLEM, "cpsat", seconds=0, start=[["east"], ["west"], ["near", "next"]])
    assert (result.status, result.bound) == ("feasible", None)
    assert result.cause.startswith("Fewer than 3 routes are not ruled out")


def test_a_cheaper_plan_with_more_routes_has_no_gap():
    report = vm.gap(PROBLEM, [cheapest, "lns"], iterations=500, seeds=1)
    assert (report.reference.value, report.best.cost) == pytest.approx((TWO, TWO))
    assert [(runs.routes, runs.hits) for runs in report.solvers.values()] == [([3], 0), ([2], 1)]
    assert report.solvers["cheapest"].mean_gap is None
    assert "At the fewest" in str(report)


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("reference", ["exact", "values.csv"])
def test_nor_has_it_in_a_study(tmp_path, reference):
    (tmp_path / "values.csv").write_text(f"file,vehicles,value,kind\nmade-up,2,{TWO:.6f},optimal\n")
    settings = {"iterations": 500, "seeds": 1, "reference": reference, "folder": tmp_path}
    found = vm.Study([PROBLEM], [cheapest, "lns"], **settings).run(jobs=1)
    assert [(row["extra_routes"], row["gap"]) for row in found.rows] == [
        (1, None),
        (0, pytest.approx(0, abs=1e-8)),
    ]
    rows = list(csv.DictReader((found.out / "runs.csv").read_text().splitlines()))
    assert (rows[0]["routes"], float(rows[0]["cost"]), rows[0]["gap"]) == ("3", THREE, "")


def test_one_linear_model_cannot_hold_it(tmp_path):
    with pytest.raises(vm.UnsupportedError, match="FewestVehicles"):
        write_milp(PROBLEM, tmp_path / "model.lp")
