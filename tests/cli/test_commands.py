import json

import pytest

from tests.files.samples import COST, JSON, PLAN, SOLOMON, VRPLIB, json_with, saved
from tests.solving.scripted import bounding, by_seed, install
from tests.support import ROOT, answer_cost, case
from vrpmodel.cli.main import main
from vrpmodel.solving.run import Outcome


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """Runs a command line in a folder with `tiny.json` and `plan.sol`."""
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, JSON, "tiny.json")
    saved(tmp_path, PLAN, "plan.sol")
    install(
        monkeypatch,
        good=by_seed([[1, 2], [3]]),
        heavy=by_seed([[1, 2, 3]]),
        bound=bounding(20),
        never=lambda model, run, /: pytest.fail("the solver ran"),
    )

    def run(line, *more):
        return main([*line.split(), *map(str, more)]), *capfd.readouterr()

    return run


def test_solve_prints_the_promised_keys_and_check_reads_them(run, tmp_path):
    status, out, err = run("solve tiny.json --solver good --json")
    printed = json.loads(out)
    assert (status, err) == (0, "")
    assert {"status", "bound", "seconds", "compile_seconds", "iterations", "violations"} < {
        *printed
    }
    assert printed["routes"][1] == {"vehicle": "vehicle", "period": 0, "departure": 0, "stops": [3]}
    status, out, _ = run("check tiny.json --json", saved(tmp_path, out, "plan.json"))
    assert (status, json.loads(out)["cost"]) == (0, pytest.approx(COST))


def test_without_a_feasible_plan_the_status_is_1_and_the_violation_shows(run):
    status, out, _ = run("solve tiny.json --solver heavy --out heavy.sol --plot heavy.svg")
    assert (status, "unknown:" in out, "Capacity" in out.split("Stops")[1]) == (1, True, True)
    status, out, _ = run("check tiny.json heavy.sol --json")
    assert (status, json.loads(out)["violations"][0]["amount"]) == (1, 5)


@pytest.mark.parametrize(
    ("sample", "rounding"), [(SOLOMON, "none"), (VRPLIB, "nearest")], ids=["solomon", "vrp"]
)
def test_the_output_says_which_rounding_was_used(run, tmp_path, sample, rounding):
    saved(tmp_path, sample)
    assert f"rounding {rounding}" in run("check problem plan.sol")[1]
    assert json.loads(run("check problem plan.sol --json")[1])["rounding"] == rounding


def test_check_warns_on_one_line_when_a_plan_states_another_cost(run, tmp_path):
    saved(tmp_path, PLAN + "Cost 22", "plan.sol")
    warning = "warning: plan.sol states a cost of 22, but it is 22.8284 with --rounding none.\n"
    assert run("check tiny.json plan.sol")[::2] == (0, warning)
    assert run("check tiny.json plan.sol --rounding nearest")[::2] == (0, "")


def test_an_option_is_json_or_else_text(run, monkeypatch):
    seen = {}
    install(monkeypatch, spy=lambda model, run, /, **options: seen.update(options) or Outcome())
    run(
        "solve tiny.json --solver spy --option a=1.5 --option b=False --option c=x=y --option d=[1]"
    )
    assert seen == {"a": 1.5, "b": False, "c": "x=y", "d": [1]}


def test_gap_names_its_reference(run):
    status, out, _ = run(
        "gap tiny.json --solver good heavy --reference bound --seeds 2 --seed 7 --json"
    )
    report = json.loads(out)
    good, heavy = report["solvers"]
    assert (status, report["reference"]["kind"], heavy["feasible"]) == (0, "bound", 0)
    assert [each["seed"] for each in good["runs"]] == [7, 8]
    assert good["mean_gap"] == pytest.approx(COST / 20 - 1)
    assert run("gap tiny.json --solver heavy --reference bound")[0] == 1


def test_a_table_wider_than_the_page_keeps_its_numbers_and_names_whole(run, tmp_path):
    vehicle = "a very long name " * 8 + "ends"
    fleet = [{"id": vehicle, "capacity": 10}, {"id": "other", "capacity": 10}]
    saved(tmp_path, json_with(fleet=fleet))
    plan = json.dumps([{"vehicle": vehicle, "stops": [3]}])
    assert (
        f"{vehicle}  2.8284    2.8284    4.8284  3\n"
        in run("check problem", saved(tmp_path, plan, "plan.json"))[1]
    )


def test_names_stay_text(run, tmp_path):
    name = "[b]:smile:[/x]\x1b[2J"
    saved(tmp_path, json_with(name=name).replace('"id": 3', f'"id": {json.dumps(name)}'))
    out = run("check problem", saved(tmp_path, json.dumps([[1, 2], [name]]), "plan.json"))[1]
    assert out.count(r"[b]:smile:[/x]\x1b[2J") == 2


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("solve", "FILE"),
        ("solve absent.json", "absent.json: There is no such file"),
        ("solve .", "cannot be read"),
        ("solve tiny.json --solver god", 'Did you mean "good"'),
        ("solve tiny.json --seconds soon", "--seconds"),
        ("solve tiny.json --seconds nan", "seconds is nan"),
        ("solve tiny.json --option stall", "KEY=VALUE"),
        ("solve tiny.json --option seed=1", "Use --seed"),
        ("solve tiny.json --solver good --option ofset=1", 'Did you mean "offset"'),
        ("solve tiny.json --solver never --out absent/plan.sol", "no folder absent"),
        ("solve tiny.json --solver never --out plan.txt", ".json or .sol"),
        ("solve tiny.json --solver never --out ./tiny.json", "would be overwritten"),
        (f"solve tiny.json --solver never --out {'n' * 300}.sol", "cannot be written"),
        ("solve tiny.json --solver never --plot absent/plan.png", "no folder absent"),
        ("solve tiny.json --solver never --plot plan.bmp", ".png"),
        ("check plan.sol tiny.json", "This is a plan"),
        ("gap tiny.json --solver never god", 'Did you mean "good"'),
    ],
    ids=lambda text: text[:50],
)
def test_bad_input_gets_status_2_and_one_line(run, line, cause):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


RULE = "import vrpmodel as vm\nclass Mine(vm.Constraint):\n    def declare(self, route):\n        "


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("x = 1\ndef broken(:", "mine.py, line 2: SyntaxError"),
        ("import absent_package", "mine.py, line 1: ModuleNotFoundError"),
        ("raise SystemExit(0)", "mine.py, line 1: SystemExit"),
        ("x = 1", "no subclass"),
        (RULE + "route.charge(undefined)", "line 4"),
        (RULE + "route.charge(vm.apply(lambda d: {}[d], route.stop.x))", "KeyError"),
    ],
)
def test_a_broken_rules_file_gets_status_2_and_one_line(run, tmp_path, source, cause):
    saved(tmp_path, source, "mine.py")
    saved(tmp_path, json_with(constraints=[*json.loads(JSON)["constraints"], {"type": "Mine"}]))
    status, out, err = run("check problem plan.sol --rules mine.py")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_what_a_rules_file_prints_stays_out_of_the_json(run, tmp_path):
    saved(tmp_path, RULE + "pass\nprint('one')\nimport os\nos.write(1, b'two')", "mine.py")
    _, out, err = run("check tiny.json plan.sol --rules mine.py --json")
    assert (json.loads(out)["status"], "one" in err, "two" in err) == ("feasible", True, True)


def test_a_rules_file_brings_its_constraints(run):
    fuel = case("rules/LoadFuel")
    files = fuel.path, fuel.path.with_suffix(".answer.json")
    _, out, _ = run("check --json --rules", ROOT / "examples" / "rules.py", *files)
    assert json.loads(out)["cost"] == answer_cost(fuel)


def test_the_demo_proves_the_published_case_and_saves_a_picture(run, tmp_path):
    (tmp_path / "queretaro.png").write_text("mine")
    status, out, _ = run("demo")
    assert (tmp_path / "queretaro.png").read_text() == "mine"
    assert (status, "Proven optimum: 90.99 " in out) == (0, True)
    assert (tmp_path / "queretaro-2.png").read_bytes().startswith(b"\x89PNG")


def test_a_solve_without_a_feasible_plan_replaces_no_file(run, tmp_path):
    files = [saved(tmp_path, "kept", name) for name in ("a.sol", "b.png", "c.png")]
    line = "solve tiny.json --solver heavy --out a.sol --plot b.png --schedule c.png"
    status, _, err = run(line)
    assert (status, err.count("left as it was")) == (1, 3)
    assert [file.read_text() for file in files] == ["kept"] * 3
    assert run("solve tiny.json --solver good --out a.sol")[0] == 0
    assert files[0].read_text().startswith(PLAN)


def test_two_pictures_cannot_share_a_file(run):
    status, _, err = run("solve tiny.json --solver never --plot a.png --schedule ./a.png")
    assert (status, "both name" in err) == (2, True)


def test_pareto_prints_saves_and_draws_a_front(run, tmp_path):
    chosen = case("fronts/cost-makespan")
    plans = [{"routes": point["routes"]} for point in chosen.answer["front"]]
    code = f"import vrpmodel as vm\n@vm.solver\ndef mine(problem, budget):\n    return {plans}\n"
    saved(tmp_path, code, "mine.py")
    line = f"pareto {chosen.path} --objective cost makespan --solver mine.py:mine"
    status, out, _ = run(f"{line} --json --out front.csv --plot front.png")
    printed = json.loads(out)
    assert (status, printed["objectives"], printed["complete"]) == (0, ["cost", "makespan"], False)
    for point, known in zip(printed["points"], chosen.answer["front"], strict=True):
        assert point["values"] == pytest.approx(known["values"])
    header, *rows = (tmp_path / "front.csv").read_text().splitlines()
    assert (header, len(rows)) == ("proven,cost,makespan,routes,distance", len(plans))
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")
    assert "5 points, of which 0 proven" in run(line)[1]
    status, _, err = run(f"{line} --objective cost")
    assert (status, err) == (2, 'error: The objective "cost" is named twice. Keep one.\n')
