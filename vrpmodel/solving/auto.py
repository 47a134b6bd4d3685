"""The default solver: a heuristic plan, then a proof where one is within reach."""

import math
from contextlib import suppress
from dataclasses import replace

from vrpmodel.analysis.features import SEARCH_FEATURES, Feature
from vrpmodel.checker.plans import check_tours
from vrpmodel.errors import UnsupportedError
from vrpmodel.model.model import Model
from vrpmodel.solving.bounds import is_proven, proof_tolerance
from vrpmodel.solving.failures import surviving_failure
from vrpmodel.solving.features import takes
from vrpmodel.solving.ranking import rank_of
from vrpmodel.solving.registry import run_solver
from vrpmodel.solving.run import Outcome, Run

DEFAULT_SECONDS = 10.0
MAX_CUSTOMERS_TO_PROVE = 50
MAX_VISITS_UNCOMPILED = 6
UNCOMPILED_SECONDS = 1.0
SEARCH_SHARE = 0.25
ITERATIONS_PER_CUSTOMER = 2000


@takes(*SEARCH_FEATURES, Feature.FEWEST_ROUTES)
def auto(model: Model, run: Run, /) -> Outcome:
    if len(model.customers) > MAX_CUSTOMERS_TO_PROVE:
        return run_solver("heuristic", model, run)
    if proof := _without_compiler(model, run):
        return proof
    searched = run_solver("heuristic", model, search_before_proof(model, run))
    routes, cost = _rank(model, searched)
    if not routes and run.limits.target is not None and is_proven(cost, run.limits.target):
        return searched
    proof_run = run.with_default(run.elapsed() + DEFAULT_SECONDS).part(start=searched.tours)
    if not (proof := _attempt("exact", model, proof_run)):
        return searched
    # On a tie the search's plan stands, for it is the one that a seed reproduces.
    fewer, found = _rank(model, proof)
    improved = found < math.inf and (fewer, found + proof_tolerance(found) / 10) < (routes, cost)
    return replace(
        searched,
        tours=proof.tours if improved else searched.tours,
        evaluations=0 if improved else searched.evaluations,
        bound=proof.bound,
        cause=proof.cause,
        caveat=proof.caveat,
        method=f"{searched.method}+{proof.method}",
    )


def search_before_proof(model: Model, run: Run) -> Run:
    """Return the part of the run that the search gets. A limit on its counts is all for it."""
    if run.limits.are_counted:
        return run
    enough = replace(run.limits, iterations=ITERATIONS_PER_CUSTOMER * len(model.customers))
    return run.part(SEARCH_SHARE * run.with_default(DEFAULT_SECONDS).remaining(), limits=enough)


def _without_compiler(model: Model, run: Run) -> Outcome | None:
    """A tiny problem is proven on the arc model, sooner than a search for it could be compiled."""
    size = len(model.customers) * model.periods * (1 + len(model.facilities))
    if size * model.combinations() > MAX_VISITS_UNCOMPILED or run.limits.are_counted:
        return None
    part = run.part(min(UNCOMPILED_SECONDS, SEARCH_SHARE * run.remaining()))
    if not (proof := _attempt("milp", model, part, warm_start=False)):
        return None
    cost = _rank(model, proof)[1]
    return proof if cost < math.inf and is_proven(cost, proof.bound) else None


def _attempt(method: str, model: Model, run: Run, **options: bool) -> Outcome | None:
    """None if the exact method cannot take the model, or fails."""
    with suppress(UnsupportedError), surviving_failure(method, run):
        return run_solver(method, model, run, **options)
    return None


def _rank(model: Model, outcome: Outcome) -> tuple[float, float]:
    return rank_of(model, None if outcome.tours is None else check_tours(model, outcome.tours))
