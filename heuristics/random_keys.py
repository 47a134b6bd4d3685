"""Any model as a function of a vector, for methods that move in a continuous space."""

import threading
from typing import Any

import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.checker.check import route_by_id
from vrpmodel.checker.plans import check_tours
from vrpmodel.codegen.generated import NAN_IN_ROUTE
from vrpmodel.errors import InputError, brief
from vrpmodel.model.model import Model
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.budget import Budget, add_evaluations, report_surcharged, run_of
from vrpmodel.solving.features import TAKEN_BY_TOOLS, require_features
from vrpmodel.solving.ranking import above_any_cost, surcharged
from vrpmodel.solving.run import Limits, Run

from .decoding.decoder import decode, decode_all, decoder_of
from .decoding.split import Split, split_of, violations_of
from .evaluation.cost_evaluator import cost_evaluator_of, request_arrays_of
from .evaluation.magnitudes import rules_for_search
from .evaluation.route_labelling import labeller_of
from .search.chains import Best
from .search.driver import compile_for, new_best, tours_in


class RandomKeys:
    """Call it with a vector of `size` numbers from 0 to 1 for a penalised cost, or with rows of
    such vectors for an array. Numbers outside are clipped.

    The same vector always has the same value, and a feasible plan's value is its cost. With a
    budget, it counts its evaluations there and reports each better feasible plan. Threads may
    share it, and take turns.
    """

    def __init__(self, problem: Problem, budget: Budget | None = None) -> None:
        self._problem, self._budget = problem, budget
        self._model, self._surcharge = surcharged(
            require_features("RandomKeys", model_of(problem), TAKEN_BY_TOOLS)
        )
        run = run_of(budget) if budget else Run()
        rules, requests = rules_for_search(self._model, run), request_arrays_of(self._model)
        with run.compiling():
            split = split_of(rules, cost_evaluator_of(rules), requests, labeller_of(rules))
            compile_for(run, violations_of, split, 0, split.order)
        _set_penalty(self._model, split)
        self._decoder, self._best = (
            decoder_of(self._model, split),
            new_best(self._model, run.limits),
        )
        self._lock = threading.RLock()  # the decoder has one set of working arrays
        self.size: int = self._decoder.size
        compile_for(run, decode_all, self._decoder, self._best, np.zeros((1, 1)), np.zeros(1))

    def __call__(self, vectors: Any) -> Any:
        given, counters = self._clipped(vectors), self._best.counters
        rows = np.atleast_2d(given)
        values = np.empty(len(rows))
        with self._lock:
            counters.evaluations = before = int(self._budget.evaluations) if self._budget else 0
            decode_all(self._decoder, self._best, rows, values)
            for vector in rows[values <= NAN_IN_ROUTE / 2]:
                decode(self._decoder, vector)
                check_tours(self._model, tours_in(self._model, self._decoder.plan))  # raises
            if self._budget:
                add_evaluations(self._budget, counters.evaluations - before)
                if counters.violation == 0:
                    report_surcharged(self._budget, counters.cost, self._surcharge)
        return values if given.ndim == 2 else float(values[0])

    @property
    def best(self) -> list[dict[str, Any]] | None:
        """This is the cheapest feasible plan so far, or else the least bad; None before a call."""
        with self._lock:
            return self._routes(self._best) if self._best.counters.violation < np.inf else None

    def plan(self, vector: Any) -> list[dict[str, Any]]:
        """Decode a vector into routes by id. This is no evaluation, and does not change `best`."""
        if (keys := self._clipped(vector)).ndim != 1:
            raise InputError("plan takes one vector, and not rows of them.")
        with self._lock:
            decode(self._decoder, keys)
            return self._routes(self._decoder.plan)

    def __copy__(self) -> "RandomKeys":
        """With a budget, a copy belongs to the same run, and shares its counts and best plan."""
        duplicate = object.__new__(type(self))
        vars(duplicate).update(vars(self))
        if not self._budget:
            duplicate._best = new_best(self._model, Limits())
            duplicate._restore_best(*self._stored_best())
        return duplicate

    def __deepcopy__(self, memo: dict[int, Any]) -> "RandomKeys":
        return self.__copy__()

    def __getstate__(self) -> tuple[Problem, tuple[Any, ...]]:
        """Leave out the budget, because it belongs to a run in this process."""
        return self._problem, self._stored_best()

    def __setstate__(self, state: tuple[Problem, tuple[Any, ...]]) -> None:
        RandomKeys.__init__(self, state[0])
        self._restore_best(*state[1])

    def _stored_best(self) -> tuple[Any, ...]:
        best, counters = self._best, self._best.counters
        with self._lock:
            arrays = np.array([best.stops, best.starts, best.vehicle_types])
            return arrays, counters.cost, counters.violation, counters.routes

    def _restore_best(self, arrays: Ints, cost: float, violation: float, routes: int) -> None:
        best, counters = self._best, self._best.counters
        best.stops[:], best.starts[:], best.vehicle_types[:] = arrays
        counters.cost, counters.violation, counters.routes = cost, violation, routes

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
                "numbers, or rows of such vectors." + (" Transpose them." if is_turned else "")
            )
        if np.isnan(keys).any():
            raise InputError("A key is NaN, which has no place in an order.")
        return keys.clip(0.0, 1.0, out=keys)


def _set_penalty(model: Model, split: Split) -> None:
    """Make any violation cost more than any plan, and scale the weight of each requirement.

    A requirement's unit is its violation, per customer, on one route through all customers.
    """
    penalty, customers = split.penalty, np.array(model.customers, dtype=np.int32)
    penalty.fixed = above_any_cost(model)
    units = np.ones(len(penalty.weights))
    if len(customers):
        broken = violations_of(split, 0, customers) / len(customers)
        units[: len(broken)] = np.where((broken > 0) & np.isfinite(broken), broken, 1.0)
    penalty.weights[:] = penalty.fixed / units
