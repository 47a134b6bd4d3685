"""`vrpmodel stress`."""

import json

import vrpmodel as vm
from tests.studies.lab import line
from vrpmodel.cli.main import main

SOLVERS = """
import vrpmodel as vm

@vm.solver
def fussy(problem, budget):
    ids = [customer.id for customer in problem.customers]
    return [[id] for id in ids] if {2, 5} <= set(ids) else [ids]

@vm.solver
def right(problem, budget):
    return [[customer.id for customer in problem.customers]]
"""


def stress(folder, name, *flags, count=6):
    (folder / "mine.py").write_text(SOLVERS)
    vm.write(line(count), folder / "line.json")
    solver = f"{folder / 'mine.py'}:{name}"
    return main(["stress", str(folder / "line.json"), "--solver", solver, "--json", *flags])


def test_a_miss_is_shrunk_to_the_customers_that_cause_it(tmp_path, capsys):
    assert (
        stress(tmp_path, "fussy", "--seconds", "60", "--out", str(tmp_path / "miss.json"), count=5)
        == 1
    )
    facts = json.loads(capsys.readouterr().out)
    assert [facts[key] for key in ("found", "customers", "cost", "optimum")] == [True, 2, 14, 10]
    assert [customer.id for customer in vm.read(tmp_path / "miss.json").customers] == [2, 5]


def test_only_an_earlier_miss_is_replaced(tmp_path, capsys):
    flags = "--seconds", "60", "--out", str(out := tmp_path / "miss.json")
    vm.write(line(step=7), out)
    assert stress(tmp_path, "fussy", *flags, count=5) == 2
    assert "no part of this problem" in capsys.readouterr().err
    assert vm.read(out) == line(step=7)
    out.unlink()
    assert [stress(tmp_path, "fussy", *flags, count=5) for _ in range(2)] == [1, 1]


def test_a_solver_that_is_right_has_no_miss_and_no_file(tmp_path, capsys):
    assert (
        stress(tmp_path, "right", "--seconds", "60", "--out", str(tmp_path / "miss.json"), count=4)
        == 0
    )
    facts = json.loads(capsys.readouterr().out)
    assert (facts["found"], facts["proven"]) == (False, 4 + 1)
    assert not (tmp_path / "miss.json").exists()
