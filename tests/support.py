"""What the tests share: the cases with known optima, and the public data where it is present."""

import json
from pathlib import Path
from typing import NamedTuple

import pytest

import vrpmodel as vm
from examples import rules as example_rules
from tests.cases.choices import rules as choosing
from tests.cases.fronts import rules as measuring

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
DATA = ROOT.parent / "shared" / "data"
RULES = [
    example_rules.Battery,
    example_rules.Incompatible,
    example_rules.Latency,
    example_rules.LoadFuel,
    example_rules.RideTime,
    choosing.Compartments,
    choosing.Lunch,
    choosing.Speed,
    measuring.Emissions,
    measuring.Imbalance,
    measuring.Waiting,
]
COMBINED = {"cap", "vol", "dist", "soft", "per", "td"}

needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the public benchmark data is not in ../shared/data"
)


class Case(NamedTuple):
    path: Path

    @property
    def name(self):
        return f"{self.path.parent.name}/{self.path.stem}"

    @property
    def answer(self):
        return json.loads(self.path.with_suffix(".answer.json").read_text())

    @property
    def problem(self):
        return vm.read(self.path, rules=RULES)


def case(name):
    return Case(CASES / f"{name}.json")


def cases(*folders):
    paths = [path for folder in folders for path in sorted((CASES / folder).glob("*.json"))]
    return [Case(path) for path in paths if not path.name.endswith("answer.json")]


def each(selection):
    """Parametrise a test's `case`."""
    return pytest.mark.parametrize("case", selection, ids=[case.name for case in selection])


def each_compiled(selection):
    """As `each`, where a case costs seconds to compile. Only `make test-all` takes the many core
    cases that combine two to four constraints.
    """

    def marks(case):
        parts = case.path.stem.split("-")
        is_middling = 2 <= len(parts) <= 4 and set(parts) <= COMBINED
        return [pytest.mark.slow] if is_middling and case.path.parent.name == "core" else []

    listed = [pytest.param(case, id=case.name, marks=marks(case)) for case in selection]
    return pytest.mark.parametrize("case", listed)


def shapes(quick, in_all):
    """Parametrise a test's `shape`. Only the first few are quick, as each is compiled."""
    slow = (pytest.param(shape, marks=pytest.mark.slow) for shape in range(quick, in_all))
    return pytest.mark.parametrize("shape", [*range(quick), *slow])


def never_contradicts(result, best):
    """For a model whose proof may be out of reach."""
    if best is None:
        assert not result.feasible
    else:
        assert result.status != "infeasible"
        assert result.bound is None or result.bound <= best + 1e-6


def answer_cost(case):
    """An answer's cost, to the six decimals that it is printed with."""
    return pytest.approx(case.answer["cost"], rel=1e-9, abs=1e-6)
