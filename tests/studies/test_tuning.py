"""`vrpmodel tune`."""

import tomllib

import pytest

import vrpmodel as vm
from tests.studies.lab import line, stored
from vrpmodel.cli.main import main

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
