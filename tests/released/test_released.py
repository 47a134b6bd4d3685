"""What an earlier release wrote opens whole. Each folder's files are that release's own output."""

import json
import shutil
from pathlib import Path

import pytest

import vrpmodel as vm
from tests.studies.lab import stored
from vrpmodel.cli.main import main
from vrpmodel.studies.report import runs_csv

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"))

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def test_a_problem_is_written_back_as_it_was(release, tmp_path):
    vm.write(vm.read(release / "problem.json"), again := tmp_path / "problem.json")
    assert json.loads(again.read_text()) == json.loads((release / "problem.json").read_text())


@pytest.mark.parametrize("suffix", ["json", "sol", "csv", "xlsx"])
def test_a_plan_has_the_cost_that_it_had(release, suffix):
    problem = vm.read(release / "problem.json")
    check = vm.check(problem, vm.read_plan(release / f"plan.{suffix}", problem))
    assert check.feasible
    assert check.cost == pytest.approx(json.loads((release / "plan.json").read_text())["cost"])


def test_a_study_keeps_its_runs_and_does_not_mix_them_with_new_ones(release, tmp_path, capsys):
    folder = shutil.copytree(release, tmp_path / "study")
    before = stored(folder / "results", "*")
    assert main(["study", str(folder / "study.toml"), "--jobs", "1"]) == 0
    after = stored(folder / "results", "*")
    assert (after[: len(before)], len(after)) == (before, 2 * len(before))
    assert f"2 runs by vrpmodel {release.name}" in " ".join(capsys.readouterr().out.split())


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


def test_a_published_reference_is_kept_from_the_old_report(release, tmp_path):
    folder = shutil.copytree(release / "published", tmp_path / "results")
    before = runs_csv.read(folder)
    assert main(["report", str(folder)]) == 0
    after = runs_csv.read(folder)
    assert [
        {key: new[key] for key in old} for old, new in zip(before, after, strict=True)
    ] == before
    assert [row["operator"] for row in after] == ["swap", "insert"]
