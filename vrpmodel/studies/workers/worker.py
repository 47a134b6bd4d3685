"""The program of a worker process. It reads jobs on standard input and answers on standard output.

The answer to a job is its record. Before that, the worker sends True whenever the run's clock
pauses, as it does for compilation, and False when it resumes.
"""

import ctypes
import json
import os
import pickle
import queue
import random
import signal
import subprocess
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, BinaryIO

import numpy as np

from vrpmodel.diagnosis.causes import plain_cause
from vrpmodel.errors import VrpModelError
from vrpmodel.front_door import pareto, solve
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.own import OwnSolver
from vrpmodel.solving.results.result import Result
from vrpmodel.solving.run import Progress
from vrpmodel.studies import watchdog
from vrpmodel.studies.fingerprints.run_inputs import inputs_of
from vrpmodel.studies.fingerprints.tracing import Tracer
from vrpmodel.studies.fronts.records import record_of
from vrpmodel.studies.jobs import Job, Record, failure, machine
from vrpmodel.studies.solvers.programs import ExternalProgram

PR_SET_PDEATHSIG = 1


def main() -> None:
    # A signal to the whole study must neither cut a run short nor look like a solver's crash.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: None)
    if sys.platform == "linux":  # die with the parent, even in code that never releases the GIL
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    requests, answers = _private_pipes()
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()

    def answer(message: bool | Record) -> None:
        answers.write(pickle.dumps(message))
        answers.flush()

    tracer = Tracer()
    while True:
        answer(attempt(jobs.get(), answer, tracer) | {"machine": machine()})


@cache
def _start_watchdog() -> "subprocess.Popen[bytes]":
    """Start the watchdog in a new session, so that it survives a kill of this process group."""
    command = [sys.executable, "-P", watchdog.__file__, str(os.getpid())]
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, stdout=quiet, stderr=quiet, start_new_session=True)


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Move the pipes off standard input and output, so that a solver cannot disturb them."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, answers


def _listen(requests: BinaryIO, jobs: queue.SimpleQueue[Job]) -> None:
    """Queue the incoming jobs, and exit when the pipe closes, as it does when the study ends."""
    with suppress(Exception):
        while True:
            jobs.put(pickle.load(requests))
    os._exit(0)


def attempt(job: Job, tell_pause: Callable[[bool], None], tracer: Tracer | None = None) -> Record:
    """Run a job. "is_dedicated" in its record says that the solver's files are now loaded here."""
    began = time.time_ns()
    try:
        problem = pickle.loads(job.problem)
        if tracer:
            tracer.collect(began)
            _start_watchdog()
        solver, options = pickle.loads(job.solver)
    except BaseException as error:
        return _failure_of(error)
    values = {**job.limits, **options, "seed": job.seed}
    files = solver.files(values) if isinstance(solver, ExternalProgram) else None
    record = _solved(job, problem, solver, options, tell_pause)
    tell_pause(True)
    if files is not None:
        record["inputs"] = inputs_of(files, began)
    elif tracer:
        record |= {"is_dedicated": tracer.collect(began), "inputs": tracer.inputs}
    return record


def _solved(
    job: Job,
    problem: Problem,
    solver: str | OwnSolver,
    options: dict[str, Any],
    tell_pause: Callable[[bool], None],
) -> Record:
    paused = True

    def listen(progress: Progress) -> None:
        nonlocal paused
        if progress.compiling != paused:
            tell_pause(paused := progress.compiling)

    try:
        plain_cause(model_of(problem))  # cached now, so that it is not in the solver's time
        # A solver that draws from the global generators is then as repeatable as any other.
        random.seed(job.seed)
        np.random.seed(job.seed % 2**32)  # noqa: NPY002
        with warnings.catch_warnings(record=True) as caught:
            arguments = {**job.limits, **options, "seed": job.seed, "threads": 1}
            arguments["progress"] = listen
            if job.objectives:
                record = record_of(pareto(problem, job.objectives, solver, **arguments))
            else:
                record = _with_history(solve(problem, solver, **arguments))
        record["warnings"] = [str(warning.message) for warning in caught]
        json.dumps(record)  # what cannot be stored fails this run, and not the study
    except BaseException as error:
        return _failure_of(error)
    return failure("The run was interrupted.") if record["interrupted"] else record


def _with_history(result: Result) -> Record:
    return result.to_dict() | {
        "history": [(p.seconds, p.iterations, p.cost) for p in result.history],
        "history_evaluations": result.history_evaluations,
    }


def _failure_of(error: BaseException) -> Record:
    if isinstance(error, VrpModelError):
        return failure(f"{type(error).__name__}: {error}", getattr(error, "output", None))
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"in {frame.name}, line {frame.lineno}"
    return failure(f"{type(error).__name__}: {error} ({place})", traceback.format_exc())


if __name__ == "__main__":
    main()
