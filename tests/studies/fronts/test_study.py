"""Studies and tuning with several objectives."""

import json
import shutil
import sys

import pytest

import vrpmodel as vm
from tests.studies.fronts.star import FRONT, OBJECTIVES, PLANS, ends, fickle, first, star, whole
from tests.studies.lab import run, stored
from vrpmodel.cli.main import main
from vrpmodel.studies.report.formats import runs_csv
from vrpmodel.studies.tuning.tuner import Tuning

pytestmark = pytest.mark.filterwarnings("ignore:There are too few")


def test_whole_fronts_are_stored_and_their_keys_have_the_objectives(tmp_path, in_process):
    def study(objectives):
        return run(tmp_path, [star()], [whole, ends], objectives=objectives)

    rows = study(OBJECTIVES).rows
    assert [row["hypervolume"] for row in rows] == pytest.approx([0.61, 0.21])
    assert [(row["gap"], row["reference_kind"]) for row in rows] == [
        (0, "union"),
        (pytest.approx(40 / 61), "union"),
    ]
    checks = [vm.check(star(), point) for point in rows[0]["points"]]
    assert [[check.objectives[name] for name in OBJECTIVES] for check in checks] == FRONT
    assert [study(names).new_runs for names in (OBJECTIVES, ["routes", "makespan"])] == [0, 2]


def test_the_report_tests_the_hypervolume_and_comes_again(tmp_path, in_process, no_figures):
    instances, solvers = [star(size) for size in range(1, 7)], [ends, whole, fickle]
    settings = {"objectives": OBJECTIVES, "seeds": 4, "reference": None, "control": "whole"}
    result = vm.Study(instances, solvers, out=tmp_path, **settings).run(jobs=1)
    assert "The reference is the union of all runs on 6 instances." in result.conclusion
    assert "12 unknown. They count as the worst." in result.conclusion
    text = (tmp_path / "table.md").read_text()
    for words in (
        "| ends | 3.00 | 24/24 | 0.2100 | 65.57% | 0.1667 | 0.5000 | 2.0 | 66.7% | 0.0% |",
        "| fickle | 2.00 | 12/24 | 0.3050 | 50.00% |",
        "| star1 | union of all runs | 3 | 0.6100 | - | - | makespan | 8.000 | 18.000 | 19.000 |",
        "| star1 | union of all runs | fickle | 2/4 | 0.0000 | 0.5500 | 1.1000 |",  # epsilon
        "| whole | ends | 6 | 0 | 0 |",
        "| star1 | 0.6100 | 0.2100 + (0.0286) |",  # 2 of the 70 ways to choose 4 runs of 8
        "The hypervolume's reference point is 1.1 in each.",
    ):
        assert words in text
    row = runs_csv.read(tmp_path)[0]
    assert [row[key] for key in ("epsilon", "points", "primal_integral")] == [0.5, 2, None]

    (alone := tmp_path / "alone").mkdir()
    shutil.copy(tmp_path / "runs.sqlite", alone)
    assert main(["report", str(alone)]) == 0
    for name in ("runs.csv", "table.tex", "report.html"):
        assert (alone / name).read_bytes() == (tmp_path / name).read_bytes()


def resized(problem, size):
    return star(size)


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 3])
def test_a_sweep_has_the_figures_of_fronts_and_none_of_cost(tmp_path, in_process, count):
    instances = [{"problem": star(), "derive": resized, "size": [1, 2]}]
    solvers, objectives = [{"name": first, "count": [0, 3]}], [*OBJECTIVES, "routes"][:count]
    settings = {"objectives": objectives, "seeds": 1, "reference": None}
    vm.Study(instances, solvers, out=(out := tmp_path / "out"), **settings).run(jobs=1)
    figures = {"fronts", "attainment", "boxplots", "critical-difference", "sensitivity"}
    assert {path.stem for path in out.glob("*.pdf")} == figures
    assert (
        "| size | 2 | 100.00% (1 of 1 without a plan) | 0.00% |" in (out / "table.md").read_text()
    )


def test_the_exact_front_is_proven_once_and_apart_from_the_least_cost(tmp_path, in_process):
    @vm.solver
    def cheapest(problem, budget):
        return PLANS[0]

    run(tmp_path, [star()], [cheapest], reference="enumerate")
    for seconds in (60, 30):
        settings = {"objectives": OBJECTIVES, "reference": "enumerate", "exact_seconds": seconds}
        [row] = run(tmp_path, [star()], [ends], **settings).rows
        assert (row["reference_kind"], row["reference"]) == ("exact front", pytest.approx(0.61))
    assert stored(tmp_path, "role") == [("reference",), ("run",)] * 2


@pytest.mark.parametrize(
    ("format", "written", "outcome"),
    [
        ("json", json.dumps(PLANS), 3),
        ("json", json.dumps([{"routes": [{"stops": [1, 2, 3]}]}]), 1),
        ("vrplib", json.dumps(PLANS[1:]), 2),
        ("vrplib", "Route #1: 1 2 3", "a JSON list of plans"),
        ("json", json.dumps(PLANS[1]), "Plan 1"),
    ],
)
def test_a_program_returns_a_list_of_plans(tmp_path, in_process, format, written, outcome):
    code = f"import sys; open(sys.argv[2], 'w').write({written!r})"
    program = {"command": [sys.executable, "-c", code, "{problem}", "{plan}"], "format": format}
    problem = star().replace(fleet=[vm.Vehicle("van", capacity=10)], distance="euclidean")
    [row] = run(tmp_path, [problem], [program], objectives=["routes", "makespan"]).rows
    assert outcome in row["error"] if isinstance(outcome, str) else len(row["points"]) == outcome


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"objectives": ["cost", "co2"]}, 'star1: There is no objective "co2"'),
        ({"objectives": ["cost", "cost"]}, "named twice"),
        ({"objectives": "cost"}, "a list of 2 or more names"),
        ({"solvers": ["lns"]}, "lns minimises one objective"),
        ({"reference": "lns"}, "lns minimises one objective"),
        ({"reference": "values.csv"}, 'an exact solver or "none"'),
        ({"target": True}, "cannot end the search for a front"),
    ],
)
def test_bad_settings_are_refused_before_any_run(settings, message):
    given = {"solvers": [whole], "objectives": OBJECTIVES, "reference": None} | settings
    with pytest.raises(vm.InputError, match=message):
        vm.Study([star()], **given)


def test_tuning_maximises_the_hypervolume(tmp_path, in_process, no_figures):
    settings = {"objectives": OBJECTIVES, "seeds": 1, "test_seeds": 1, "iterations": 1}
    tuning = Tuning(
        first, {"count": [0, 2, 3]}, [star()], [star(5)], out=tmp_path, **settings, trials=8
    )
    tuned = tuning.run(1, None, False, lambda trials: None)
    # All settings but one have the cheapest plan. The default has only that, of hypervolume 0.11.
    assert tuned.solver["count"] == 3
    assert "loses 0.00% of the hypervolume" in tuned.training
    assert "the defaults lose 81.97%" in tuned.training
    assert "to the union of all runs: first 81.97%, first-tuned 0.00%." in tuned.test_gaps
