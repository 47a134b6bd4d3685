import csv
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest

import vrpmodel as vm
from tests.studies.lab import apart, line, run, shuffling, stored, together
from tests.support import DATA, ROOT, needs_data
from vrpmodel.analysis.features import GENERAL_FEATURES
from vrpmodel.checker.check import tours_of
from vrpmodel.cli.main import main
from vrpmodel.solving import registry
from vrpmodel.solving.features import takes
from vrpmodel.solving.run import Outcome

pytestmark = pytest.mark.usefixtures("in_process")


def column(result, *keys):
    return [tuple(row[k] for k in keys) if keys[1:] else row[keys[0]] for row in result.rows]


def prove_with(monkeypatch, bound, plan=None):
    def exact(model, run, /):
        return Outcome(plan and tours_of(model, plan), bound)

    point = SimpleNamespace(load=lambda: takes(*GENERAL_FEATURES)(exact), dist=None)
    monkeypatch.setitem(registry.installed(), "exact", point)


def test_only_what_is_new_runs(tmp_path):
    def new(problem=None, solvers=together, **settings):
        return run(tmp_path, problem or line(), solvers, **settings).new_runs

    assert [new(seeds=2), new(seeds=2), new(seeds=3)] == [2, 0, 1]
    assert new(solvers=[{"name": together, "label": "renamed"}, apart]) == 1
    assert [new(iterations=5), new(line(capacity=9)), new(timeout=9)] == [1, 1, 0]
    assert len(stored(tmp_path)) == 6


def test_a_stored_row_has_its_plan_and_history(tmp_path):
    first, again = (run(tmp_path, line(6), shuffling, iterations=20) for _ in range(2))
    (row,) = again.rows
    assert first.rows == again.rows
    assert vm.check(again.problems["line6"], row).cost == row["cost"] == row["history"][-1][2]
    assert row["iterations"] == 20


def test_a_plan_that_breaks_a_rule_has_no_cost(tmp_path):
    result = run(tmp_path, line(capacity=2), [together, apart])
    assert column(result, "status", "cost") == [("unknown", None), ("feasible", 12)]


def test_lists_sweep_and_a_solvers_limits_replace_the_studys(tmp_path):
    solvers = [
        {"name": shuffling, "label": "own", "iterations": [2, 30]},
        shuffling,
        {"name": apart, "unused": [1, 2]},
    ]
    assert column(
        run(tmp_path, line(), solvers, iterations=4, stall=9), "solver", "iterations"
    ) == [
        ("own iterations=2", 2),
        ("own iterations=30", 30),
        ("shuffling", 4),
        ("apart unused=1", 0),
        ("apart unused=2", 0),
    ]


def test_a_retry_runs_the_failures_and_keeps_both_attempts(tmp_path):
    @vm.solver
    def needy(problem, budget):
        return [list((tmp_path / "plan").read_text())]

    assert column(run(tmp_path, line(), [needy, apart]), "status") == ["failed", "feasible"]
    (tmp_path / "plan").write_text("123")
    assert column(run(tmp_path, line(), [needy, apart]), "cost") == [None, 12]
    assert column(run(tmp_path, line(), [needy, apart], retry=True), "cost") == [6, 12]
    assert stored(tmp_path, "status") == [("failed",), ("feasible",), ("feasible",)]


@pytest.mark.parametrize(
    ("bound", "solver", "expected"),
    [
        (6, together, (6, "optimal", 0)),
        (6, apart, (6, "bound", 1)),
        (4, together, (4, "bound", 0.5)),
        (7, together, (None, None, None)),
        (float("inf"), together, (None, None, None)),
    ],
)
def test_a_bound_is_an_optimum_only_with_a_plan(tmp_path, monkeypatch, bound, solver, expected):
    prove_with(monkeypatch, bound)
    result = run(tmp_path, line(), solver, reference="exact")
    assert column(result, "reference", "reference_kind", "gap") == [expected]


def test_an_optimum_is_proven_once_and_a_bound_again_with_more_time(tmp_path, monkeypatch):
    for bound, seconds in ((4, 1), (5, 1), (6, 2), (6, 3)):
        prove_with(monkeypatch, bound, [[1, 2, 3]])
        result = run(tmp_path, line(), apart, reference="exact", exact_seconds=seconds)
    assert stored(tmp_path, "role, status") == [
        ("reference", "feasible"),
        ("run", "feasible"),
        ("reference", "optimal"),
    ]
    assert column(result, "reference_kind", "gap") == [("optimal", 1)]


def test_a_target_stops_a_run_at_the_printed_reference(tmp_path):
    (values := tmp_path / "values.csv").write_text("file,value\nline4,8.0\n")
    result = run(
        tmp_path, line(4, step=1.004), shuffling, reference=values, target=True, iterations=500
    )
    assert column(result, "cost", "reference_kind") == [(pytest.approx(8.032), "best known")]
    assert result.rows[0]["iterations"] < 500


def test_a_row_gives_reading_options_and_holds_only_under_them(tmp_path):
    (tmp_path / "data" / "set").mkdir(parents=True)
    vm.write(line(step=1.4), tmp_path / "data" / "set" / "a.json")
    (tmp_path / "data" / "values.csv").write_text(
        "file,customers,rounding,max_routes,value,kind\n"
        "set/a.json,,nearest,1,7,optimal\nset/a.json,2,none,,9,optimal\n"
    )
    instances = [
        "set/*.json",
        {"file": "set/a.json", "rounding": "none", "name": "unrounded"},
        {"file": "set/a.json", "customers": [2]},
    ]
    result = run(tmp_path, instances, together, reference="values.csv", data=tmp_path / "data")
    assert column(result, "instance", "cost", "reference") == [
        ("a", 1 + 1 + 1 + 4, 7),
        ("unrounded", pytest.approx(8.4), None),
        ("a customers=2", pytest.approx(5.6), None),
    ]
    assert result.problems["a"].fleet[0].count == 1
    assert 'beats the "optimal" value 9 on line 3' in str(result)
    counted = {"file": "set/a.json", "customers": [1, 3]}
    result = run(tmp_path, counted, together, reference="values.csv", data=tmp_path / "data")
    assert column(result, "reference") == [None, 7]


@needs_data
def test_the_published_table_sets_the_rounding(tmp_path):
    instances = {"file": "solomon/C101.txt", "customers": [25, 50]}
    result = run(tmp_path, instances, apart, reference="values.csv", data=DATA)
    assert column(result, "reference") == [191.3, 362.4]
    assert {problem.rounding for problem in result.problems.values()} == {"trunc1"}


def test_instances_are_drawn_by_seed(tmp_path):
    def stretched(seed, count):
        return line(count, step=seed)

    instances = [
        {"problem": line(30), "sample": [2, 5], "draws": 2},
        {"generator": stretched, "count": [2], "seed": 50, "draws": 2},
    ]
    result = run(tmp_path, instances, together)
    assert column(result, "instance", "customers")[::2] == [
        ("line30 n=2 #0", 2),
        ("line30 n=5 #0", 5),
        ("stretched count=2 #50", 2),
    ]
    assert column(result, "cost")[4:] == [200, 204]
    instances[0]["draws"] = 3
    assert run(tmp_path, instances, together).new_runs == 2


def test_one_problem_under_two_names_counts_once(tmp_path):
    with pytest.warns(UserWarning, match="twin is the same problem as line3"):
        assert len(run(tmp_path, [line(), line(name="twin")], apart).rows) == 1


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("PRAGMA user_version = 3", "schema version 3, and this vrpmodel reads up to version 2"),
        ("PRAGMA application_id = 0", "not the store of a study"),
        (None, "cannot be used: file is not a database"),
    ],
)
def test_a_store_of_another_kind_is_refused_and_left_alone(tmp_path, damage, message):
    run(tmp_path, line(), apart)
    path = tmp_path / "runs.sqlite"
    if damage:
        with closing(sqlite3.connect(path)) as connection:
            connection.execute(damage)
    else:
        path.write_text("Someone's notes.\n" * 50)
    before = path.read_bytes()
    with pytest.raises(vm.InputError, match=message):
        run(tmp_path, line(), together)
    assert path.read_bytes() == before


def test_the_example_cut_down_gives_a_report(tmp_path, capsys):
    source = (ROOT / "examples" / "study" / "methods.toml").read_text()
    vm.Study.read(ROOT / "examples" / "study" / "methods.toml")
    (tmp_path / "towns.py").write_text((ROOT / "examples" / "study" / "towns.py").read_text())
    solvers = next(text for text in source.splitlines() if text.startswith("solvers"))
    (tmp_path / "cut.toml").write_text(
        source.replace("[10, 15, 20, 25]", "[5]").replace(
            solvers, 'solvers = [{ name = "lns", seconds = 900 }]'
        )
    )
    assert main(["study", str(tmp_path / "cut.toml"), "--seeds", "1", "--iterations", "300"]) == 0
    assert "3 runs on 3 instances: 3 new, 0 failed" in capsys.readouterr().out
    with (tmp_path / "results" / "runs.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["gap"]) for row in csv.DictReader(file)] == pytest.approx([0] * 3)
    assert stored(tmp_path / "results", "settings")[-1] == ("lns iterations=300",)


def test_a_study_without_any_plan_keeps_the_earlier_report(tmp_path):
    def report(problem):
        return vm.Study(problem, together, seeds=1, reference=None, out=tmp_path).run()

    report(line())
    before = (tmp_path / "runs.csv").read_text()
    assert "keeps the report of an earlier study" in report(line(capacity=1)).notes[0]
    assert (tmp_path / "runs.csv").read_text() == before
