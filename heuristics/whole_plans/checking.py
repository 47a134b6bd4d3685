"""Asking the reference checker for a plan's value, from compiled code.

A check takes milliseconds, so the results are kept in a memo of fixed size. The *results* are the
violation of each of the surrogate's requirements, then any objectives, and last the cost. They
leave out what a search knows itself: missing visits, the prices of skipping and the fleet's size.
"""

import copy
import ctypes
import math
from collections.abc import Callable, Sequence

import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.checker.plans import check_tours
from vrpmodel.codegen.functions.caller import CALLBACK
from vrpmodel.codegen.functions.hook import (
    GUESS,
    Hook,
    Key,
    PendingError,
    allocate,
    extended_key,
    failure,
    first_key,
    invoke,
    new_hook,
    recall,
    release,
    remember,
)
from vrpmodel.codegen.generated import UNDEFINED
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.structs import Struct
from vrpmodel.errors import UnsupportedError
from vrpmodel.model.model import Model, Tour

from ..amounts.nominal import NominalModel, completed

COST = -1  # its position among the results
FIRST_CHECKS = 50  # No estimate is trusted before this many checks,
MAX_TRUSTED = 256  # and at most this many in a row.
MARGIN, FADING = 1.5, 0.998  # `error` is this many times the greatest, and fades with each check.
GAP_MEMORY = 20


class Checker(Struct):
    is_used: bool
    hook: Hook
    n_requirements: int
    n_checks: int = 0
    n_trusted: int = 0  # the estimates since the last check
    error: float = 0.0  # by how much an estimate may be too high
    gap: float = 0.0  # what the checker adds to an estimate, on average


def no_checker() -> Checker:
    none = np.zeros(0, dtype=np.int64)
    return Checker(is_used=False, hook=new_hook(0, none, none, 0), n_requirements=0)


def checker_of(
    model: Model,
    requirements: Sequence[str],
    remaining: Callable[[], float] | None,
    objectives: Sequence[str] = (),
) -> Checker:
    """A violation goes to the first of the `requirements` with its rule, or else to the last.

    A search gives its `remaining` seconds. Then a plan counts as violated if it comes too late, or
    if the checker cannot complete it.
    """
    callback = _Callback(model, requirements, remaining, objectives)
    checker = Checker(is_used=True, hook=callback.hook, n_requirements=len(requirements))
    vars(checker)["_callback"] = callback  # which keeps it alive
    return checker


class _Callback:
    def __init__(
        self,
        model: Model,
        requirements: Sequence[str],
        remaining: Callable[[], float] | None,
        objectives: Sequence[str],
    ) -> None:
        self._model = copy.copy(model)
        self._model.skip_prices = np.full(len(model.places), math.inf)
        self._checked, self._ignored = self._model, ["visits", "fleet"]
        if isinstance(model, NominalModel):  # Its searches know no prices and no missing visits.
            self._checked, self._ignored = model.original, []
        self._requirements, self._objectives = list(requirements), objectives
        self._remaining, self._function = remaining, CALLBACK(self._answer)
        address, none = ctypes.cast(self._function, ctypes.c_void_p).value, np.zeros(0, np.int64)
        self.hook = new_hook(len(requirements) + len(objectives) + 1, none, none, address or 0)

    def _answer(self, _: int, address: int, length: int, results: list[float]) -> int:
        """No exception can pass through a C function, so compiled code raises it again."""
        try:
            numbers = np.frombuffer(ctypes.string_at(address, 8 * length)).astype(np.int64)
            for position, value in enumerate(self._results(self._tours(numbers.tolist()))):
                results[position] = value
        except BaseException as error:
            failure.error = error
            return 0
        return 1

    def _tours(self, numbers: list[int]) -> list[Tour]:
        tours = []
        while numbers:
            vehicle_type, length, *numbers = numbers
            tours.append(self._model.tour(vehicle_type, numbers[:length]))
            numbers = numbers[length:]
        return tours

    def _results(self, tours: list[Tour]) -> list[float]:
        violations, unknown = [0.0] * len(self._requirements), [0.0] * (len(self._objectives) + 1)
        if self._remaining and not self._remaining():
            self.hook.is_out_of_time = True
            return [*violations[1:], GUESS, *unknown]
        try:
            check = check_tours(self._checked, completed(self._model, tours))
        except UnsupportedError:
            if not self._remaining:
                raise
            return [*violations[1:], 1.0, *unknown]
        for broken in (v for v in check.violations if v.rule not in self._ignored):
            is_known = broken.rule in self._requirements
            violations[self._requirements.index(broken.rule) if is_known else -1] += broken.amount
        values = [*(check.objectives[name] for name in self._objectives), check.cost]
        return [*violations, *(value if math.isfinite(value) else UNDEFINED for value in values)]


@hot
def check_plan(
    checker: Checker, stops: Ints, starts: Ints, vehicle_types: Ints, results: Floats
) -> None:
    """Fill in the results. Threads may share a checker for this."""
    key = _key(stops, starts, vehicle_types)
    if recall(checker.hook, key, results):
        return
    block, length = allocate(starts[len(vehicle_types)] + 2 * len(vehicle_types) + 1), 0
    for r in range(len(vehicle_types)):
        if starts[r] < starts[r + 1]:
            block[length], block[length + 1] = vehicle_types[r], starts[r + 1] - starts[r]
            length += 2
        for visit in stops[starts[r] : starts[r + 1]]:
            block[length], length = visit, length + 1
    has_succeeded = invoke(checker.hook.callback, 0, block, length, results)
    release(block)
    if not has_succeeded:
        raise PendingError
    remember(checker.hook, key, results)


@hot
def check_if_promising(
    checker: Checker, stops: Ints, starts: Ints, vehicle_types: Ints, cutoff: float, results: Floats
) -> None:
    """Replace the surrogate's results by the checker's, if the plan may be wanted.

    It is not if the surrogate is violated, or if the plan seems to cost more than the cutoff. The
    cost is then an estimate, and in the second case above the cutoff. With an infinite cutoff, the
    results do not depend on earlier calls.
    """
    estimate = results[COST]
    may_trust = checker.n_checks >= FIRST_CHECKS and checker.n_trusted < MAX_TRUSTED
    is_violated = results[: checker.n_requirements].sum() > 0
    if is_violated or (may_trust and estimate - checker.error > cutoff):
        checker.n_trusted += not is_violated
        results[COST] += max(checker.gap, -checker.error) if cutoff < math.inf else 0.0
        return
    check_plan(checker, stops, starts, vehicle_types, results)
    checker.n_trusted = 0
    if results[: checker.n_requirements].sum() > 0:  # The checker may have given no cost.
        results[COST] = max(results[COST], estimate)
    elif abs(estimate) + abs(results[COST]) < UNDEFINED / 2:
        checker.n_checks += 1
        checker.error = max(FADING * checker.error, MARGIN * (estimate - results[COST]))
        checker.gap += (results[COST] - estimate - checker.gap) / min(checker.n_checks, GAP_MEMORY)


@inlined
def _key(stops: Ints, starts: Ints, vehicle_types: Ints) -> Key:
    """Hash a plan, so that the order of its routes does not count."""
    first, second = first_key(0)
    for r in range(len(vehicle_types)):
        if starts[r] < starts[r + 1]:
            key = first_key(vehicle_types[r])
            for visit in stops[starts[r] : starts[r + 1]]:
                key = extended_key(key, visit)
            first, second = first + key[0], second + key[1]
    return first, second
