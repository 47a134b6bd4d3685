"""What the checker reports."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from vrpmodel.checker.printing import cost_by_part, show_plan, verdict
from vrpmodel.checker.schedules import PlannedRoute, Violation
from vrpmodel.data.entities import Id
from vrpmodel.errors import RuleError
from vrpmodel.problem.problem import Problem
from vrpmodel.text.notebook import Printable
from vrpmodel.text.terminal import Part, counted, number


@dataclass(frozen=True)
class Check(Printable):
    """A plan, evaluated. `parts` splits the cost into fixed, distance, duration and each rule.

    `objectives` has `cost`, `routes`, `distance`, `makespan` and those that the rules name.
    """

    cost: float
    parts: Mapping[str, float]
    routes: list[PlannedRoute]
    skipped: list[Id]
    violations: list[Violation]
    objectives: Mapping[str, float]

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
            "objectives": dict(self.objectives),
            "violations": [asdict(violation) for violation in self.violations],
        }

    def _parts(self) -> Iterator[Part]:
        return show_check(None, self)


def values_of(check: Check, objectives: Sequence[str]) -> tuple[float, ...]:
    """Return a feasible plan's values of the objectives that it is to be compared by."""
    for name in objectives:
        if not math.isfinite(value := check.objectives[name]):
            raise RuleError(
                f"The objective {name} is {value} for the plan {[r.stops for r in check.routes]}, "
                "so plans cannot be compared by it. Is there a division by zero?"
            )
    return tuple(check.objectives[name] for name in objectives)


def size_of(check: Check) -> float:
    """Return the sum of the absolute parts of the cost, so that no part cancels another."""
    return sum(abs(part) for part in check.parts.values())


def show_check(problem: Problem | None, check: Check) -> Iterator[Part]:
    yield from show_plan(problem, check)
    broken = "" if check.feasible else f", with {counted(len(check.violations), 'violation')}"
    yield verdict(check.status, f"cost {number(check.cost)}{broken}")
    yield from cost_by_part(check)
