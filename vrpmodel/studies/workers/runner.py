"""Running the jobs that the store has no result for."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Protocol

from vrpmodel.studies.fingerprints.hashing import fingerprint
from vrpmodel.studies.fingerprints.run_inputs import StudyFiles
from vrpmodel.studies.instances.loading import Instance
from vrpmodel.studies.jobs import Job, Record
from vrpmodel.studies.references.reference import Reference
from vrpmodel.studies.solvers.configurations import Entrant
from vrpmodel.studies.solvers.programs import Program
from vrpmodel.studies.storage.store import Store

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
        code=entrant.code,
    )


class Runner:
    """The pool opens only when there is work, so a finished study needs no cluster."""

    def __init__(
        self, store: Store, open_pool: Callable[[], Pool], retry: bool, folder: Path
    ) -> None:
        self._store, self._open_pool, self._retry = store, open_pool, retry
        self._pool: Pool | None = None
        self._folder = folder

    def up_to_date(self, jobs: Sequence[Job]) -> list[Job]:
        """The jobs, with a new key for each whose stored run no longer stands for it."""
        files, histories = StudyFiles(self._folder), [self._history(job.key) for job in jobs]
        # A file that changed during one run, but not during others, was edited and is no output.
        read = {
            (job.label, name)
            for job, (_, records) in zip(jobs, histories, strict=True)
            for record in records[-1:]
            for name, digest in record.get("inputs", {}).items()
            if digest
        }

        def is_valid(job: Job, record: Record) -> bool:
            inputs = record.get("inputs", {})
            return not (
                files.have_changed(inputs)
                or any(not digest and (job.label, name) in read for name, digest in inputs.items())
                or job.patience > record.get("timed_out_after", job.patience)
            )

        renewed = []
        for job, (keys, records) in zip(jobs, histories, strict=True):
            valid = (k for k, record in zip(keys, records, strict=False) if is_valid(job, record))
            renewed.append(job._replace(key=next(valid, keys[-1])))
        return renewed

    def _history(self, key: str) -> tuple[list[str], list[Record]]:
        """A job's keys in turn, and their records. The last key has none yet."""
        keys, records = [key], []
        while record := self._store.latest(keys[-1]):
            keys.append(fingerprint(keys[-1], "again"))
            records.append(record)
        return keys, records

    def complete(
        self, role: str, jobs: Sequence[Job], is_shown: bool = True
    ) -> tuple[Mapping[str, Record], int]:
        """Each job's record by its key, and how many of them are new."""
        from vrpmodel.studies.workers.progress import bar

        distinct = {job.key: job for job in jobs}
        stored = {key: record for key in distinct if (record := self._store.latest(key))}
        records = {k: r for k, r in stored.items() if not (self._retry and r["status"] == "failed")}
        if missing := [job for key, job in distinct.items() if key not in records]:
            self._pool = self._pool or self._open_pool()
            with bar(TITLES[role], len(distinct), len(records), is_shown) as advance:
                for job, record in self._pool.results(missing):
                    if inputs := record.pop("inputs", None):
                        record["inputs"] = StudyFiles(self._folder).named(inputs)
                    if 'after the "timeout"' in record.get("error", ""):
                        record["timed_out_after"] = job.patience
                    self._store.add(role, job, record)
                    records[job.key] = record
                    advance(record)
        return records, len(missing)

    def close(self) -> None:
        if self._pool:
            self._pool.close()
