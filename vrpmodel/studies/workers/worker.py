"""The program of a worker process. It reads jobs on standard input and answers on standard output.

An answer is a record. Before it, True and False say that the clock has stopped or runs again.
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
from vrpmodel.front_door import solve
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.own import OwnSolver
from vrpmodel.solving.run import Progress
from vrpmodel.studies.fingerprints.run_inputs import inputs_of
from vrpmodel.studies.fingerprints.tracing import Tracer
from vrpmodel.studies.jobs import Job, Record, failure, machine
from vrpmodel.studies.solvers.programs import Program
from vrpmodel.studies.workers import watchdog

PR_SET_PDEATHSIG = 1


def main() -> None:
    # What stops a whole job must neither cut a run short nor look like a solver's crash.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: None)
    if sys.platform == "linux":  # this ends even code that never lets another thread run
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    questions, answers = _private_pipes()
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(questions, jobs), daemon=True).start()

    def answer(message: bool | Record) -> None:
        answers.write(pickle.dumps(message))
        answers.flush()

    tracer = Tracer()
    while True:
        answer(attempt(jobs.get(), answer, tracer) | {"machine": machine()})


@cache
def _start_watchdog() -> "subprocess.Popen[bytes]":
    """It has its own session, so that it survives whatever ends this process's group."""
    command = [sys.executable, "-P", watchdog.__file__, str(os.getpid())]
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, stdout=quiet, stderr=quiet, start_new_session=True)


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """What a solver prints then goes to standard error, and it has nothing to read."""
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return questions, answers


def _listen(questions: BinaryIO, jobs: queue.SimpleQueue[Job]) -> None:
    """The pipe closes when the study ends, however it ends."""
    with suppress(Exception):
        while True:
            jobs.put(pickle.load(questions))
    os._exit(0)


def attempt(job: Job, tell_pause: Callable[[bool], None], tracer: Tracer | None = None) -> Record:
    """The run's record. "is_dedicated" says that this process now holds the solver's own files."""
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
    files = solver.files(values) if isinstance(solver, Program) else None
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
        plain_cause(model_of(problem))  # every solve asks, and it is no part of a solver's time
        # A solver that draws from the global generators is then as repeatable as any other.
        random.seed(job.seed)
        np.random.seed(job.seed % 2**32)  # noqa: NPY002
        with warnings.catch_warnings(record=True) as caught:
            arguments = {**job.limits, **options, "seed": job.seed, "threads": 1}
            result = solve(problem, solver, progress=listen, **arguments)
        record = result.to_dict() | {
            "history": [(p.seconds, p.iterations, p.cost) for p in result.history],
            "history_evaluations": result.history_evaluations,
            "warnings": [str(warning.message) for warning in caught],
        }
        json.dumps(record)  # what cannot be stored fails this run, and not the study
    except BaseException as error:
        return _failure_of(error)
    return failure("The run was interrupted.") if result.interrupted else record


def _failure_of(error: BaseException) -> Record:
    if isinstance(error, VrpModelError):
        return failure(f"{type(error).__name__}: {error}", getattr(error, "output", None))
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"in {frame.name}, line {frame.lineno}"
    return failure(f"{type(error).__name__}: {error} ({place})", traceback.format_exc())


if __name__ == "__main__":
    main()
