"""Any model as a function of a vector, for methods that move in a continuous space."""

import threading
from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.checker.check import check, route_by_id
from vrpmodel.checker.findings import values_of
from vrpmodel.codegen.generated import NAN_IN_ROUTE
from vrpmodel.errors import InputError, brief
from vrpmodel.lowering.scalarisation import scalarised
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.objectives import chosen_objectives, ranked_by
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.budget import (
    Budget,
    add_evaluations,
    note_improvement,
    report_surcharged,
    run_of,
)
from vrpmodel.solving.features import TAKEN_BY_TOOLS, require_features
from vrpmodel.solving.ranking import above_any_cost, surcharged
from vrpmodel.solving.run import Limits, Run

from .amounts.nominal import completed, nominal
from .decoding.decoder import decode, decode_all, decoder_of
from .decoding.split import Split, split_of, violations_of
from .evaluation.cost_evaluator import cost_evaluator_of, request_arrays_of
from .evaluation.magnitudes import rules_for_search
from .evaluation.route_labelling import labeller_of
from .fronts.archive import Member, add_member, empty_archive, members_of, tours_of
from .fronts.keys import decode_rows, decoded_member, objective_decoder_of
from .fronts.objectives import NOT_A_NUMBER
from .search.driver import compile_for, new_best, tours_in
from .whole_plans.checking import no_checker
from .whole_plans.evaluator import checker_for, plan_evaluator_of


class RandomKeys:
    """Call it with a vector of `size` numbers from 0 to 1 for a penalised cost, or with rows of
    such vectors for an array. Numbers outside are clipped.

    The same vector always has the same value, and a feasible plan's value is its cost. With a
    budget, it counts its evaluations there and reports each better feasible plan. Threads may
    share it, and take turns.

    With `objectives`, a vector gives a row in place of a cost: the value of each objective, and
    then the amount by which rules are broken, which is 0 for a feasible plan.
    """

    def __init__(
        self,
        problem: Problem,
        budget: Budget | None = None,
        objectives: Sequence[str] | None = None,
    ) -> None:
        self._problem, self._budget = problem, budget
        model = require_features("RandomKeys", model_of(problem), TAKEN_BY_TOOLS)
        self._names = () if objectives is None else chosen_objectives(model, objectives)
        model, self._surcharge = surcharged(ranked_by(model) if self._names else model)
        run = run_of(budget) if budget else Run()
        searched = self._model = nominal(model, run)
        if self._names:
            searched = scalarised(self._model, self._names, limits_across_routes=False)
        rules, requests = rules_for_search(searched, run), request_arrays_of(searched)
        with run.compiling():
            split = split_of(rules, cost_evaluator_of(rules), requests, labeller_of(rules))
            compile_for(run, violations_of, split, 0, split.order)
            checker = no_checker() if self._names else checker_for(rules, run.remaining)
            plan_evaluator = plan_evaluator_of(rules, split.cost_evaluator, checker)
        _set_penalty(model, split)
        # An objective, like a rule across routes, may want the keys to overrule Split.
        split.cost_evaluator.has_plan_rules |= bool(self._names)
        self._decoder = decoder_of(searched, split, plan_evaluator)
        self._best = new_best(searched, run.limits)
        self._lock = threading.RLock()  # the decoder has one set of working arrays
        self.size: int = self._decoder.size + bool(self._names)
        vectors = np.zeros((1, 1))
        if self._names:
            self._decoding = objective_decoder_of(
                self._model, self._names, run, rules, self._decoder
            )
            self._archive = empty_archive(len(self._names), self._best)
            compile_for(
                run, decode_rows, self._decoding, self._archive, self._best, vectors, vectors
            )
        else:
            compile_for(run, decode_all, self._decoder, self._best, vectors, np.zeros(1))

    def __call__(self, vectors: Any) -> Any:
        given, counters = self._clipped(vectors), self._best.counters
        evaluate = self._objective_rows if self._names else self._costs
        with self._lock:
            counters.evaluations = before = int(self._budget.evaluations) if self._budget else 0
            values = evaluate(np.atleast_2d(given))
            if self._budget:
                add_evaluations(self._budget, counters.evaluations - before)
                if counters.violation == 0:
                    report_surcharged(self._budget, counters.cost, self._surcharge)
        if given.ndim == 2:
            return values
        return values[0] if self._names else float(values[0])

    @property
    def best(self) -> list[dict[str, Any]] | None:
        """This is the cheapest feasible plan so far, or else the least bad; None before a call."""
        with self._lock:
            is_known = self._best.counters.violation < np.inf
            return self._routes(tours_in(self._model, self._best)) if is_known else None

    @property
    def front(self) -> list[list[dict[str, Any]]]:
        """These are the non-dominated feasible plans so far, by rising first objective."""
        if not self._names:
            raise InputError("A front needs objectives: RandomKeys(problem, objectives=[...]).")
        with self._lock:
            return [
                self._routes(tours_of(self._model, m, self._names))
                for m in members_of(self._archive)
            ]

    def plan(self, vector: Any) -> list[dict[str, Any]]:
        """Decode a vector into routes by id. This is no evaluation, and does not change `best`."""
        if (keys := self._clipped(vector)).ndim != 1:
            raise InputError("plan takes one vector, and not rows of them.")
        with self._lock:
            return self._routes(self._tours(keys))

    def __copy__(self) -> "RandomKeys":
        """With a budget, a copy belongs to the same run, and shares its counts and best plans."""
        duplicate = object.__new__(type(self))
        vars(duplicate).update(vars(self))
        if not self._budget:
            duplicate._best = new_best(self._model, Limits())
            if self._names:
                duplicate._archive = empty_archive(len(self._names), self._best)
            duplicate._restore(*self._stored())
        return duplicate

    def __deepcopy__(self, memo: dict[int, Any]) -> "RandomKeys":
        return self.__copy__()

    def __getstate__(self) -> tuple[Problem, tuple[str, ...], tuple[Any, ...]]:
        """Leave out the budget, because it belongs to a run in this process."""
        return self._problem, self._names, self._stored()

    def __setstate__(self, state: tuple[Problem, tuple[str, ...], tuple[Any, ...]]) -> None:
        problem, names, stored = state
        RandomKeys.__init__(self, problem, objectives=names or None)
        self._restore(*stored)

    def _costs(self, vectors: Floats) -> Floats:
        costs = np.empty(len(vectors))
        decode_all(self._decoder, self._best, vectors, costs)
        for vector in vectors[costs <= NAN_IN_ROUTE / 2]:
            check(self._problem, self.plan(vector))  # raises
        return costs

    def _objective_rows(self, vectors: Floats) -> Floats:
        rows = np.empty((len(vectors), len(self._names) + 1))
        if decode_rows(self._decoding, self._archive, self._best, vectors, rows) and self._budget:
            note_improvement(self._budget)
        for vector in vectors[(rows == NOT_A_NUMBER).any(axis=1)]:
            values_of(check(self._problem, self.plan(vector)), self._names)  # raises
        return rows

    def _tours(self, vector: Floats) -> list[Tour]:
        if self._names:
            return tours_of(self._model, decoded_member(self._decoding, vector), self._names)
        decode(self._decoder, vector)
        return tours_in(self._model, self._decoder.plan)

    def _stored(self) -> tuple[Any, ...]:
        best, counters = self._best, self._best.counters
        with self._lock:
            arrays = np.array([best.stops, best.starts, best.vehicle_types])
            front = deepcopy(list(members_of(self._archive))) if self._names else []
            return arrays, counters.cost, counters.violation, counters.routes, front

    def _restore(
        self, arrays: Ints, cost: float, violation: float, routes: int, front: list[Member]
    ) -> None:
        best, counters = self._best, self._best.counters
        best.stops[:], best.starts[:], best.vehicle_types[:] = arrays
        counters.cost, counters.violation, counters.routes = cost, violation, routes
        for member in front:
            add_member(self._archive, member)

    def _routes(self, tours: list[Tour]) -> list[dict[str, Any]]:
        return [route_by_id(self._model, tour) for tour in completed(self._model, tours)]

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
