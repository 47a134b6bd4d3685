import json
import random
import warnings

import pytest

import vrpmodel as vm
from tests.files import samples as s
from tests.files.samples import EVERY_FORMAT, json_with, saved
from tests.support import cases
from vrpmodel.cli.main import main

BEYOND_VRPLIB = {"periodic", "time-dependent", *s.STRUCTURES}


def copy_of(problem, path):
    with warnings.catch_warnings(action="ignore"):
        vm.write(problem, path)
    return vm.read(path)


def assert_same_meaning(problem, copy):
    """Random routes cost the same and break the same rules, on each kind of vehicle."""
    rng, size = random.Random(0), len(problem.customers)
    for _ in range(20):
        stops = rng.sample(range(size), rng.randint(1, min(size, 4)))
        assert outcomes(copy, stops) == outcomes(problem, stops)
    assert usable_vehicles(copy) == usable_vehicles(problem)


def outcomes(problem, stops):
    ids = [problem.customers[stop].id for stop in stops]
    vehicles = [vehicle.id for vehicle in problem.fleet if vehicle.get("count") != 0]
    checks = [vm.check(problem, [{"vehicle": id, "stops": ids}]) for id in vehicles]
    return {(c.cost, *sorted((v.rule, v.amount) for v in c.violations)) for c in checks}


def usable_vehicles(problem):
    size = len(problem.customers)
    return sum(min(vehicle.get("count", size), size) for vehicle in problem.fleet)


@pytest.mark.parametrize("name", EVERY_FORMAT)
def test_every_format_survives_json(tmp_path, name):
    problem = vm.read(saved(tmp_path, EVERY_FORMAT[name]))
    assert copy_of(problem, tmp_path / "copy.json") == problem


@pytest.mark.parametrize("name", sorted(EVERY_FORMAT.keys() - BEYOND_VRPLIB))
def test_vrplib_keeps_the_meaning_of_each_format_that_it_holds(tmp_path, name):
    problem = vm.read(saved(tmp_path, EVERY_FORMAT[name]))
    assert_same_meaning(problem, copy_of(problem, tmp_path / "copy.vrp"))


def test_a_listed_fleet_keeps_its_order_in_vrplib(tmp_path):
    problem = vm.read(saved(tmp_path, s.LISTED_FLEET))
    assert copy_of(problem, tmp_path / "copy.vrp") == problem


@pytest.mark.parametrize("rounding", ["none", "nearest", "trunc1"])
@pytest.mark.parametrize("distance", ["euclidean", "manhattan"])
def test_vrplib_keeps_the_metric_and_the_rounding(tmp_path, distance, rounding):
    content = json_with(distance=distance, rounding=rounding).replace('"x": 3', '"x": 3.37')
    problem = vm.read(saved(tmp_path, content))
    assert_same_meaning(problem, copy_of(problem, tmp_path / "copy.vrp"))


def test_each_case_is_either_held_exactly_or_refused(tmp_path):
    held, refusals = 0, []
    for case in cases("core", "edge", "rules", "variants", "papers"):
        problem = case.problem
        try:
            copy = copy_of(problem, tmp_path / "copy.vrp")
        except vm.InputError as error:
            refusals.append(str(error))
            continue
        held += 1
        if problem.customers:
            assert_same_meaning(problem, copy)
    assert held > 10
    assert [message for message in refusals if "VRPLIB cannot hold" not in message] == []


@pytest.mark.parametrize(
    ("content", "what"),
    [
        (s.PERIODIC, "the constraint Periods"),
        (s.TIME_DEPENDENT, "the constraint TimeDependentSpeeds"),
        (json_with(duration=[[1] * 4] * 4), "a duration matrix"),
        (json_with(distance=[[1, None, 1, 1]] * 4), "a forbidden leg"),
        (s.JSON.replace('"count"', '"duration_cost"'), 'the duration_cost of vehicle "vehicle"'),
        (s.JSON.replace(', "latest": 100', ""), 'depot 0 without a finite "latest"'),
        (s.JSON.replace('"Capacity"', '"Capacity", "of": "service"'), "the constraint Capacity"),
        (
            s.JSON.replace('"count"', '"max_duration"').replace(
                '"Capacity"', '"Capacity"}, {"type": "DurationLimit"'
            ),
            "DurationLimit with TimeWindows",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_what_vrplib_cannot_hold_is_named_and_nothing_is_written(tmp_path, capsys, content, what):
    assert main(["convert", str(saved(tmp_path, content)), str(out := tmp_path / "out.vrp")]) == 2
    assert f"VRPLIB cannot hold {what}" in capsys.readouterr().err
    assert not out.exists()


def test_ids_that_vrplib_loses_draw_a_warning(tmp_path):
    problem = vm.read(saved(tmp_path, s.JSON.replace('"id": 3', '"id": "c"')))
    with pytest.warns(UserWarning, match="numbered from 1"):
        vm.write(problem, tmp_path / "out.vrp")


def test_convert_applies_the_reading_flags_and_says_the_rounding(tmp_path, capsys):
    path, out = saved(tmp_path, s.SOLOMON), tmp_path / "out.json"
    assert main(["convert", str(path), str(out), "--rounding", "trunc1", "--customers", "2"]) == 0
    assert "rounding trunc1" in capsys.readouterr().out
    written = json.loads(out.read_text())
    assert (written["rounding"], len(written["customers"])) == ("trunc1", 2)


def test_convert_spares_its_input(tmp_path, capsys):
    path = saved(tmp_path, s.VRPLIB, "in.vrp")
    assert main(["convert", str(path), str(path)]) == 2
    assert path.read_text() == s.VRPLIB
