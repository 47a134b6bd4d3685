"""The evaluator is compared with the checker, and each solver with the brute force."""

import inspect
import math
from collections.abc import Iterable, Sequence
from importlib.metadata import entry_points
from typing import Any, NamedTuple

from vrpmodel.checker.findings import Check
from vrpmodel.checker.plans import check_tours
from vrpmodel.errors import UnsupportedError, VrpModelError, brief
from vrpmodel.model.model import Tour
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.bounds import is_proven, proof_tolerance
from vrpmodel.solving.registry import load, run_solver
from vrpmodel.solving.run import Limits, Run
from vrpmodel.verification.report import Agreement, Disagreement
from vrpmodel.verification.samples import Sample

EVALUATOR = "evaluator"
SEARCH_ITERATIONS = 1000
CHOOSERS = ("auto", "exact", "heuristic")  # solvers whose job is to run others


class Trial(NamedTuple):
    """This is one method's record, to which each comparison adds."""

    method: str
    agreement: Agreement
    disagreements: list[Disagreement]

    def disagree(self, message: str, problem: Problem, plan: Check | None) -> None:
        self.agreement.disagreed += 1
        self.disagreements.append(Disagreement(self.method, message, problem, _routes(plan)))

    def refuse(self, error: UnsupportedError, count: int = 1) -> None:
        self.agreement.refused += count
        self.agreement.refusal = self.agreement.refusal or str(error)


def load_evaluator() -> Any:
    return entry_points(group="vrpmodel.evaluators")["penalty"].load()


def try_evaluator(trial: Trial, problem: Problem, checks: Sequence[Check]) -> None:
    try:
        evaluator = load_evaluator()(problem)
    except UnsupportedError as error:
        trial.refuse(error, len(checks))
        return
    rules = model_of(problem).rules
    is_free = bool(rules.free_departure or rules.free_waiting or rules.links or rules.amounts)
    for check in checks:
        try:
            cost, violations, _ = evaluator(_routes(check))
        except UnsupportedError as error:
            trial.refuse(error)
            continue
        if fault := _mispricing(check, cost, violations, is_free):
            trial.disagree(fault, problem, check)
        else:
            trial.agreement.agreed += 1


def try_solver(trial: Trial, sample: Sample, seconds: float, seed: int) -> None:
    """Judge a solver's plan and its raw bound, which `vm.solve` would drop if a plan refuted it."""
    model = model_of(sample.problem)
    # Without a first plan from a search, an exact method stands or falls alone.
    is_exact = "warm_start" in inspect.signature(load(trial.method)).parameters
    run = Run(Limits(seconds, iterations=None if is_exact else SEARCH_ITERATIONS), seed)
    try:
        outcome = run_solver(trial.method, model, run, **{"warm_start": False} if is_exact else {})
    except UnsupportedError as error:
        trial.refuse(error)
        return
    except VrpModelError:
        raise
    except Exception as error:
        trial.disagree(f"it raised {error!r}", sample.problem, None)
        return

    if outcome.method not in (None, trial.method):
        trial.agreement.ran_as = sorted({*trial.agreement.ran_as, str(outcome.method)})
        if trial.method not in CHOOSERS and not str(outcome.method).startswith(trial.method):
            trial.refuse(UnsupportedError(f"It cannot take this, and runs {outcome.method}."))
            return

    def checked(tours: Sequence[Tour] | None) -> Check | None:
        return None if tours is None else check_tours(model, tours)

    found, bound = checked(outcome.tours), outcome.bound
    optimum = math.inf if sample.optimum is None else sample.optimum
    if model.ranks_by_routes and found and len(found.routes) > len(sample.best or found.routes):
        if bound == -math.inf:
            trial.agreement.unproven += 1
        else:
            trial.disagree(
                "it rules out fewer routes, as in this plan", sample.problem, checked(sample.best)
            )
    elif bound > optimum + proof_tolerance(optimum):
        claim = "there is no plan" if bound == math.inf else f"none costs under {brief(bound)}"
        message = f"it finds that {claim}, but this plan costs {brief(optimum)}"
        trial.disagree(message, sample.problem, checked(sample.best))
    elif found and (fault := _wrong_plan(found, bound, optimum)):
        trial.disagree(fault, sample.problem, found)
    elif bound == math.inf or (found and found.feasible and is_proven(found.cost, bound)):
        trial.agreement.agreed += 1
    else:
        trial.agreement.unproven += 1


def is_close(a: float, b: float) -> bool:
    return a == b or abs(a - b) <= proof_tolerance(min(abs(a), abs(b)))


def _mispricing(check: Check, cost: float, violations: Iterable[float], is_free: bool) -> str:
    by, expected = float(sum(violations)), sum(broken.amount for broken in check.violations)
    if check.feasible and by:
        return f"it finds violations of {brief(by)} in a plan that the checker accepts"
    if not check.feasible and not by:
        return f"it accepts a plan of which the checker says: {check.violations[0]}"
    # A broken route has no one schedule, and a charge that is not finite has no price.
    unpriced = any(broken.message.endswith("finite number") for broken in check.violations)
    if unpriced or (is_free and not check.feasible):
        return ""
    if not is_close(cost, check.cost):
        return f"it gives the cost {brief(cost)}, and the checker {brief(check.cost)}"
    if not is_close(by, expected):
        return f"it gives violations of {brief(by)}, and the checker of {brief(expected)}"
    return ""


def _wrong_plan(found: Check, bound: float, optimum: float) -> str:
    if found.feasible and found.cost < optimum and not is_close(found.cost, optimum):
        return f"its plan costs {brief(found.cost)}, less than any that the brute force found"
    if not found.feasible and is_close(found.cost, bound):
        return f"it gives as optimal a plan of which the checker says: {found.violations[0]}"
    return ""


def _routes(plan: Check | None) -> list[dict[str, Any]]:
    """Return the routes without their times, so that whoever prices the plan must choose them."""
    routes = (route.to_dict() for route in plan.routes) if plan else ()
    return [
        {k: v for k, v in route.items() if k not in ("departure", "starts")} for route in routes
    ]
