"""A rule *binds* if some plan breaks it or is charged by it, or if it changes an optimum."""

from collections.abc import Sequence

from vrpmodel.checker.findings import Check
from vrpmodel.errors import VrpModelError
from vrpmodel.language.record import by_rule
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.problem.subproblems import subproblem
from vrpmodel.verification.brute_force import effort, optimum
from vrpmodel.verification.report import Binding
from vrpmodel.verification.samples import MAX_EFFORT, Sample
from vrpmodel.verification.trials import is_close

MAX_GROWTH = 2  # of the brute force's work, where a rule such as Skills has kept the plans few


def binding_of(rule: str, samples: Sequence[Sample], checks: Sequence[Check]) -> Binding:
    return Binding(
        violated=sum(any(broken.rule == rule for broken in c.violations) for c in checks),
        charged=sum(_is_charged(rule, check) for check in checks),
        changes_optimum=_changes_optimum(rule, samples),
    )


def _changes_optimum(rule: str, samples: Sequence[Sample]) -> bool | None:
    for sample in samples:
        try:
            freer = _without(rule, sample.problem)
            if effort(model_of(freer)) > MAX_GROWTH * max(
                effort(model_of(sample.problem)), MAX_EFFORT
            ):
                continue
            relaxed = optimum(freer)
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
