"""Solving the arc model repeatedly, until the checker agrees with its best plan.

The model is a relaxation, so its best plan may break a rule slightly, or cost more than it does in
the model. That route or plan is then cut off, and the model is solved again. No plan that is cut
off is better than the best checked plan. So the lesser of that plan's cost and the model's bound is
a bound on the problem.

Under split deliveries the best solution may also be no plan, because it uses an aggregate graph.
The model is then built again, with more copies.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple, Protocol

from vrpmodel.analysis.cost_scale import CostScale
from vrpmodel.checker.plans import check_alone
from vrpmodel.errors import UnsupportedError
from vrpmodel.language.recording import ROUTES
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.objectives import with_limits
from vrpmodel.solving.bounds import contradicts, is_proven, trusted
from vrpmodel.solving.run import Outcome, Run

from ..common.errors import SearchLimitError, check_time
from ..common.fewest_routes import DEFAULT_SECONDS, solve_exactly
from ..common.incumbent import BestPlan, starting_plan
from ..common.periods import Solve, by_calendar, calendars_of
from .formulation import ArcFormulation, require_small
from .linear import LinearRow

TOGETHER_SHARE = 0.15  # of the time, before periods with a few choices of pattern are split
BUILDING_SHARE = 0.7  # of the time; a model that takes longer leaves the rest to the warm start


class Answer(NamedTuple):
    """The result of one solve. `bound` is infinite for an infeasible model.

    `values` is a solution, usually the optimum. Unless the bound is a proof, that solution is cut
    off and the model is solved again.
    """

    bound: float = -math.inf
    values: Sequence[float] | None = None


class Known(NamedTuple):
    """The cost of the best checked plan, and its arcs unless it has been cut off."""

    cost: float
    arcs: set[int] | None


class Listener(NamedTuple):
    """The functions that a backend calls with each solution and each bound that it finds."""

    solution: Callable[[Sequence[float]], None]
    bound: Callable[[float], None]


class Backend(Protocol):
    """A solver that holds an arc model, to which rows can be added between solves."""

    formulation: ArcFormulation

    def add(self, row: LinearRow) -> None: ...

    def solve(self, run: Run, known: Known, listener: Listener) -> Answer:
        """Solve, and pass solutions to the listener. Any dearer than `known` may be left out."""


# The second argument is called often while the model is built, and raises once the time is up.
# The third is the number of `Copies`.
Build = Callable[[Model, Callable[[], None], float], Backend]


def solve_by(build: Build, solver: str, model: Model, run: Run, warm_start: bool) -> Outcome:
    require_small(model, solver)
    solve = partial(_solve_periods, partial(_solve_whole, build, solver, warm_start))
    return solve_exactly(solve, model, run.with_default(DEFAULT_SECONDS), warm_start)


def _solve_periods(solve: Solve, model: Model, run: Run) -> Outcome:
    """Solve the periods apart where possible, because one tree for them all is far larger."""
    calendars = calendars_of(model)
    if len(calendars) <= 1:
        return by_calendar(solve, calendars, run) if calendars else solve(model, run)
    whole = solve(model, run.part(TOGETHER_SHARE * run.remaining()))
    best = BestPlan(model, run)
    if whole.tours is not None:
        best.offer(whole.tours)
    if whole.bound == math.inf or is_proven(best.cost, whole.bound):
        return whole
    apart = by_calendar(solve, calendars, run.part(start=best.tours))
    if apart.tours is not None:
        best.offer(apart.tours)
    return Outcome(best.tours, max(whole.bound, apart.bound), iterations=whole.iterations)


def _solve_whole(build: Build, solver: str, warm_start: bool, model: Model, run: Run) -> Outcome:
    if not model.customers:
        check = BestPlan(model, run).offer([])
        return Outcome([], check.cost if check.feasible else math.inf)
    building = run.part(run.remaining() * (BUILDING_SHARE if warm_start else 1))
    try:
        backend = build(model, partial(check_time, building), 0)
    except SearchLimitError:
        return Outcome(starting_plan(model, run, warm_start).tours)
    best = starting_plan(model, run, warm_start)
    if any(graph.is_aggregate for graph in backend.formulation.graphs):
        return _with_more_copies(build, solver, model, run, best)
    return _Refinement(backend, solver, run, best).outcome()


def _with_more_copies(build: Build, solver: str, model: Model, run: Run, best: BestPlan) -> Outcome:
    """A known plan limits the routes of any better one, which keeps the model's numbers small."""
    outcome, copies, scale = Outcome(best.tours), 0, CostScale(model)
    while True:
        limited = with_limits(model, {ROUTES: scale.max_routes(best.cost)})
        try:
            backend = build(limited, partial(check_time, run), copies)
        except (SearchLimitError, UnsupportedError):
            return outcome
        refinement = _Refinement(backend, solver, run, best)
        outcome = refinement.outcome(outcome.bound, outcome.iterations)
        if not (copies := refinement.copies_needed):
            return outcome


class _Refinement:
    def __init__(self, backend: Backend, solver: str, run: Run, best: BestPlan) -> None:
        self._backend = backend
        self._formulation = backend.formulation
        self._solver = solver
        self._run = run
        self._best = best
        self._removed: list[set[int] | None] = []  # the arcs of each plan that was cut off
        self._cheapest_left = math.inf  # of the plans that this round knows to be in the model
        self.copies_needed = 0  # by the last solution, if that was no plan

    def outcome(self, bound: float = -math.inf, rounds: int = 0) -> Outcome:
        best = self._best
        while self._run.remaining() > 0:
            answer = self._solve()
            rounds += 1
            bound = max(bound, min(answer.bound, best.cost))
            if trusted(self._solver, answer.bound, self._cheapest_left) < answer.bound:
                return Outcome(best.tours, iterations=rounds)
            self._run.report(bound=bound, iterations=rounds)
            if answer.values is None or is_proven(best.cost, bound):
                break
            if not self._formulation.is_plan(answer.values):
                self.copies_needed = self._formulation.copies_for(answer.values)
                break
            tours = self._formulation.tours(answer.values)
            if self._formulation.model.amounts and not best.offer_routes(tours):
                break
            self._cut_off(tours)
        return Outcome(best.tours, bound, iterations=rounds)

    def _solve(self) -> Answer:
        best, arcs = self._best, None
        self._cheapest_left = math.inf
        if best.tours is not None and best.cost < math.inf:
            arcs = self._formulation.arcs_of(best.tours)
            if arcs in self._removed:
                arcs = None
            else:
                self._cheapest_left = best.cost
        listener = Listener(self._on_solution, self._on_bound)
        return self._backend.solve(self._run, Known(best.cost, arcs), listener)

    def _on_solution(self, values: Sequence[float]) -> None:
        is_plan = self._formulation.is_plan(values)
        with suppress(*() if is_plan else (UnsupportedError,)):  # its amounts are then left open
            check = self._best.offer(self._formulation.tours(values))
            if check.feasible and is_plan:
                self._cheapest_left = min(self._cheapest_left, check.cost)

    def _on_bound(self, bound: float) -> None:
        if not contradicts(bound, self._cheapest_left):
            self._run.report(bound=min(bound, self._best.cost))

    def _cut_off(self, tours: list[Tour]) -> None:
        formulation = self._formulation
        rules = formulation.model.rules
        alone = [] if rules.links or rules.amounts else tours  # those may make a route feasible
        rejected = [tour for tour in alone if not check_alone(formulation.model, tour)[1]]
        for tour in rejected:
            self._backend.add(formulation.without_route(tour))
        if not rejected:
            self._backend.add(formulation.without_plan(tours))
            self._removed.append(formulation.arcs_of(tours))
