"""`@vm.solver`: a plain Python function as a solver."""

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from vrpmodel.checker.check import plans_of, tours_of
from vrpmodel.checker.plans import check_tours
from vrpmodel.data.arguments import whole
from vrpmodel.data.attributes import frozen
from vrpmodel.errors import InputError, brief
from vrpmodel.model.model import Model
from vrpmodel.problem.problem import problem_of
from vrpmodel.solving.bounds import proof_tolerance
from vrpmodel.solving.budget import Budget
from vrpmodel.solving.clock.loading import excluding_loading
from vrpmodel.solving.run import FrontOutcome, Outcome, Run

# What `vm.solve`, `vm.gap` and studies take for themselves.
RESERVED = (
    *("problem", "solver", "name", "label", "seed", "threads", "start", "progress"),
    *("seconds", "iterations", "evaluations", "stall", "target", "timeout", "objectives"),
)


class OwnSolver:
    """What `@vm.solver` makes. It goes wherever a solver's name does."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.identity: object = function  # what a study tells its runs by
        self.__doc__ = function.__doc__

    def __str__(self) -> str:
        return self.function.__name__

    def __repr__(self) -> str:
        return f"<solver {self}>"

    @property
    def __signature__(self) -> inspect.Signature:
        with suppress(NameError, AttributeError):  # an annotation for type checkers only
            return inspect.signature(self.function, eval_str=True)
        return inspect.signature(self.function)

    def __call__(self, model: Model, run: Run, /, **options: Any) -> Outcome:
        if not isinstance(model, Model):
            raise InputError(f"{self} is a solver. Run it with vm.solve(problem, {self}).")
        plan, iterations, evaluations = self._run(model, run, options)
        try:
            tours = None if plan is None else tours_of(model, plan)
        except InputError as error:
            raise InputError(f"{self} did not return a plan. {error}") from None
        if run.timeline.history:
            check = None if tours is None else check_tours(model, tours)
            _forget_costs_below(run, check.cost if check and check.feasible else math.inf)
        return Outcome(tours, iterations=iterations, evaluations=evaluations)

    def front(self, model: Model, run: Run, /, **options: Any) -> FrontOutcome:
        """Run the function for several objectives, for which it returns a list of plans."""
        given, iterations, evaluations = self._run(model, replace(run, reports=False), options)
        try:
            plans = [] if given is None else plans_of(model, given)
        except InputError as error:
            raise InputError(f"{self} did not return a list of plans. {error}") from None
        return FrontOutcome(plans, iterations=iterations, evaluations=evaluations)

    def _run(self, model: Model, run: Run, options: dict[str, Any]) -> tuple[Any, int, int]:
        """Return what the function returns, and the iterations and evaluations that it counted."""
        with run.compiling():  # this imports numba, whose work can then be kept off the clock
            from vrpmodel.solving.global_random import seeded_globally
        budget = Budget(run)
        with excluding_loading(run), seeded_globally(run.seed):
            returned = self.function(problem_of(model), budget, **options)
        return returned, _count(budget, "iterations"), _count(budget, "evaluations")


def solver(function: Callable[..., Any]) -> OwnSolver:
    """Make a solver of `function(problem, budget, *, option=default, ...)`.

    It returns a plan in any shape that `vm.check` takes, or None; for `vm.pareto`, a list of plans.
    Its keyword-only arguments are its options. `budget` is a `vm.Budget`.
    """
    if isinstance(function, OwnSolver):
        return function
    if not inspect.isfunction(function):
        raise InputError(f"vm.solver takes a Python function, not {brief(function)}.")
    parameters = inspect.signature(function).parameters.values()
    positional = [p for p in parameters if p.kind not in (p.KEYWORD_ONLY, p.VAR_KEYWORD)]
    if len(positional) != 2:
        raise InputError(
            f"A solver takes a problem, a budget, and then its options after a star: "
            f"def {function.__name__}(problem, budget, *, option=1)."
        )
    for parameter in parameters:
        if parameter.kind is parameter.KEYWORD_ONLY and parameter.name in RESERVED:
            raise InputError(
                f"{function.__name__} has the option {parameter.name}, a reserved name. "
                "Rename it; the seed and the limits come with the budget."
            )
    return OwnSolver(function)


def _count(budget: Budget, name: str) -> int:
    count = frozen(getattr(budget, name, None))
    if name == "evaluations" and isinstance(count, float) and 0 < count < math.inf:
        count = math.ceil(round(count, 6))  # A route or a move counts as a share of a plan.
    return whole(f"budget.{name}", count)


def _forget_costs_below(run: Run, cost: float) -> None:
    """A reported cost that the returned plan does not bear out must reach no curve or table."""
    timeline = run.timeline
    least = cost - proof_tolerance(cost) if cost < math.inf else cost
    timeline.history[:] = [p for p in timeline.history if p.cost is not None and p.cost >= least]
    kept = timeline.history[-1].cost if timeline.history else None
    timeline.latest = timeline.latest._replace(cost=kept)
