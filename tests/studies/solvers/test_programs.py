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


def sol_program(text):
    return [sys.executable, "-c", f"import sys; open(sys.argv[2], 'w').write({text!r})"]


@pytest.mark.parametrize("ids", [(3, 1, 2), ("x", "y", "z"), (10, 20, 30)])
@pytest.mark.parametrize(
    "plan", ["Route #1: 1\nRoute #2: 2 3", '{"routes": [{"stops": [1]}, {"stops": [2, 3]}]}']
)
def test_a_plan_for_a_vrplib_file_is_read_by_position(tmp_path, ids, plan):
    customers = [vm.Customer(id, x=x, y=0, demand=1) for x, id in enumerate(ids, start=1)]
    solver = {"command": [*sol_program(plan), "{problem}", "{plan}"], "format": "vrplib"}
    result = run(tmp_path, line().replace(customers=customers), [solver])
    assert [route["stops"] for route in result.rows[0]["routes"]] == [[ids[0]], list(ids[1:])]
    assert (result.rows[0]["cost"], result.notes) == (2 + 6, [])


def test_a_route_for_a_vrplib_file_is_on_the_vehicle_of_its_number(tmp_path):
    depots = [vm.Depot("west", x=0, y=0), vm.Depot("east", x=4, y=0)]
    fleet = [vm.Vehicle(name, depot=name, count=1, capacity=9) for name in ("east", "west")]
    command = [*sol_program("Route #1: 4 3\nRoute #2: 2"), "{problem}", "{plan}"]
    problem = line().replace(depots=depots, fleet=fleet)
    (row,) = run(tmp_path, problem, [{"command": command, "format": "vrplib"}]).rows
    assert {r["vehicle"]: r["stops"] for r in row["routes"]} == {"east": [3, 2], "west": [1]}
    assert row["cost"] == 4 + 2


def file_with(folder, settings, *words):
    vm.write(line(), folder / "line.json")
    code = "import sys, time; time.sleep(0.2); sys.exit(sys.argv[-1])"
    command = json.dumps([sys.executable, "-c", code, "{problem}", "{plan}", *words])
    (path := folder / "study.toml").write_text(
        f'instances = "line.json"\nseeds = 1\nreference = "none"\n'
        f'solvers = [{{ label = "mine", command = {command}{settings} }}]'
    )
    return path


@pytest.mark.parametrize("settings", ["", ", seconds = [1, 2], timeout = 0.01"])
def test_a_limit_on_the_command_line_reaches_a_program(tmp_path, settings):
    study = vm.Study.read(file_with(tmp_path, settings, "{seconds}"), seconds=77)
    (row,) = study.run(report=False).rows
    assert (row["solver"], row["error"][-8:]) == ("mine", "ends: 77")


@pytest.mark.parametrize("words", [["{seconds}"], []])
def test_a_limit_that_cannot_reach_a_program_is_refused(tmp_path, words):
    with pytest.raises(vm.InputError, match=r"has no \{iterations\}"):
        vm.Study.read(file_with(tmp_path, ", seconds = 1", *words), iterations=5)
