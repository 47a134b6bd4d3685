"""What an earlier release wrote opens whole. Each folder's files are that release's own output."""

import json
import shutil
from pathlib import Path

import pytest

import vrpmodel as vm
from tests.studies.lab import stored
from vrpmodel.cli.main import main
from vrpmodel.studies.report.formats import runs_csv
from vrpmodel.verification.brute_force import optimum

HERE = Path(__file__).parent
PROBLEMS = sorted({*HERE.glob("*/problems/*.json")} - {*HERE.glob("*/problems/*.plan.json")})

pytestmark = pytest.mark.filterwarnings("ignore::vrpmodel.UnusedAttributeWarning")


def each_release(having):
    releases = sorted(path.parent for path in HERE.glob(f"[0-9]*/{having}"))
    return pytest.mark.parametrize("release", releases, ids=lambda path: path.name)


def each_problem(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(HERE)))


@each_problem([*sorted(HERE.glob("*/problem.json")), *PROBLEMS])
def test_a_problem_is_written_back_whole_as_version_3(path, tmp_path):
    vm.write(problem := vm.read(path), again := tmp_path / "problem.json")
    written = json.loads(again.read_text())
    written.pop("ignore", None)
    assert written == json.loads(path.read_text()) | {"version": 3}
    assert vm.read(again) == problem


@pytest.mark.slow_if("*/unread-facilities.json")
@each_problem(PROBLEMS)
def test_a_problem_has_the_optimum_that_it_had_even_with_unread_data(path):
    problem, plan = vm.read(path), json.loads(path.with_suffix(".plan.json").read_text())
    check = vm.check(problem, plan)
    assert check.feasible
    assert [check.cost, optimum(problem)] == pytest.approx([plan["cost"]] * 2)


@pytest.mark.parametrize(("version", "in_a_row"), [(2, 1), (3, None)])
def test_an_absent_facilities_in_a_row_was_1(tmp_path, version, in_a_row):
    data = json.loads((HERE / "0.4.0/problem.json").read_text()) | {"version": version}
    del data["facilities_in_a_row"]
    (path := tmp_path / "problem.json").write_text(json.dumps(data))
    vm.write(vm.read(path), path)
    assert vm.read(path).facilities_in_a_row == in_a_row


def test_a_rounding_beside_a_matrix_had_no_effect(tmp_path):
    data = {"version": 1, "depots": [{"id": 0}], "customers": [{"id": 1}], "fleet": [{"id": 0}]}
    data |= {"distance": [[0, 0.25], [0.5, 0]], "rounding": "nearest"}
    (path := tmp_path / "problem.json").write_text(json.dumps(data))
    assert vm.check(vm.read(path), [[1]]).cost == 0.75


@each_release("results")
def test_the_plans_in_a_study_database_have_the_costs_that_they_had(release, tmp_path):
    problem = vm.read(release / "problem.json")
    rows = stored(shutil.copytree(release / "results", tmp_path / "results"), "cost, result")
    assert len(rows) == 3
    for cost, result in rows:
        check = vm.check(problem, json.loads(result))
        assert (check.feasible, check.cost) == (True, pytest.approx(cost))


@pytest.mark.usefixtures("no_figures")
@each_release("tune.toml")
def test_a_tuning_runs_again_and_keeps_its_stored_runs(release, tmp_path):
    folder = shutil.copytree(release, tmp_path / "tune")
    before = stored(folder / "tuning", "*")
    assert main(["report", str(folder / "tuning")]) == 0
    assert [row["cost"] for row in runs_csv.read(folder / "tuning")] == [9, 9]
    assert main(["tune", str(folder / "tune.toml"), "--jobs", "1"]) == 0
    assert stored(folder / "tuning", "*")[: len(before)] == before


@each_release("plan.json")
@pytest.mark.parametrize("suffix", ["json", "sol", "csv", "xlsx"])
def test_a_plan_has_the_cost_that_it_had(release, suffix):
    problem = vm.read(release / "problem.json")
    check = vm.check(problem, vm.read_plan(release / f"plan.{suffix}", problem))
    assert check.feasible
    assert check.cost == pytest.approx(json.loads((release / "plan.json").read_text())["cost"])


@pytest.mark.slow_if("0.4.0")
@pytest.mark.usefixtures("no_figures")
@each_release("study.toml")
def test_a_study_keeps_its_runs_and_does_not_mix_them_with_new_ones(release, tmp_path, capsys):
    folder = shutil.copytree(release, tmp_path / "study")
    before = stored(folder / "results", "*")
    assert main(["study", str(folder / "study.toml"), "--jobs", "1"]) == 0
    after = stored(folder / "results", "*")
    assert (after[: len(before)], len(after)) == (before, 2 * len(before))
    assert f"2 runs by vrpmodel {release.name}" in " ".join(capsys.readouterr().out.split())


@pytest.mark.usefixtures("no_figures")
@each_release("results")
def test_a_study_is_reported_from_its_store_alone_and_loses_nothing(release, tmp_path):
    folder = shutil.copytree(release / "results", tmp_path / "results")
    before = stored(folder, "*")
    for _ in range(2):
        assert main(["report", str(folder)]) == 0
        rows = [
            (r["seed"], r["customers"], r["reference_kind"], r["gap"])
            for r in runs_csv.read(folder)
        ]
        assert rows == [(0, 6, "optimal", 0), (1, 6, "optimal", 0)]
    assert stored(folder, "*") == before
    assert f"vrpmodel {release.name}" in (folder / "table.md").read_text()


@each_release("published")
def test_a_published_reference_is_kept_from_the_old_report(release, tmp_path):
    folder = shutil.copytree(release / "published", tmp_path / "results")
    before = runs_csv.read(folder)
    assert main(["report", str(folder)]) == 0
    after = runs_csv.read(folder)
    assert [
        {key: new[key] for key in old} for old, new in zip(before, after, strict=True)
    ] == before
    assert [row["operator"] for row in after] == ["swap", "insert"]
