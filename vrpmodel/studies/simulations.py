"""Simulating the plans of a study's runs, in their own scenarios and in the test sample."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any

from vrpmodel.checker.simulation import simulate
from vrpmodel.errors import VrpModelError
from vrpmodel.problem.problem import model_of
from vrpmodel.studies.fingerprints.hashing import fingerprint
from vrpmodel.studies.instances.scenarios import Validation
from vrpmodel.studies.jobs import Job, Record, failure
from vrpmodel.studies.references.reference import Reference
from vrpmodel.studies.references.sources import feasible_cost
from vrpmodel.studies.report.inputs import OutOfSample
from vrpmodel.studies.solvers.configurations import SolverConfig
from vrpmodel.studies.storage.design import Design, PlannedRun
from vrpmodel.studies.storage.store import Store
from vrpmodel.studies.workers.runner import job_of

MEAN_VALUE, SIMULATION = "mean-value", "simulation"  # roles in the store


def mean_value_jobs(
    validations: Iterable[Validation], configs: Sequence[SolverConfig], seeds: Sequence[int]
) -> list[Job]:
    """Each solver, with each seed, also solves each mean-value problem."""
    instances = [validation.mean_value for validation in validations if validation.mean_value]
    return [
        job_of(MEAN_VALUE, instance, config, seed, Reference())
        for seed, instance, config in product(seeds, instances, configs)
    ]


def simulate_plans(store: Store, validations: Iterable[Validation], jobs: Iterable[Job]) -> None:
    """Simulate and store each feasible plan of these jobs, unless that is stored already."""
    by_name = {validation.instance.name: validation for validation in validations}
    for job in (job for job in jobs if job.instance in by_name):
        validation = by_name[job.instance]
        if store.latest(key := _key(job.key, validation.test_key)):
            continue
        if (record := store.latest(job.key)) and feasible_cost(record) is not None:
            simulation = job._replace(key=key, problem_key=validation.test_key)
            is_of_instance = job.problem_key == validation.instance.key
            store.add(SIMULATION, simulation, _simulated(validation, record, is_of_instance))


def out_of_sample(design: Design, store: Store, runs: Iterable[PlannedRun]) -> list[OutOfSample]:
    """Return the stored simulations of each run and of its twin on the mean-value problem."""
    twins = {(run.instance, run.label, run.seed): run for run in design.mean_value_runs}
    found = []
    for run in runs:
        stochastic = _stored(design, store, run)
        mean_value = _stored(design, store, twins.get((run.instance, run.label, run.seed)))
        vss = mean_value.get("cost", math.nan) - stochastic.get("cost", math.nan)
        found.append(
            OutOfSample(
                risk=stochastic.get("risk_in_sample"),
                test_cost=stochastic.get("cost"),
                test_risk=stochastic.get("risk"),
                mean_value_cost=mean_value.get("cost"),
                mean_value_risk=mean_value.get("risk"),
                vss=vss if math.isfinite(vss) else None,
            )
        )
    return found


def simulation_notes(design: Design, store: Store) -> list[str]:
    """Say why any value out of sample is absent, other than for want of a plan."""
    return list(dict.fromkeys(_notes(design, store)))


def _notes(design: Design, store: Store) -> Iterator[str]:
    for name, test in design.tests.items():
        if test.note:
            yield f"{name} has no mean-value problem. {test.note}"
    for run in design.mean_value_runs:
        if error := (store.latest(run.key) or {}).get("error"):
            yield f"{run.label} failed on a mean-value problem: {error}"
    for run in (*design.runs, *design.mean_value_runs):
        if error := _stored(design, store, run).get("error"):
            yield f"A plan for {run.instance} cannot be simulated: {error}"


def _stored(design: Design, store: Store, run: PlannedRun | None) -> Record:
    if run is None or run.instance not in design.tests:
        return {}
    return store.latest(_key(run.key, design.tests[run.instance].key)) or {}


def _key(run_key: str, test_key: str) -> str:
    return fingerprint(SIMULATION, run_key, test_key)


def _simulated(validation: Validation, record: Record, is_of_instance: bool) -> Record:
    """A departure is part of the plan only if it is free; otherwise it follows the scenario."""
    problem, routes = validation.instance.problem, record["routes"]
    if not model_of(problem).rules.free_departure:
        routes = [route | {"departure": None} for route in routes]
    try:
        outcome = simulate(validation.test, routes)
        found: dict[str, Any] = {"status": "simulated", "cost": outcome.mean, "risk": outcome.risk}
        if is_of_instance:
            found["risk_in_sample"] = simulate(problem, routes).risk
    except VrpModelError as error:
        return failure(str(error))
    return found
