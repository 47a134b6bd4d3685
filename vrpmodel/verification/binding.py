"""A rule *binds* if some plan breaks it or is charged by it, or if it changes an optimum."""

from collections.abc import Sequence

from vrpmodel.checker.findings import Check
from vrpmodel.errors import VrpModelError
from vrpmodel.language.record import by_rule
from vrpmodel.problem.problem import Problem
from vrpmodel.problem.subproblems import subproblem
from vrpmodel.verification.brute_force import optimum
from vrpmodel.verification.report import Binding
from vrpmodel.verification.samples import Sample
from vrpmodel.verification.trials import is_close


def binding_of(rule: str, samples: Sequence[Sample], checks: Sequence[Check]) -> Binding:
    return Binding(
        violated=sum(any(broken.rule == rule for broken in c.violations) for c in checks),
        charged=sum(_is_charged(rule, check) for check in checks),
        changes_optimum=_changes_optimum(rule, samples),
    )


def _changes_optimum(rule: str, samples: Sequence[Sample]) -> bool | None:
    for sample in samples:
        try:
            relaxed = optimum(_without(rule, sample.problem))
        except VrpModelError:  # as with values by period, and no periods
            return None
        if relaxed is None or sample.optimum is None:
            if relaxed != sample.optimum:
                return True
        elif not is_close(relaxed, sample.optimum):
            return True
    return False


def _without(rule: str, problem: Problem) -> Problem:
    named = by_rule(problem.constraints)
    others = [constraint for name, constraint in named.items() if name != rule]
    return subproblem(problem, range(len(problem.customers)), constraints=others)


def _is_charged(rule: str, check: Check) -> bool:
    return any(cost for part, cost in check.parts.items() if part.partition(".")[0] == rule)
