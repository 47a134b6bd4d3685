"""Any model as a problem of pymoo (Blank and Deb, 2020), on random keys."""

from collections.abc import Sequence
from typing import Any

from vrpmodel.arrays import Floats
from vrpmodel.errors import UnsupportedError
from vrpmodel.model.objectives import chosen_objectives
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.budget import Budget

from .random_keys import RandomKeys


def to_pymoo(problem: Problem, objectives: Sequence[str], budget: Budget | None = None) -> Any:
    """Return a vectorised pymoo problem whose variables are random keys, from 0 to 1.

    Its one inequality constraint is the amount by which rules are broken. Its `keys` are the
    `RandomKeys`, so `.keys.front` has the best plans that it has seen.
    """
    try:
        from pymoo.core.problem import Problem as PymooProblem
    except ModuleNotFoundError as error:
        raise UnsupportedError("to_pymoo needs the package pymoo: pip install pymoo") from error
    names = chosen_objectives(model_of(problem), objectives)

    class RoutingProblem(PymooProblem):  # type: ignore[misc]
        def __init__(self, keys: RandomKeys) -> None:
            super().__init__(n_var=keys.size, n_obj=len(names), n_ieq_constr=1, xl=0.0, xu=1.0)
            self.keys = keys

        def _evaluate(self, x: Floats, out: dict[str, Floats], *_: Any, **__: Any) -> None:
            rows = self.keys(x)
            out["F"], out["G"] = rows[:, :-1], rows[:, -1:]

    return RoutingProblem(RandomKeys(problem, budget, objectives=names))
