"""The default solver for a front: a search, and then a proof where one is within reach."""

from contextlib import suppress
from dataclasses import replace

from vrpmodel.analysis.features import SEARCH_FEATURES
from vrpmodel.errors import UnsupportedError
from vrpmodel.model.model import Model
from vrpmodel.solving.auto import DEFAULT_SECONDS, search_before_proof
from vrpmodel.solving.failures import surviving_failure
from vrpmodel.solving.features import takes
from vrpmodel.solving.fronts.registry import run_front_solver
from vrpmodel.solving.run import FrontOutcome, Run

MAX_CUSTOMERS_TO_PROVE = 25  # a front takes a proof for each of its points


@takes(*SEARCH_FEATURES)
def auto(model: Model, run: Run, /) -> FrontOutcome:
    if len(model.customers) > MAX_CUSTOMERS_TO_PROVE:
        return run_front_solver("heuristic", model, run)
    searched = run_front_solver("heuristic", model, search_before_proof(model, run))
    proof_run = run.with_default(run.elapsed() + DEFAULT_SECONDS).part(starts=searched.plans)
    with suppress(UnsupportedError), surviving_failure("exact", run):
        proof = run_front_solver("exact", model, proof_run)
        return replace(
            searched,
            plans=[*searched.plans, *proof.plans],
            bounds=proof.bounds,
            cause=proof.cause,
            method=f"{searched.method}+{proof.method}",
        )
    return searched
