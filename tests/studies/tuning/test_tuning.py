"""`vrpmodel tune`."""

import tomllib
from contextlib import nullcontext

import pytest

import vrpmodel as vm
from tests.studies.lab import apart, line, stored
from vrpmodel.cli.main import main
from vrpmodel.studies.tuning.tuner import Tuning

pytestmark = pytest.mark.usefixtures("in_process")

SOLVER = """
import vrpmodel as vm

@vm.solver
def chunks(problem, budget, *, size: int = 1, noise: float = 0.5):
    ids = [customer.id for customer in problem.customers]
    return [ids[start : start + size] for start in range(0, len(ids), size)]
"""
SETTINGS = {
    "solver": '"mine.py:chunks"',
    "training": '["a.json", "b.json"]',
    "test": '["c.json"]',
    "trials": 12,
    "seeds": 1,
    "test_seeds": 1,
    "iterations": 1,
    "options": "{ size = { low = 1, high = 4 }, noise = { low = 0, high = 1 } }",
}


def tune(folder, *flags, **changes):
    (folder / "mine.py").write_text(SOLVER)
    for step, name in enumerate("abc", start=1):
        vm.write(line(6, capacity=3, step=step), folder / f"{name}.json")
    lines = (
        f"{key} = {value}\n" for key, value in (SETTINGS | changes).items() if value is not None
    )
    (folder / "tune.toml").write_text("".join(lines))
    return main(["tune", str(folder / "tune.toml"), *flags])


def test_it_goes_on_from_its_runs_and_ends_in_lines_for_a_study(tmp_path, capsys):
    assert tune(tmp_path, "--trials", "5") == 0
    first = stored(tmp_path / "tuning", "key, instance")
    assert tune(tmp_path) == 0
    runs = stored(tmp_path / "tuning", "key, instance, solver")
    assert [run[:2] for run in runs[: len(first)]] == first
    assert sum(instance == "a" for _, instance, _ in runs) == 1 + 12
    assert {solver for _, instance, solver in runs if instance == "c"} == {"chunks", "chunks-tuned"}

    out = capsys.readouterr().out
    (solver,) = tomllib.loads(out[out.rindex("solvers = [") :])["solvers"]
    assert solver["size"] == 3  # 4 breaks the capacity
    assert 0 < solver["noise"] < 1
    study = vm.Study(["c.json"], [solver], seeds=1, reference=None, folder=tmp_path)
    assert study.run(report=False).rows[0]["cost"] == 2 * (9 + 18)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"test": '["c.json", "a.json"]'}, "Keep the two sets apart"),
        ({"test": '[{ file = "a.json", customers = 4 }]'}, "copies of one map"),
        ({"test": None}, 'A tuning needs "test"'),
        ({"options": "{ sise = [1, 2] }"}, 'Did you mean "size"'),
        ({"options": "{ size = { low = 0.5, high = 4 } }"}, "a whole number"),
        ({"options": "{ size = { low = 4, high = 1 } }"}, '"low" must be below'),
        ({"options": "{ size = 3 }"}, "a list of values"),
        ({"iterations": None}, "needs a limit"),
    ],
)
def test_bad_settings_are_refused_before_any_run(tmp_path, capsys, changes, message):
    assert tune(tmp_path, **changes) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "tuning").exists()


def scattered(numbers, **changes):
    customers = [vm.Customer(k, x=k * 7 % 23, y=k * k % 29, demand=1) for k in numbers]
    return line().replace(customers=customers, **changes)


def as_matrix(problem):
    customers = [vm.Customer(c.id, demand=1) for c in problem.customers]
    return line().replace(depots=[vm.Depot("d")], customers=customers, distance=problem.distances())


@pytest.mark.parametrize(
    ("other", "is_same"),
    [
        (lambda: scattered(range(9, 3, -1)), True),
        (lambda: scattered(range(3, 13)), True),
        (lambda: as_matrix(scattered([8, 2, 5, 3])), True),
        (lambda: as_matrix(scattered(range(1, 20), rounding="nearest")), True),
        (lambda: {"problem": scattered(range(1, 22)), "sample": 2, "draws": 3}, True),
        (lambda: scattered(range(11, 20)), False),
        (lambda: as_matrix(scattered(range(11, 20))), False),
    ],
)
def test_one_map_is_known_in_any_order_size_and_form(other, is_same):
    sets = [scattered(range(1, 11))], [other()]
    with pytest.raises(vm.InputError, match="one map") if is_same else nullcontext():
        assert Tuning(apart, {"unused": [1, 2]}, *sets, iterations=1)


def tuned(folder, solver, options):
    sets = [line(step=1), line(step=7, name="wide")], [line(step=100)]
    settings = {"trials": 12, "seeds": 1, "test_seeds": 2, "iterations": 1, "folder": folder}
    return Tuning(solver, options, *sets, **settings).run(1, None, False, lambda trials: None)


def test_a_range_has_the_type_of_the_options_default(tmp_path):
    def picky(problem, budget, *, rate=0.5, count: int = 1):
        return [[1, 2, 3]] if 0.55 < rate < 1 and type(count) is int else [[1], [2], [3]]

    ranges = {"rate": {"low": 0, "high": 1}, "count": {"low": 1.0, "high": 9.0}}
    assert "costs 50.00% less" in tuned(tmp_path, picky, ranges).training


def test_a_range_of_unknown_type_from_0_to_1_is_refused(tmp_path):
    with pytest.raises(vm.InputError, match=r"low = 0\.0"):
        tuned(tmp_path, lambda problem, budget, *, rate: None, {"rate": {"low": 0, "high": 1}})


def test_runs_without_a_plan_are_counted_and_not_averaged(tmp_path):
    def fragile(problem, budget, *, is_safe=False):
        if is_safe:
            return [[1], [2], [3]]
        return [[1, 2, 3]] if problem.customers[0].x != 7 and budget.seed == 0 else None

    result = tuned(tmp_path, fragile, {"is_safe": [True]})
    assert "costs 100.00% more" in result.training
    assert "1 of 2 for the defaults, 0 of 2 for the best" in result.training
    assert "fragile 0.00% (1 of 2 without a plan), fragile-tuned 100.00%" in result.test_gaps


def test_a_file_of_the_users_is_not_replaced(tmp_path, capsys):
    (tmp_path / "tuning").mkdir()
    (file := tmp_path / "tuning" / "tuned.toml").write_text("mine = 1\n")
    assert tune(tmp_path) == 2
    assert "tuned.toml would be replaced" in capsys.readouterr().err
    assert file.read_text() == "mine = 1\n"
