import os
import subprocess
import sys

import pytest

import vrpmodel as vm
from tests.studies.lab import apart, line
from tests.support import ROOT, cases
from vrpmodel.files.rules import module_of
from vrpmodel.studies.fingerprints.keys import problem_key, solver_key

SOURCE = """
import dataclasses, functools, math
import vrpmodel as vm

RATES = {"low": 1}
WORDS = {"a", "b", "c", "d"}

def rate(x):
    return RATES["low"] * x

@dataclasses.dataclass
class Toll(vm.Constraint):
    most: float = 50
    def declare(self, route):
        route.require(route.distance <= self.most)
        route.charge(vm.apply(rate, route.stop.x) + 2)

@dataclasses.dataclass
class Helper:
    size: int = 4
    @property
    def half(self):
        return self.size / 2

@functools.cache
def depth(n):
    return depth(n - 1) + 11 if n else math.floor(Helper().half)

@vm.solver
def mine(problem, budget, *, heat=0.5):
    return [[depth(len(WORDS))]]
"""


def keys(path, source=SOURCE):
    path.parent.mkdir(exist_ok=True)
    path.write_text(source)
    module = module_of(path)
    return problem_key(line().with_constraints(module.Toll())), solver_key(module.mine, {})


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        ("<= self.most", ">= -self.most", (True, False)),
        ("+ 2)", "+ 3)", (True, False)),
        ("= 50", "= 51", (True, False)),
        ("] * x", "] * x * x", (True, False)),
        ('"low": 1', '"low": 2', (True, False)),
        ("heat=0.5", "heat=0.6", (False, True)),
        ("[[depth", "[[-depth", (False, True)),
        ("+ 11", "+ 12", (False, True)),
        ("size / 2", "size / 3", (False, True)),
        ("int = 4", "int = 5", (False, True)),
        ("floor", "ceil", (False, True)),
        ('"d"}', '"e"}', (False, True)),
        ("import vrpmodel", "# A comment moves every line.\nimport vrpmodel", (False, False)),
    ],
)
def test_a_key_follows_the_code_and_not_its_place(tmp_path, old, new, changed):
    assert old in SOURCE
    before = keys(tmp_path / "a.py")
    after = keys(tmp_path / "elsewhere" / "b.py", SOURCE.replace(old, new))
    assert (before[0] != after[0], before[1] != after[1]) == changed


def test_code_that_reads_beside_its_file_has_a_key_for_each_place(tmp_path):
    source = SOURCE.replace("len(WORDS)", "len(__file__)")
    assert keys(tmp_path / "a.py", source)[1] != keys(tmp_path / "far" / "a.py", source)[1]


def test_keys_are_the_same_in_another_process(tmp_path):
    program = (
        "import pathlib; from tests.studies.fingerprints.test_keys import keys;"
        f"print(*keys(pathlib.Path({str(tmp_path / 'a.py')!r})))"
    )
    environment = {**os.environ, "PYTHONHASHSEED": "12345"}
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, env=environment)
    assert tuple(printed.decode().split()) == keys(tmp_path / "b.py")


def test_the_data_counts_and_the_name_does_not():
    changed = line(4), line(capacity=9), line(step=2), line(rounding="nearest")
    assert len({problem_key(problem) for problem in (line(), *changed)}) == 5
    assert problem_key(line(name="other")) == problem_key(line())


def test_reading_again_gives_the_same_key_and_another_case_another():
    chosen = cases(*(folder.name for folder in sorted((ROOT / "tests" / "cases").iterdir())))[::6]
    first, second = ([problem_key(case.problem) for case in chosen] for _ in range(2))
    assert first == second
    assert len(set(first)) == len(chosen) > 10


def test_a_default_that_is_spelt_out_is_the_same_solver():
    assert solver_key(apart, {}) == solver_key(apart, {"unused": 0})
    assert solver_key(apart, {}) != solver_key(apart, {"unused": 1})


def test_a_rule_whose_meaning_has_drifted_is_refused():
    prices = [1]

    class Toll(vm.Constraint):
        def declare(self, route):
            route.charge(prices[0] * route.distance)

    problem = line().with_constraints(Toll())
    prices[0] = 2
    with pytest.raises(vm.InputError, match="now declare other rules"):
        vm.Study(problem, apart)
