"""The running account of a plan's costs and violations."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from vrpmodel.checker.schedules import Violation
from vrpmodel.data.entities import Entity
from vrpmodel.errors import brief
from vrpmodel.language.amounts import amount
from vrpmodel.language.nodes import Node, Op
from vrpmodel.language.recording import Term


class Where(NamedTuple):
    """A place in a plan: a route, a stop and a scenario, each of which may be absent."""

    route: int | None = None
    stop: Entity | None = None
    scenario: int | None = None

    def __str__(self) -> str:
        route = [] if self.route is None else [f"route {self.route + 1}"]
        place = ", ".join([*route, *([] if self.stop is None else [str(self.stop)])]) or "the plan"
        return place if self.scenario is None else f"{place}, in scenario {self.scenario}"


def exact_sum(values: Sequence[float]) -> float:
    """Sum with a single rounding, and return infinity where floats overflow."""
    try:
        return math.fsum(values)
    except OverflowError:
        return sum(values)


class Ledger:
    def __init__(self) -> None:
        self.costs: defaultdict[str, list[float]] = defaultdict(list)
        self.route_costs: defaultdict[int | None, list[float]] = defaultdict(list)
        self.violations: list[Violation] = []

    def charge(self, part: str, cost: float, where: Where) -> None:
        """Add a cost. One that is infinite or NaN is a violation instead."""
        if math.isfinite(cost):
            self.costs[part].append(cost)
            self.route_costs[where.route].append(cost)
        else:
            self.violate(part, where, 1.0, f"its charge is {cost}, not a finite number")

    def total(self) -> float:
        """Return the plan's cost. A sum that is too large for a float is a violation."""
        cost = exact_sum([cost for costs in self.costs.values() for cost in costs])
        if not math.isfinite(cost):
            self.violate("cost", Where(), 1.0, "its charges add up to more than a float can hold")
        return cost

    def require(self, term: Term, value_of: Callable[[Node], float], where: Where) -> None:
        if math.isnan(holds := value_of(term.node)):
            self.violate(term.rule, where, 1.0, "its requirement is NaN")
        elif not holds:
            by = value_of(amount(term.node))
            by = 1.0 if math.isnan(by) else by
            detail = "its requirement does not hold"
            if term.node.op is Op.LE:
                value, limit = (brief(value_of(side)) for side in term.node.args)
                detail = f"{value} ≤ {limit} fails by {by:.6g}"
            self.violate(term.rule, where, by, detail)

    def violate(self, rule: str, where: Where, by: float, detail: str) -> None:
        stop = None if where.stop is None else where.stop.id
        message = f"{rule}, {where}: {detail}"
        self.violations.append(Violation(rule, where.route, stop, float(by), message))
