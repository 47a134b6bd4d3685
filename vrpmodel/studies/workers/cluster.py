"""Running jobs on a Dask cluster, whose threads hand them to worker processes as local ones do."""

import platform
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from vrpmodel.errors import InputError
from vrpmodel.studies.jobs import Job, Record, failure
from vrpmodel.studies.workers.pool import WorkerPool
from vrpmodel.version import __version__

SECONDS_TO_CONNECT = 15
MIN_IN_FLIGHT = 32

_pools: dict[str, WorkerPool] = {}  # on a Dask worker, one for each study


class DaskExecutor:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                'A scheduler needs Dask. Install vrpmodel with its extra "dask".'
            ) from None
        try:
            self._client = Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
        self._token = uuid.uuid4().hex

    def results(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Record]]:
        """Yield the results as they finish. Dask gives a lost worker's jobs to another."""
        from distributed import KilledWorker, as_completed

        client, waiting = self._client, iter(jobs)
        sent: dict[str, Job] = {}
        finished = as_completed(loop=client.loop)
        while True:
            # Each job carries its problem, so the scheduler gets only as many as keep it busy.
            room = max(MIN_IN_FLIGHT, 3 * sum(client.nthreads().values())) - len(sent)
            for job in islice(waiting, max(room, 0)):
                key = f"run-{self._token}-{job.key}"
                future = client.submit(_attempt, self._token, _release(), job, key=key)
                sent[future.key] = job
                finished.add(future)
            if not sent:
                return
            future = next(finished)
            try:
                record = future.result()
            except KilledWorker:
                record = failure("Each Dask worker that was given this run was lost.")
            except InputError:
                raise
            except Exception as error:
                raise InputError(
                    f"The cluster failed: {error!r}. The finished runs are kept, "
                    "and the same command goes on from them."
                ) from error
            yield sent.pop(future.key), record

    def close(self) -> None:
        with suppress(Exception):  # the cluster may be gone
            if self._client.status == "running":
                self._client.run(_cancel, self._token, on_error="ignore")
        self._client.close()


def _release() -> str:
    """Both sides must agree on this, since code is sent as bytecode and keys hold the release."""
    return f"vrpmodel {__version__} on Python {'.'.join(platform.python_version_tuple()[:2])}"


def _attempt(token: str, release: str, job: Job) -> Record:
    if release != _release():
        raise InputError(f"A Dask worker has {_release()}, and this is {release}. Make them agree.")
    return _pools.setdefault(token, WorkerPool()).attempt(job)


def _cancel(token: str) -> None:
    _pools.setdefault(token, WorkerPool()).cancel()
