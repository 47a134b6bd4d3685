"""What the tests share: the cases with known optima, and the public data where it is present."""

import json
from pathlib import Path
from typing import NamedTuple

import pytest

import vrpmodel as vm
from examples import rules as example_rules
from tests.cases.amounts import rules as dividing
from tests.cases.choices import rules as choosing
from tests.cases.fronts import rules as measuring
from tests.cases.functions import rules as applying
from tests.cases.links import rules as linking
from tests.cases.scenarios import rules as sampling
from tests.cases.waiting import rules as waiting

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
DATA = ROOT.parent / "shared" / "data"
RULES = [
    example_rules.Battery,
    example_rules.Incompatible,
    example_rules.Latency,
    example_rules.LoadFuel,
    choosing.Compartments,
    choosing.Lunch,
    choosing.Speed,
    applying.Drone,
    applying.PoissonDemand,
    applying.Tanks,
    measuring.Emissions,
    measuring.Imbalance,
    measuring.Waiting,
    sampling.WorstDay,
    waiting.Punctual,
    linking.CloseInTime,
    linking.Handover,
    dividing.LeastShare,
    dividing.Unloading,
]
# Each shape of rules takes seconds to compile. The cases in a row have the same shape, and the
# quick tests share these shapes. The cases in `edge` are quick too.
SHARED_SHAPES = [
    ["core/per", "variants/nothing-worth-visiting"],
    [
        *("core/cap", "core/vol", "core/depots-cap"),
        *("variants/Capacity-OptionalVisits", "variants/huge-prizes"),
    ],
    ["core/cap-vol", "papers/queretaro"],
    ["papers/suppliers"],
    ["core/hard", "core/hard-per", "variants/Capacity-OptionalVisits-TimeWindows-Periods"],
    ["core/soft"],
    ["core/td"],
    ["core/cap-dist-soft-per"],
    ["core/cap-vol-dist-soft-per-td", "core/depots-all"],
    ["variants/Capacity-OpenRoutes"],
    ["variants/Capacity-TimeWindows-DurationLimit-FlexibleDeparture"],
    ["variants/SimultaneousPickup"],
    ["rules/Battery"],
]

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
    """As `each`, for a test that compiles its case. Only the cases of shared shapes are quick."""

    def marks(case):
        is_quick = case.name.startswith("edge/") or any(case.name in row for row in SHARED_SHAPES)
        return [] if is_quick else [pytest.mark.slow]

    listed = [pytest.param(case, id=case.name, marks=marks(case)) for case in selection]
    return pytest.mark.parametrize("case", listed)


def shapes(quick, in_all):
    """Parametrise a test's `shape`. Only the first few are quick, as each is compiled."""
    slow = (pytest.param(shape, marks=pytest.mark.slow) for shape in range(quick, in_all))
    return pytest.mark.parametrize("shape", [*range(quick), *slow])


def claims_something(result):
    return result.feasible or result.bound is not None or result.status == "infeasible"


def solved_briefly(problem, solver, seconds):
    """Solve without a starting plan. A busy machine gets more time, until there is a claim."""
    for limit in (seconds, 4 * seconds, 16 * seconds):
        result = vm.solve(problem, solver, warm_start=False, seconds=limit)
        if claims_something(result):
            break
    return result


def never_contradicts(result, best):
    """For a model whose proof may be out of reach: there is a claim, and it agrees with `best`."""
    assert claims_something(result)
    if best is None:
        assert not result.feasible
        return
    assert result.status != "infeasible"
    assert result.bound is None or result.bound <= best + 1e-6
    if result.status == "optimal":
        assert result.cost == pytest.approx(best, rel=1e-7, abs=1e-6)
    # With fewest vehicles first, a plan with more routes may cost less than the best.
    if result.feasible and vm.FewestVehicles() not in result.problem.constraints:
        assert result.cost >= best - 1e-6


def answer_cost(case):
    """An answer's cost, to the six decimals that it is printed with."""
    return pytest.approx(case.answer["cost"], rel=1e-9, abs=1e-6)
