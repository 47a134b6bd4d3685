"""A program in any language as a study's solver."""

import json
import re
import sys

import pytest

import vrpmodel as vm
from tests.studies.lab import is_gone, line, run, stored, wait_for

PROGRAM = """
import json, os, subprocess, sys, time
mood, problem, plan, *rest = sys.argv[1:]
print("noise")
print("last words of", mood, *rest, file=sys.stderr, flush=True)
if mood == "json":
    ids = [customer["id"] for customer in json.load(open(problem))["customers"]]
    json.dump({"routes": [{"stops": [id]} for id in ids]}, open(plan, "w"))
if mood == "sol":
    assert "DIMENSION" in open(problem).read()
    open(plan, "w").write("Route #1: 1 2 3\\nCost 5\\n")
if mood == "partial":
    open(plan, "w").write("Route #1: 1\\n")
if mood == "rubbish":
    open(plan, "wb").write(bytes(range(256)))
if mood == "crash":
    os.abort()
if mood == "hang":
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(99)"])
    open("child", "w").write(str(child.pid))
    time.sleep(99)
"""
pytestmark = pytest.mark.usefixtures("in_process")


def study_of(folder, mood, *words, program=PROGRAM, **settings):
    (folder / "mine.py").write_text(program)
    command = [sys.executable, "mine.py", mood, "{problem}", "{plan}", *words]
    solver = {"label": "mine", "command": command, **settings}
    problem = line(rounding="nearest")
    return vm.Study([problem], [solver], seeds=[7], reference=None, folder=folder).run(report=False)


def test_a_plan_in_json_is_checked(tmp_path):
    (row,) = study_of(tmp_path, "json").rows
    assert (row["solver"], row["cost"]) == ("mine", 2 * (1 + 2 + 3))


def test_a_plan_in_sol_has_the_checkers_cost_and_not_its_own(tmp_path):
    result = study_of(tmp_path, "sol", format="vrplib")
    assert result.rows[0]["cost"] == 6
    assert "is not the checker's" in str(result)


def test_a_plan_that_leaves_customers_out_has_no_cost(tmp_path):
    (row,) = study_of(tmp_path, "partial").rows
    assert (row["status"], row["cost"]) == ("unknown", None)


@pytest.mark.parametrize(
    ("mood", "cause"),
    [
        ("crash", "The program (died|ended)"),
        ("rubbish", "cannot be read"),
        ("idle", "wrote no plan"),
    ],
)
def test_a_fault_is_one_failed_run_with_its_error_output(tmp_path, mood, cause):
    words = "--time={seconds}", "{seed}", "{rate}", "$HOME;{x}"
    (row,) = study_of(tmp_path, mood, *words, seconds=2, rate=0.5).rows
    assert row["status"] == "failed"
    assert re.search(cause, row["error"])
    ((result,),) = stored(tmp_path / "results", "result")
    assert json.loads(result)["details"].startswith(
        f"last words of {mood} --time=2 7 0.5 $HOME;{{x}}"
    )


def test_a_program_that_hangs_is_stopped_with_its_children(tmp_path):
    (row,) = study_of(tmp_path, "hang", timeout=3).rows
    assert re.search("stopped after .* last words of hang", row["error"])
    wait_for(lambda: is_gone(int((tmp_path / "child").read_text())))


def test_a_changed_program_makes_new_runs(tmp_path):
    counts = [study_of(tmp_path, "json", program=PROGRAM + end).new_runs for end in ("", "", "#")]
    assert counts == [1, 0, 1]


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ({"command": "./mine {problem}"}, "a list of words"),
        ({"command": ["./absent", "{problem}", "{plan}"]}, "no program"),
        ({"command": [sys.executable, "{problem}"]}, "has no {plan}"),
        ({"command": [sys.executable, "{problem}", "{plan}", "{second}"]}, 'mean "seconds"'),
        ({"command": [sys.executable, "{problem}", "{plan}", "{seconds}"]}, 'has no "seconds"'),
        ({"command": [sys.executable, "{problem}", "{plan}"], "format": "vrp"}, 'mean "vrplib"'),
        ({"command": [sys.executable, "{problem}", "{plan}"], "rate": 1}, "has no {rate}"),
    ],
)
def test_a_bad_command_is_refused_before_any_run(tmp_path, solver, message):
    with pytest.raises(vm.InputError, match=message):
        run(tmp_path, [line()], [solver])
