"""A study's test sample, and the value of the stochastic solution."""

import shutil

import pytest

import vrpmodel as vm
from tests.studies.lab import line, run, stored, together
from vrpmodel.cli.main import main
from vrpmodel.studies.instances.scenarios import mean_value_problem
from vrpmodel.studies.report.formats import runs_csv

pytestmark = pytest.mark.usefixtures("in_process")

FIELDS = ("cost", "risk", "test_cost", "test_risk", "mean_value_cost", "mean_value_risk", "vss")


def uncertain(problem, demands=(1, 1, 7), rule="restocking"):
    """Both customers have these demands, by scenario. A van takes 10."""
    rules = {"restocking": vm.Restocking(), "chance": vm.Chance(vm.Capacity(), risk=0.4)}
    problem = problem.replace(constraints=[rules[rule], vm.Scenarios(len(demands))])
    return problem.with_attributes(demand=vm.PerScenario(demands))


def generated(seed, demands=(1, 1, 7)):
    return uncertain(line(2, step=seed + 1), demands)


@vm.solver
def cheaper(problem, budget):
    checks = [vm.check(problem, plan) for plan in ([[1, 2]], [[1], [2]])]
    return min(checks, key=lambda check: (not check.feasible, check.cost))


def test_the_mean_value_plan_pays_for_restocking_out_of_sample(tmp_path):
    # One route costs 4, and 4 more if it must restock; two routes cost 6. The mean demand is 4.6.
    instance = uncertain(line(2), [1, 1, 7, 7, 7])
    [row] = run(tmp_path, [instance], [cheaper], test=uncertain(line(2), [1, 7, 7, 7])).rows
    assert [row[key] for key in FIELDS] == pytest.approx([6, 0, 6, 0, 7, 0, 1])


@pytest.mark.filterwarnings("ignore:There are too few")
def test_risk_is_reported_beside_that_in_sample_and_comes_again(tmp_path, no_figures):
    instances = [{"problem": line(2), "derive": uncertain, "rule": "chance"}]
    settings = {"seeds": 2, "reference": None, "out": (out := tmp_path / "out")}
    vm.Study(instances, [cheaper], test={"demands": [1, 7, 7, 7]}, **settings).run(jobs=1)
    assert [runs_csv.read(out)[0][key] for key in FIELDS] == pytest.approx(
        [4, 1 / 3, 4, 0.75, 4, 0.75, 0]
    )
    cells = "| 3 in, 4 out | cheaper | 2/2 | 4.0000 | 4.0000 | 33.33% | 75.00% | 2/2 | 4.0000 |"
    assert cells in (out / "table.md").read_text()
    (alone := tmp_path / "alone").mkdir()
    shutil.copy(out / "runs.sqlite", alone)
    assert main(["report", str(alone)]) == 0
    for name in ("runs.csv", "table.tex"):
        assert (alone / name).read_bytes() == (out / name).read_bytes()


def test_a_new_test_sample_repeats_only_the_simulations(tmp_path):
    def cost(demands):
        instances = [{"generator": generated}]
        return run(tmp_path, instances, [together], test={"demands": demands}).rows[0]["test_cost"]

    assert [cost([1, 7]), cost([1, 7]), cost([7, 7])] == [6, 6, 8]
    roles = [role for (role,) in stored(tmp_path, "role")]
    assert roles == ["run", "mean-value", *["simulation"] * 4]


def test_a_plan_made_without_scenarios_is_judged_and_has_no_vss(tmp_path):
    result = run(tmp_path, [line(2)], [together], test=uncertain(line(2), rule="chance"))
    assert [result.rows[0][key] for key in FIELDS] == [4, 0, 4, 1 / 3, None, None, None]
    assert result.notes == ["line2 has no mean-value problem. It has only one scenario."]


def test_the_mean_value_problem_has_weighted_means():
    by_scenario = vm.PerScenario([[[0, 2], [2, 0]], [[0, 6], [10, 0]]])
    problem = line(
        1, duration=by_scenario, constraints=[vm.Capacity(), vm.Scenarios(2, [0.75, 0.25])]
    )
    mean = mean_value_problem(problem.with_attributes(demand=vm.PerScenario([1, 5])))
    assert (mean.customers[0].demand, mean.durations().tolist()) == (2, [[0, 3], [4, 0]])


@pytest.mark.parametrize(
    ("instance", "settings", "message"),
    [
        ({"generator": generated}, {"test": {}}, "the instance's own scenarios"),
        ({"generator": generated}, {"test": {"seed": 1}}, "other places, vehicles or distances"),
        ({"generator": generated}, {"test": {"demand": [1]}}, "unexpected keyword"),
        ({"generator": generated}, {"test": line(2)}, "has no scenarios"),
        ({"generator": generated}, {"test": [line(2), line(3)]}, "2 problems for 1 instance"),
        (line(2), {"test": {"count": 5}}, 'no "derive" or "generator"'),
        (line(2), {"test": {}, "objectives": ["cost", "routes"]}, 'cannot go with "objectives"'),
    ],
)
def test_a_bad_test_sample_is_refused_before_any_run(instance, settings, message):
    with pytest.raises(vm.InputError, match=message):
        vm.Study([instance], [together], reference=None, **settings)
