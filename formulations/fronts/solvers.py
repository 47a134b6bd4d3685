"""The exact solvers for a front. They differ in the method that solves each subproblem."""

from contextlib import suppress
from functools import partial

from vrpmodel.analysis.features import EXACT_FEATURES, GENERAL_FEATURES, Feature
from vrpmodel.errors import UnsupportedError
from vrpmodel.model.model import Model
from vrpmodel.model.requests import has_visits
from vrpmodel.solving.failures import surviving_failure
from vrpmodel.solving.features import takes
from vrpmodel.solving.fronts.registry import run_front_solver
from vrpmodel.solving.options import require_between
from vrpmodel.solving.registry import require_taken, run_solver
from vrpmodel.solving.run import FrontOutcome, Limits, Outcome, Run

from ..bpc.carryover import Carryover
from ..bpc.solver import solve_by_bpc
from ..common import periods
from ..common.errors import SearchLimitError
from ..common.fewest_routes import DEFAULT_SECONDS
from ..common.incumbent import ITERATIONS_PER_CUSTOMER, SEARCH_SHARE
from ..enumeration.solver import LABELS_ALLOWED, MAX_LABELS, QUICK_LABELS, QUICK_ROUTES
from ..exact import LONG_SHARE, QUICK_SHARE, solve_in_stages
from .epsilon_constraint import FIRST_SHARE, EpsilonConstraint, Solve
from .pool import SharedRoutes

TAKEN = (*GENERAL_FEATURES, Feature.FREE_WAITING, Feature.LINKS)
PATIENCE = 5.0  # seconds for one subproblem, before `exact` tries a long enumeration


@takes(*EXACT_FEATURES, Feature.AMOUNTS)
def exact(model: Model, run: Run, /, *, warm_start: bool = True) -> FrontOutcome:
    """Enumerate the routes once if they are few, or if a subproblem proves hard without them."""
    run = run.with_default(DEFAULT_SECONDS)
    method = EpsilonConstraint(model, run)
    in_stages = _on_model(partial(solve_in_stages, warm_start=False, carryover=Carryover()))
    with surviving_failure("exact", run):
        pool = _pool_within(model, run.part(QUICK_SHARE * run.remaining()), QUICK_LABELS)
        if not pool:
            _warm_start(method, model, run, warm_start)
            method.search(in_stages, min(PATIENCE, FIRST_SHARE * run.remaining()))
        if not (pool or method.is_complete):
            pool = _pool_within(model, run.part(LONG_SHARE * run.remaining()), MAX_LABELS)
        method.search(pool.solve if pool else in_stages)
    return method.outcome()


@takes(*EXACT_FEATURES)
def enumerate_routes(
    model: Model, run: Run, /, *, warm_start: bool = True, max_labels: int = MAX_LABELS
) -> FrontOutcome:
    """Enumerate the routes once, or for each subproblem where the departures rule that out."""
    require_between("max_labels", max_labels, *LABELS_ALLOWED)
    run = run.with_default(DEFAULT_SECONDS)
    method = EpsilonConstraint(model, run)
    pool = _pool_within(model, run, max_labels)
    if not pool or pool.n_routes > QUICK_ROUTES:
        _warm_start(method, model, run, warm_start)
    each_time = partial(run_solver, "enumerate", warm_start=False, max_labels=max_labels)
    method.search(pool.solve if pool else _on_model(each_time))
    return method.outcome()


@takes(*TAKEN, Feature.AMOUNTS)
def bpc(model: Model, run: Run, /, *, warm_start: bool = True) -> FrontOutcome:
    carryover = Carryover()

    def solve(subproblem: Model, part: Run) -> Outcome:
        require_taken("bpc", subproblem)
        return solve_by_bpc(subproblem, part, warm_start=False, carryover=carryover)

    return _front_by(solve, model, run, warm_start)


@takes(*TAKEN, Feature.AMOUNTS)
def cpsat(model: Model, run: Run, /, *, warm_start: bool = True) -> FrontOutcome:
    return _front_by(partial(run_solver, "cpsat", warm_start=False), model, run, warm_start)


@takes(*TAKEN, Feature.AMOUNTS)
def milp(model: Model, run: Run, /, *, warm_start: bool = True) -> FrontOutcome:
    return _front_by(partial(run_solver, "milp", warm_start=False), model, run, warm_start)


def _front_by(solve: periods.Solve, model: Model, run: Run, warm_start: bool) -> FrontOutcome:
    run = run.with_default(DEFAULT_SECONDS)
    method = EpsilonConstraint(model, run)
    _warm_start(method, model, run, warm_start)
    method.search(_on_model(solve))
    return method.outcome()


def _on_model(solve: periods.Solve) -> Solve:
    return lambda subproblem, run: solve(subproblem.model, run)


def _pool_within(model: Model, run: Run, max_labels: int) -> SharedRoutes | None:
    """Return the routes, if the model allows a pool and they fit in the time and the labels."""
    with suppress(UnsupportedError, SearchLimitError):
        if has_visits(model) and run.remaining():
            return SharedRoutes(model, run, max_labels)
    return None


def _warm_start(method: EpsilonConstraint, model: Model, run: Run, is_wanted: bool) -> None:
    """Search for a front once, unless the run was given plans to begin from."""
    if is_wanted and not run.starts and run.remaining():
        limits = Limits(iterations=ITERATIONS_PER_CUSTOMER * len(model.customers))
        brief = run.part(SEARCH_SHARE * run.remaining(), limits=limits, threads=1)
        with suppress(UnsupportedError):
            for plan in run_front_solver("heuristic", model, brief).plans:
                method.offer(plan)
