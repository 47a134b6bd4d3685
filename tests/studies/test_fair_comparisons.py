"""What a comparison must not hide: overruns, the method that ran, and copies of one map."""

import html

import numpy as np
import pytest

import vrpmodel as vm
from examples.study.towns import town
from tests.studies.lab import apart, line, run, together
from tests.support import case
from tests.variant_rules import Own

pytestmark = pytest.mark.usefixtures("in_process")


@vm.solver
def counting(problem, budget, *, count: object = 0):
    budget.evaluations += np.array(count).sum()
    return together.function(problem, budget)


def report_of(folder, instances, solvers, **settings):
    study = vm.Study(instances, solvers, seeds=1, reference=None, out=folder, **settings)
    return study.run(jobs=1), html.unescape((folder / "report.html").read_text(encoding="utf-8"))


def test_a_numpy_count_is_stored_and_a_senseless_one_fails_only_its_run(tmp_path):
    rows = run(tmp_path, [line()], [{"name": counting, "count": [2, 2.25, -0.5]}]).rows
    assert [(row["status"], row["evaluations"]) for row in rows] == [
        ("feasible", 2),
        ("feasible", 3),
        ("failed", None),
    ]
    assert "budget.evaluations is -0.5" in rows[2]["error"]


@pytest.mark.usefixtures("no_figures")
def test_an_overrun_shows_in_a_study_its_report_and_a_gap(tmp_path):
    greedy = {"name": counting, "count": 9403, "label": "greedy"}
    said = "greedy overran its budget in 1 of 1 runs, with up to 9,403 evaluations where 5,000"
    result, report = report_of(tmp_path, [line()], [greedy], evaluations=5000)
    gap = vm.gap(line(), [{**greedy, "evaluations": 5000}], seeds=1)
    assert all(said in " ".join(str(text).split()) for text in (result, report, gap))


@pytest.mark.usefixtures("no_figures")
def test_copies_of_one_map_count_once_in_the_tests(tmp_path):
    copies = [line(6, capacity, name=f"c{capacity}") for capacity in range(10, 18)]
    result, report = report_of(tmp_path / "copies", copies, [together, apart])
    assert "too few maps to conclude anything: on 1 map" in result.conclusion
    assert "The 8 instances are copies of 1 map" in report
    maps = [line(6, step=step, name=f"s{step}") for step in range(1, 9)]
    result, _ = report_of(tmp_path / "maps", maps, [together, apart])
    assert (
        "Over 8 instances, Wilcoxon's test (p = 0.0078) finds together better" in result.conclusion
    )


@pytest.mark.usefixtures("no_figures")
def test_a_study_names_the_method_that_ran(tmp_path):
    result, report = report_of(tmp_path, [line()], ["exact"])
    assert result.rows[0]["method"] == "enumerate"
    assert "exact: enumerate in 1 run" in report


def test_verify_gives_bpc_no_credit_for_what_enumerate_did():
    problem = line().with_constraints(Own("shares"))  # it reads both what was and what remains
    tally = vm.verify(problem, solvers=["bpc"]).methods["bpc"]
    assert (tally.agreed, tally.ran_as) == (0, ["enumerate"])


@pytest.mark.parametrize("local_search", [False, True])
@pytest.mark.parametrize("solver", ["ga", "bco"])
def test_a_papers_method_keeps_to_its_evaluations(solver, local_search):
    problem = case("papers/queretaro").problem
    assert (
        vm.solve(problem, solver, evaluations=5000, local_search=local_search).evaluations == 5000
    )


def test_bco_reaches_the_optimum_of_a_small_town_with_an_unlimited_fleet():
    problem = town(0, 10)
    costs = [vm.solve(problem, "bco", iterations=5000, seed=seed).cost for seed in range(3)]
    assert min(costs) == pytest.approx(vm.solve(problem, "cpsat").cost)
