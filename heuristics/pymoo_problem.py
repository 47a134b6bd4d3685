"""Any model as a problem of pymoo (Blank and Deb, 2020), on random keys."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.data.arguments import number
from vrpmodel.errors import UnsupportedError
from vrpmodel.model.objectives import chosen_objectives
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.budget import Budget

from .random_keys import RandomKeys


def to_pymoo(
    problem: Problem,
    objectives: Sequence[str],
    budget: Budget | None = None,
    *,
    penalty: float | None = None,
) -> Any:
    """Return a vectorised pymoo problem whose variables are random keys, from 0 to 1.

    Its one inequality constraint is the amount by which rules are broken. Its `keys` are the
    `RandomKeys`, so `.keys.front` has the best plans that it has seen.

    With a `penalty` it has no constraint, as MOEA/D needs. Each objective of a plan that breaks
    rules then rises by the penalty × (1 + that amount).
    """
    try:
        from pymoo.core.problem import Problem as PymooProblem
    except ModuleNotFoundError as error:
        raise UnsupportedError("to_pymoo needs the package pymoo: pip install pymoo") from error
    names = chosen_objectives(model_of(problem), objectives)
    price = None if penalty is None else number("penalty", penalty, 0)

    class RoutingProblem(PymooProblem):  # type: ignore[misc]
        def __init__(self, keys: RandomKeys) -> None:
            constraints = int(price is None)
            super().__init__(keys.size, len(names), n_ieq_constr=constraints, xl=0.0, xu=1.0)
            self.keys = keys

        def _evaluate(self, x: Floats, out: dict[str, Floats], *_: Any, **__: Any) -> None:
            rows = self.keys(x)
            values, broken = rows[:, :-1], rows[:, -1:]
            if price is None:
                out["F"], out["G"] = values, broken
            else:
                out["F"] = values + np.where(broken > 0, price * (1 + broken), 0.0)

    return RoutingProblem(RandomKeys(problem, budget, objectives=names))
