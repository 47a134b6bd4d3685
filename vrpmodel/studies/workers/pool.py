"""Runs in processes of their own, so that a crash or a hang costs one run and no more."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress

from vrpmodel.solving.cores import usable_cores
from vrpmodel.studies.jobs import Job, Record, failure

MAX_SECONDS_TO_COMPILE = 3600.0
THREAD_COUNTS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")


class DismissedError(Exception):
    """The study stopped a run, which therefore has no result, not even a failure."""


class Worker:
    """A process that takes one job after another. It dies with the thread that made it."""

    def __init__(self) -> None:
        environment = {
            **os.environ,
            **{f"{library}_NUM_THREADS": "1" for library in THREAD_COUNTS},
            "PYTHONHASHSEED": "0",  # the order of a set of text is then the same in all workers
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        }
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", "vrpmodel.studies.workers.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,  # out of reach of the terminal's Ctrl-C
        )
        self.dedicated_to: str | None = None  # the solver whose modules and files it has loaded
        self._answers: queue.SimpleQueue[bool | Record | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def attempt(self, job: Job) -> Record:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # a process that has died is noticed below
            self._process.stdin.write(pickle.dumps(job))
            self._process.stdin.flush()
        left, paused = {True: MAX_SECONDS_TO_COMPILE, False: job.patience}, True
        while True:
            began = time.monotonic()
            try:
                wait = min(max(left[paused], 0), threading.TIMEOUT_MAX)
                answer = self._answers.get(timeout=wait)
            except queue.Empty:
                self.kill()
                limit = "an hour of compiling" if paused else f'the "timeout" of {job.patience:g} s'
                return failure(f"The run was stopped after {limit}.")
            if answer is None:
                return failure(f"The process died {self._cause_of_death()}.")
            if isinstance(answer, dict):
                if answer.pop("is_dedicated", False):
                    self.dedicated_to = job.code
                return answer
            left[paused] -= time.monotonic() - began
            paused = answer

    def kill(self) -> None:
        """With any processes that a solver has started."""
        if sys.platform != "win32" and self._process.returncode is None:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as answers, suppress(Exception):
            while True:
                self._answers.put(pickle.load(answers))
        self._answers.put(None)

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=5)
        self.kill()
        code = self._process.returncode
        return f"of signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"with code {code}"


class Crew:
    """A worker for each thread that asks, replaced when it dies or holds another solver's code."""

    def __init__(self) -> None:
        self._workers: dict[threading.Thread, Worker] = {}
        self._lock = threading.Lock()
        self._is_dismissed = False

    def attempt(self, job: Job) -> Record:
        thread = threading.current_thread()
        with self._lock:
            if self._is_dismissed:
                raise DismissedError
            if thread in self._workers and self._workers[thread].dedicated_to not in (
                None,
                job.code,
            ):
                self._workers[thread].kill()
            if thread not in self._workers or not self._workers[thread].is_alive:
                self._workers[thread] = Worker()
            worker = self._workers[thread]
        record = worker.attempt(job)
        if self._is_dismissed and record["status"] == "failed":
            raise DismissedError
        return record

    def dismiss(self) -> None:
        with self._lock:
            self._is_dismissed = True
        for worker in self._workers.values():
            worker.kill()


class LocalPool:
    def __init__(self, size: int) -> None:
        self._crew, self._threads = Crew(), ThreadPoolExecutor(size)

    def results(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Record]]:
        """In the order in which they finish."""
        futures = {self._threads.submit(self._crew.attempt, job): job for job in jobs}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()

    def close(self) -> None:
        self._crew.dismiss()
        self._threads.shutdown(cancel_futures=True)


def cores() -> int:
    """Those that this process may use. Two runs on the two threads of a core slow each other."""
    import psutil

    return min(usable_cores(), psutil.cpu_count(logical=False) or usable_cores())
