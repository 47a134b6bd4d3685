"""Running the jobs that the store has no result for."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Protocol

from vrpmodel.studies.entrants import Entrant
from vrpmodel.studies.fingerprints import fingerprint
from vrpmodel.studies.instances import Instance
from vrpmodel.studies.jobs import Job, Record
from vrpmodel.studies.programs import Program
from vrpmodel.studies.reference import Reference
from vrpmodel.studies.store import Store

SECONDS_TO_STOP = 10.0  # a program, which is stopped from within its run so that its output is kept
TITLES = {"reference": "Proving references", "run": "Running"}


class Pool(Protocol):
    def results(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Record]]: ...

    def close(self) -> None: ...


def job_of(role: str, instance: Instance, entrant: Entrant, seed: int, goal: Reference) -> Job:
    limits, (solver_key, parcel) = dict(entrant.terms.limits), entrant.sealed
    if entrant.terms.target and goal.value is not None:
        limits["target"] = goal.value + goal.tolerance
    return Job(
        key=fingerprint(role, instance.key, solver_key, sorted(limits.items()), seed),
        instance=instance.name,
        label=entrant.label,
        seed=seed,
        problem_key=instance.key,
        problem=instance.parcel,
        solver=parcel,
        limits=limits,
        patience=entrant.terms.patience + SECONDS_TO_STOP * isinstance(entrant.solver, Program),
        settings=str(entrant),
    )


class Runner:
    """The pool opens only when there is work, so a finished study needs no cluster."""

    def __init__(self, store: Store, open_pool: Callable[[], Pool], retry: bool) -> None:
        self._store, self._open_pool, self._retry = store, open_pool, retry
        self._pool: Pool | None = None

    def complete(
        self, role: str, jobs: Sequence[Job], is_shown: bool = True
    ) -> tuple[Mapping[str, Record], int]:
        """Each job's record by its key, and how many of them are new."""
        from vrpmodel.studies.progress import bar

        distinct = {job.key: job for job in jobs}
        stored = {key: record for key in distinct if (record := self._store.latest(key))}
        records = {k: r for k, r in stored.items() if not (self._retry and r["status"] == "failed")}
        if missing := [job for key, job in distinct.items() if key not in records]:
            self._pool = self._pool or self._open_pool()
            with bar(TITLES[role], len(distinct), len(records), is_shown) as advance:
                for job, record in self._pool.results(missing):
                    self._store.add(role, job, record)
                    records[job.key] = record
                    advance(record)
        return records, len(missing)

    def close(self) -> None:
        if self._pool:
            self._pool.close()
