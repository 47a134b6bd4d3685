"""A study's results in SQLite. Rows are only ever added, each in a transaction of its own."""

import json
import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from vrpmodel.errors import InputError
from vrpmodel.studies.jobs import Job, Record
from vrpmodel.version import __version__

FILE = "runs.sqlite"
LOCK = "runs.lock"
APPLICATION_ID = int.from_bytes(b"vrpm")
SCHEMA_VERSION = 2
SECONDS_TO_WAIT = 60  # for another program that is reading the file

SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    key TEXT NOT NULL,
    role TEXT NOT NULL,
    problem TEXT NOT NULL,
    instance TEXT NOT NULL,
    solver TEXT NOT NULL,
    settings TEXT NOT NULL,
    seed INTEGER NOT NULL,
    status TEXT NOT NULL,
    cost REAL,
    seconds REAL,
    finished TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP,
    result TEXT NOT NULL
);
CREATE INDEX runs_by_key ON runs (key);
CREATE INDEX runs_by_problem ON runs (role, problem);
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = 1;
COMMIT;
"""
FROM_VERSION_1 = """
BEGIN IMMEDIATE;
CREATE TABLE designs (
    id INTEGER PRIMARY KEY,
    added TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP,
    design TEXT NOT NULL
);
PRAGMA user_version = 2;
COMMIT;
"""


class StoredRun(NamedTuple):
    key: str
    problem: str
    instance: str
    solver: str
    settings: str
    seed: int
    record: Record


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def add(self, role: str, job: Job, record: Record) -> None:
        """`role` is "run", "reference" for an attempt at a proof, "mean-value" or "simulation"."""
        names = [_encodable(name) for name in (job.instance, job.label, job.settings)]
        summary = [record.get(column) for column in ("status", "cost", "seconds")]
        self._connection.execute(
            "INSERT INTO runs (key, role, problem, instance, solver, settings, seed, "
            "status, cost, seconds, result) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (job.key, role, job.problem_key, *names, job.seed, *summary, json.dumps(record)),
        )

    def latest(self, key: str) -> Record | None:
        """Return the latest record with this key. Only a failed run is ever stored again."""
        query = "SELECT result FROM runs WHERE key = ? ORDER BY id DESC LIMIT 1"
        row = self._connection.execute(query, (key,)).fetchone()
        return json.loads(row[0]) if row else None

    def rows(self) -> list[StoredRun]:
        """Return all runs in order, without those that computed a reference."""
        columns = ", ".join(StoredRun._fields[:-1])
        query = f"SELECT {columns}, result FROM runs WHERE role = 'run' ORDER BY id"
        return [
            StoredRun._make((*row, json.loads(text)))
            for *row, text in self._connection.execute(query)
        ]

    def add_design(self, design: dict[str, Any]) -> None:
        if json.loads(text := json.dumps(design)) != self.design():
            self._connection.execute("INSERT INTO designs (design) VALUES (?)", (text,))

    def design(self) -> dict[str, Any] | None:
        """Return the design of the latest study."""
        row = self._connection.execute("SELECT design FROM designs ORDER BY id DESC").fetchone()
        return json.loads(row[0]) if row else None

    def proofs(self, problem_key: str, version: str = __version__) -> list[Record]:
        """Return the reference runs of one version only, since another's proof may be faulty."""
        query = "SELECT result FROM runs WHERE role = 'reference' AND problem = ? ORDER BY id"
        records = (json.loads(row[0]) for row in self._connection.execute(query, (problem_key,)))
        return [record for record in records if version_of(record, version) == version]

    def other_versions(self, current: str) -> Counter[str]:
        """Count the runs that each other version of vrpmodel has stored."""
        rows = self._connection.execute("SELECT result FROM runs WHERE role = 'run'")
        versions = (version_of(json.loads(row[0]), current) for row in rows)
        return Counter(version for version in versions if version != current)


@contextmanager
def opened(folder: Path) -> Iterator[Store]:
    """Open the database in this folder, and lock it against other studies."""
    from filelock import FileLock, Timeout

    path = folder / FILE
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / LOCK).acquire(timeout=0)
    except Timeout:
        raise InputError(
            f'Another study is running in {folder}. Wait for it, or name another "out".'
        ) from None
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made or used: {error.strerror}.") from None
    try:
        with lock, closing(_connect(path)) as connection:
            _require_schema(connection, path)
            yield Store(connection)
    except sqlite3.Error as error:
        raise InputError(
            f"{path} cannot be used: {error}. What it holds is left as it is. "
            'Mend the cause, or name another folder as "out".'
        ) from None


def _connect(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(path.absolute(), timeout=SECONDS_TO_WAIT, isolation_level=None)


def _require_schema(connection: sqlite3.Connection, path: Path) -> None:
    application, version, tables = (
        connection.execute(query).fetchone()[0]
        for query in (
            "PRAGMA application_id",
            "PRAGMA user_version",
            "SELECT count(*) FROM sqlite_master",
        )
    )
    if (application, version, tables) == (0, 0, 0):
        connection.executescript(SCHEMA + FROM_VERSION_1)
    elif application != APPLICATION_ID:
        raise InputError(f'{path} is not the store of a study. Name another folder as "out".')
    elif version == 1:
        connection.executescript(FROM_VERSION_1)
    elif version != SCHEMA_VERSION:
        raise InputError(
            f"{path} has schema version {version}, and this vrpmodel reads up to version "
            f'{SCHEMA_VERSION}. Upgrade vrpmodel, or name another folder as "out".'
        )


def version_of(record: Record, default: str = __version__) -> str:
    """Return the version that made a run, or `default` if the run crashed before recording it."""
    return str(record.get("machine", {}).get("versions", {}).get("vrpmodel", default))


def _encodable(name: str) -> str:
    """A file's name need not be valid Unicode."""
    return name.encode(errors="backslashreplace").decode()
