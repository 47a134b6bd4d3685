"""A published value holds for the problem as it was published, and for no variant of it."""

import pytest

import vrpmodel as vm
from tests.studies.lab import apart, line, run

pytestmark = pytest.mark.usefixtures("in_process")


def reference(folder, instance, table="file,value\nline3,6\n"):
    (folder / "values.csv").write_text(table)
    return run(folder, [instance], apart, reference=folder / "values.csv").rows[0]["reference"]


@pytest.fixture
def file(tmp_path):
    vm.write(line(), path := tmp_path / "line3.json")
    return path


@pytest.mark.parametrize(
    ("reading", "value"),
    [
        ({}, 6),
        ({"constraints": ["Capacity"], "rounding": "none", "customers": 3}, 6),
        ({"constraints": ["OpenRoutes"]}, None),
        ({"rounding": "nearest"}, None),
        ({"max_routes": 3}, None),
        ({"customers": 2}, None),
        ({"ignore": ["latest"]}, None),
    ],
)
def test_a_file_that_is_read_otherwise_has_no_value(tmp_path, file, reading, value):
    assert reference(tmp_path, {"file": file, **reading}) == value
    assert reference(tmp_path, vm.read(file, **reading)) == value


@pytest.mark.parametrize(
    "vary",
    [
        lambda problem: problem.with_constraints(vm.OpenRoutes()),
        lambda problem: problem.with_attributes(demand=9),
        lambda problem: problem.replace(fleet=[vm.Vehicle("van", capacity=1)]),
        lambda problem: problem.replace(constraints=[]),
    ],
)
def test_a_variant_has_a_value_only_under_a_name_of_its_own(tmp_path, file, vary):
    assert reference(tmp_path, {"file": file, "derive": vary}) is None
    assert reference(tmp_path, vary(line())) is None
    assert reference(tmp_path, vary(line()).replace(name="new"), "file,value\nnew,5\n") == 5


def test_a_row_may_state_how_the_problem_was_read(tmp_path, file):
    problem = vm.read(file, customers=2, rounding="nearest")
    assert reference(tmp_path, problem, "file,customers,rounding,value\nline3,2,nearest,4\n") == 4


def test_unread_data_is_refused_before_any_run_unless_it_is_ignored(tmp_path):
    problem = line(capacity=1, constraints=[])
    vm.write(problem, file := tmp_path / "line.json")
    for instance in ({"file": file}, {"problem": problem}, {"generator": lambda seed: problem}):
        with pytest.raises(vm.InputError, match="Capacity"):
            vm.Study([instance], apart)
        ignoring = instance | {"ignore": ["demand", "capacity"]}
        assert run(tmp_path, [ignoring], apart).rows[0]["cost"] == 2 + 4 + 6


def test_data_may_come_before_the_constraint_that_a_study_derives(tmp_path):
    bare = line(capacity=1, constraints=[], distance=line().distances())
    instance = {"problem": bare, "derive": lambda problem: problem.with_constraints(vm.Capacity())}
    assert run(tmp_path, [instance], apart).rows[0]["cost"] == 2 + 4 + 6


def test_files_of_one_map_are_one_piece_of_evidence(tmp_path):
    for count in (5, 6):
        vm.write(line(count), tmp_path / f"{count}.json")
    vm.write(line(4), tmp_path / "4.vrp")
    study = vm.Study(["*.json", "4.vrp"], apart, seeds=1, reference=None, folder=tmp_path)
    assert "The 3 instances are copies of 1 map" in study.run().conclusion
