"""Running the jobs that the store has no result for."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Protocol

from vrpmodel.studies.fingerprints.hashing import fingerprint
from vrpmodel.studies.fingerprints.run_inputs import StudyFiles
from vrpmodel.studies.instances.loading import Instance
from vrpmodel.studies.jobs import Job, Record
from vrpmodel.studies.references.reference import Reference
from vrpmodel.studies.solvers.configurations import SolverConfig
from vrpmodel.studies.solvers.programs import ExternalProgram
from vrpmodel.studies.storage.store import Store

# A worker stops an external program itself, to keep its error output. This gives it time to do so.
SECONDS_TO_STOP = 10.0
TITLES = {"reference": "Proving references", "run": "Running", "mean-value": "Mean-value problems"}


class Executor(Protocol):
    def results(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Record]]: ...

    def close(self) -> None: ...


def job_of(role: str, instance: Instance, config: SolverConfig, seed: int, goal: Reference) -> Job:
    limits, (solver_key, pickled) = dict(config.criteria.limits), config.key_and_pickle
    if config.criteria.target and goal.value is not None:
        limits["target"] = goal.value + goal.tolerance
    kill_after = config.criteria.kill_after
    if isinstance(config.solver, ExternalProgram):
        kill_after += SECONDS_TO_STOP
    return Job(
        key=fingerprint(role, instance.key, solver_key, sorted(limits.items()), seed),
        instance=instance.name,
        label=config.label,
        seed=seed,
        problem_key=instance.key,
        problem=instance.pickled,
        solver=pickled,
        limits=limits,
        kill_after=kill_after,
        settings=str(config),
        code=config.code,
        objectives=instance.objectives,
    )


class Runner:
    """Runs jobs and stores their records. A finished study starts no pool and needs no cluster."""

    def __init__(
        self, store: Store, open_executor: Callable[[], Executor], retry: bool, folder: Path
    ) -> None:
        self._store, self._open_executor, self._retry = store, open_executor, retry
        self._executor: Executor | None = None
        self._folder = folder

    def up_to_date(self, jobs: Sequence[Job]) -> list[Job]:
        """Return the jobs, with a new key for each whose stored run is out of date."""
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
                or job.kill_after > record.get("timed_out_after", job.kill_after)
            )

        renewed = []
        for job, (keys, records) in zip(jobs, histories, strict=True):
            valid = (k for k, record in zip(keys, records, strict=False) if is_valid(job, record))
            renewed.append(job._replace(key=next(valid, keys[-1])))
        return renewed

    def _history(self, key: str) -> tuple[list[str], list[Record]]:
        """Return a job's successive keys, and their records. The last key has no record yet."""
        keys, records = [key], []
        while record := self._store.latest(keys[-1]):
            keys.append(fingerprint(keys[-1], "again"))
            records.append(record)
        return keys, records

    def complete(
        self, role: str, jobs: Sequence[Job], is_shown: bool = True
    ) -> tuple[Mapping[str, Record], int]:
        """Run the jobs that are not stored. Return all records by key, and how many are new."""
        from vrpmodel.studies.workers.progress import bar

        distinct = {job.key: job for job in jobs}
        stored = {key: record for key in distinct if (record := self._store.latest(key))}
        records = {k: r for k, r in stored.items() if not (self._retry and r["status"] == "failed")}
        if missing := [job for key, job in distinct.items() if key not in records]:
            self._executor = self._executor or self._open_executor()
            with bar(TITLES[role], len(distinct), len(records), is_shown) as advance:
                for job, record in self._executor.results(missing):
                    if inputs := record.pop("inputs", None):
                        record["inputs"] = StudyFiles(self._folder).named(inputs)
                    if 'after the "timeout"' in record.get("error", ""):
                        record["timed_out_after"] = job.kill_after
                    self._store.add(role, job, record)
                    records[job.key] = record
                    advance(record)
        return records, len(missing)

    def close(self) -> None:
        if self._executor:
            self._executor.close()
