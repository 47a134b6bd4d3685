"""The public benchmark files, against their published values."""

import json

import pytest

import vrpmodel as vm
from benchmarks.values import published
from tests.support import DATA, needs_data

pytestmark = [needs_data, pytest.mark.filterwarnings("ignore:.*(as a matrix|backhauls only)")]

SMALL = ("solomon", "cvrplib", "mixed-fleet", "periodic", "multi-depot", "formats")
LARGE = ("x", "xxl", "homberger", "mixed-fleet-x", "variants", "time-dependent")
INCOMPLETE = {"periodic/p01.txt": ["visits, customer 51: missing from the plan"]}
NO_PROBLEM = ("*.sol", "*.res", "solutions.json", "lc101.txt")


@pytest.mark.slow_if("x", "xxl", "homberger", "mixed-fleet-x")
@pytest.mark.parametrize("folder", [f for f in (*SMALL, *LARGE) if f != "mixed-fleet"])
def test_every_published_plan_has_its_published_value(folder):
    rows = [row for row in published(DATA) if row.folder == folder and not row.customers]
    rows = [row for row in rows if row.repriced or folder == "time-dependent"]
    assert rows
    for row in rows:
        problem = row.problem()
        check = vm.check(problem, vm.read_plan(row.plan_file(), problem))
        assert list(map(str, check.violations)) == INCOMPLETE.get(row.file, []), row.file
        assert check.cost == pytest.approx(row.value, abs=row.precision), row.file


def test_time_dependent_routes_take_their_published_durations():
    folder = DATA / "time-dependent"
    for entry in json.loads((folder / "solutions.json").read_text())[::6]:
        problem = vm.read(folder / f"{entry['instance_name']}.json")
        routes = vm.check(problem, vm.read_plan(folder / "solutions.json", problem)).routes
        assert [r.duration for r in routes] == pytest.approx(
            [r["duration"] for r in entry["routes"]]
        )


@pytest.mark.slow_unless("solomon", "formats")
@pytest.mark.parametrize(
    "folder", [*SMALL, *(pytest.param(folder, marks=pytest.mark.slow) for folder in LARGE)]
)
def test_every_problem_is_read_and_survives_json(tmp_path, folder):
    paths = [path for path in (DATA / folder).iterdir() if not any(map(path.match, NO_PROBLEM))]
    assert paths
    for path in paths:
        vm.write(problem := vm.read(path), copy := tmp_path / "copy.json")
        assert vm.read(copy) == problem, path


def test_paired_pickups_and_deliveries_are_not_read_as_solomon():
    problem = vm.read(DATA / "formats" / "lc101.txt")
    assert sum(customer.get("deliver_to") is not None for customer in problem.customers) == 53
