"""What the checker reports."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from vrpmodel.checker.printing import cost_by_part, show_plan, verdict
from vrpmodel.checker.schedules import PlannedRoute, Violation
from vrpmodel.data.entities import Id
from vrpmodel.problem.problem import Problem
from vrpmodel.text.notebook import Printable
from vrpmodel.text.terminal import Part, counted, number


@dataclass(frozen=True)
class Check(Printable):
    """A plan, evaluated. `parts` splits the cost into fixed, distance, duration and each rule."""

    cost: float
    parts: Mapping[str, float]
    routes: list[PlannedRoute]
    skipped: list[Id]
    violations: list[Violation]

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def status(self) -> str:
        return "feasible" if self.feasible else "violated"

    def to_dict(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "cost": self.cost,
            "parts": dict(self.parts),
            "violations": [asdict(violation) for violation in self.violations],
        }

    def _parts(self) -> Iterator[Part]:
        return show_check(None, self)


def size_of(check: Check) -> float:
    """Return the sum of the absolute parts of the cost, so that no part cancels another."""
    return sum(abs(part) for part in check.parts.values())


def show_check(problem: Problem | None, check: Check) -> Iterator[Part]:
    yield from show_plan(problem, check)
    broken = "" if check.feasible else f", with {counted(len(check.violations), 'violation')}"
    yield verdict(check.status, f"cost {number(check.cost)}{broken}")
    yield from cost_by_part(check)
