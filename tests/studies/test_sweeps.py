"""Derived instances and sweeps, from the study to its report, and that report written again."""

import csv
import shutil

import pytest

import vrpmodel as vm
from tests.studies.lab import line, stored
from vrpmodel.cli.main import main

pytestmark = pytest.mark.usefixtures("in_process")


class Toll(vm.Constraint):
    def __init__(self, price):
        self.price = price

    def declare(self, route):
        route.charge(self.price)


def tolled(problem, price=1):
    return problem.with_constraints(Toll(price))


@vm.solver
def chunks(problem, budget, *, size: int = 9, unused: bool = True):
    ids = [customer.id for customer in problem.customers]
    return [ids[start : start + size] for start in range(0, len(ids), size)]


def swept(folder):
    instances = [
        {"problem": line(2, step=s, name=f"s{s}"), "derive": tolled, "price": [0, 4]}
        for s in (1, 2)
    ]
    solvers = [{"name": chunks, "size": [2, 1]}]
    return vm.Study(
        instances, solvers, seeds=1, reference="enumerate", out=folder, title="My toll"
    ).run()


def test_sweeps_are_columns_and_tables_and_the_report_comes_again_from_the_store(tmp_path):
    swept(out := tmp_path / "out")
    with (out / "runs.csv").open() as file:
        rows = list(csv.DictReader(file))
    wanted = (
        "base_instance",
        "price",
        "base_solver",
        "size",
        "routes",
        "cost.distance",
        "cost.Toll",
    )
    assert [rows[3][name] for name in wanted] == ["s1", "4", "chunks", "1", "2", "6.0", "8.0"]
    text = (out / "table.md").read_text()
    # The optima go from 4 and 8 to 8 and 12. Alone, the two customers cost 14 and 20.
    assert "| price | 4 | 2/2 | 10.000 | +75.00% | 1.00 | 0.00% | 70.83% |" in text
    assert "| chunks size=2 | size: 2 to 1 | 4/4 | 60.42% | 0.0% | +60.42% |" in text
    assert "| chunks size=1 | chunks | size = 1, unused = true |" in text
    assert "| s1 price=0 | 2 | enumerate | optimum | 4.0000 |" in text
    assert r"\label{tab:my-toll:sensitivity}" in (out / "tables" / "sensitivity.tex").read_text()

    (alone := tmp_path / "alone").mkdir()
    shutil.copy(out / "runs.sqlite", alone)
    assert main(["report", str(alone)]) == 0
    assert len(stored(alone)) == len(stored(out))
    for name in ("runs.csv", "table.tex", "table.md", "sensitivity.pdf"):
        assert (alone / name).read_bytes() == (out / name).read_bytes()


def test_a_published_value_does_not_pass_to_a_derived_instance(tmp_path):
    vm.write(line(), tmp_path / "line.json")
    (tmp_path / "values.csv").write_text("file,value\nline.json,6\n")
    instances = ["line.json", {"file": "line.json", "derive": tolled}]
    study = vm.Study(instances, [chunks], seeds=1, reference="values.csv", folder=tmp_path)
    rows = study.run(report=False).rows
    assert [(row["cost"], row["reference"]) for row in rows] == [(6, 6), (7, None)]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"derive": tolled, "prize": 1}, "cannot be called.*prize"),
        ({"derive": lambda problem: None}, "not a vm.Problem"),
        ({"derive": 3}, "not a function"),
    ],
)
def test_a_bad_derivation_is_refused(entry, message):
    with pytest.raises(vm.InputError, match=message):
        vm.Study([{"problem": line(), **entry}], [chunks])


def test_a_folder_without_runs_has_no_report(tmp_path, capsys):
    assert main(["report", str(tmp_path / "absent")]) == 2
    assert "has no runs.sqlite" in capsys.readouterr().err
    assert not (tmp_path / "absent").exists()


def test_an_operator_is_named_in_a_file_and_evaluations_are_kept(tmp_path):
    (tmp_path / "moves.py").write_text("def stay(string, rng):\n    pass\n")
    solvers = [{"name": "abc", "operator": ["swap", "moves.py:stay"]}]
    study = vm.Study([line(8)], solvers, seeds=1, iterations=20, reference=None, folder=tmp_path)
    swap, stay = study.run(report=False).rows
    assert (stay["solver"], stay["options"]["operator"]) == ("abc operator=stay", "stay")
    assert stay["evaluations"] < 30 < 300 < swap["evaluations"]
    result = vm.solve(line(8), "abc", iterations=20)
    assert len(result.history_evaluations) == len(result.history)
    assert 0 < result.history_evaluations[0] < result.history_evaluations[-1] <= result.evaluations
    assert vm.plot_convergence(result, by="evaluations").axes[0].get_xlabel() == "Evaluations"
