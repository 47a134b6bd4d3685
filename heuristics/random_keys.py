"""Any model as a function of a vector, for methods that move in a continuous space."""

from typing import Any

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.checker.check import route_by_id
from vrpmodel.errors import InputError, brief
from vrpmodel.model.model import Model
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.budget import Budget, report_surcharged, run_of
from vrpmodel.solving.fewest_routes import above_any_cost, surcharged
from vrpmodel.solving.run import Run

from .chains import Best
from .cost_evaluator import cost_evaluator_of, request_arrays_of
from .decoding import decode, decode_all, decoder_of
from .magnitudes import rules_for_search
from .route_labelling import labeller_of
from .search import compile_for, tours_in
from .split import Split, split_of, violations_of


class RandomKeys:
    """Call it with a vector of `size` numbers from 0 to 1 for a penalised cost, or with rows of
    such vectors for an array. Numbers outside are clipped.

    The same vector always has the same value, and a feasible plan's value is its cost. With a
    budget, it counts its evaluations there and reports each better feasible plan.
    """

    def __init__(self, problem: Problem, budget: Budget | None = None) -> None:
        (self._model, self._surcharge), self._budget = surcharged(model_of(problem)), budget
        run = run_of(budget) if budget else Run()
        rules, requests = rules_for_search(self._model, run), request_arrays_of(self._model)
        with run.compiling():
            split = split_of(rules, cost_evaluator_of(rules), requests, labeller_of(rules))
            compile_for(run, violations_of, split, 0, split.order)
        _set_penalty(self._model, split)
        self._decoder = decoder_of(self._model, split, run.limits)
        self.size: int = self._decoder.size
        compile_for(run, decode_all, self._decoder, np.zeros((1, 1)), np.zeros(1))

    def __call__(self, vectors: Any) -> Any:
        given, counters = self._clipped(vectors), self._decoder.best.counters
        rows = np.atleast_2d(given)
        values = np.empty(len(rows))
        if self._budget:
            counters.evaluations = int(self._budget.evaluations)
        decode_all(self._decoder, rows, values)
        if self._budget:
            self._budget.evaluations = counters.evaluations
            if counters.violation == 0:
                report_surcharged(self._budget, counters.cost, self._surcharge)
        return values if given.ndim == 2 else float(values[0])

    @property
    def best(self) -> list[dict[str, Any]] | None:
        """The cheapest feasible plan so far, or else the least bad; None before any call."""
        best = self._decoder.best
        return self._routes(best) if best.counters.violation < np.inf else None

    def plan(self, vector: Any) -> list[dict[str, Any]]:
        """Routes by id, as `vm.check` takes them. It is no evaluation, and leaves `best` be."""
        if (own := self._clipped(vector)).ndim != 1:
            raise InputError("plan takes one vector, and not rows of them.")
        decode(self._decoder, own)
        return self._routes(self._decoder.plan)

    def _routes(self, plan: Best) -> list[dict[str, Any]]:
        return [route_by_id(self._model, tour) for tour in tours_in(self._model, plan)]

    def _clipped(self, vectors: Any) -> Floats:
        try:
            keys = np.array(vectors, dtype=np.float64, order="C")
        except (TypeError, ValueError):
            raise InputError(f"Random keys are numbers, not {brief(vectors)}.") from None
        if keys.ndim not in (1, 2) or keys.shape[-1] != self.size:
            is_turned = keys.ndim == 2 and keys.shape[0] == self.size
            raise InputError(
                f"The keys have the shape {keys.shape}, but must be a vector of {self.size} "
                "numbers, or rows of such vectors." + " Transpose them." * is_turned
            )
        if np.isnan(keys).any():
            raise InputError("A key is NaN, which has no place in an order.")
        return keys.clip(0.0, 1.0, out=keys)


def _set_penalty(model: Model, split: Split) -> None:
    """Breaking a rule costs more than any plan. Each requirement then counts in its own unit: what
    one route through everyone breaks it by, for each customer.
    """
    penalty, customers = split.penalty, np.array(model.customers, dtype=np.int32)
    penalty.fixed = above_any_cost(model)
    units = np.ones(len(penalty.weights))
    if len(customers):
        broken = violations_of(split, 0, customers) / len(customers)
        units[: len(broken)] = np.where((broken > 0) & np.isfinite(broken), broken, 1.0)
    penalty.weights[:] = penalty.fixed / units
