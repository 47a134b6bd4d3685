"""The files that a run depended on. A stored run is used only while they are as they were."""

import hashlib
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

from vrpmodel.studies.fingerprints.libraries import location_of

# A digest by path, or None for a file that was written during the run and so may be an output.
Inputs = dict[str, str | None]

CODE_SUFFIXES = {".py", ".so", ".pyd", ".dll", ".dylib", ".jar", ".class", ".sh", ".js", ".jl"}
SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/")
SKIPPED_FOLDERS = (".", "__pycache__", "site-packages")
MODULE = "import "  # marks the name of a module that is found through `sys.path`


def inputs_of(paths: Iterable[Path], began_ns: int) -> Inputs:
    """Return the digests of the files and packages used by a run that began at this time."""
    inputs: Inputs = {}
    for path in paths:
        if str(path).startswith(SYSTEM_FOLDERS):
            continue
        with suppress(OSError):
            if not any(began_ns <= f.stat().st_mtime_ns <= time.time_ns() for f in files_in(path)):
                inputs[str(path)] = digest(path)
            elif path.is_dir() or path.suffix in CODE_SUFFIXES:
                inputs[str(path)] = "edited during the run"
            else:
                inputs[str(path)] = None
    return inputs


def files_in(path: Path) -> Iterator[Path]:
    """Yield a file itself, or a folder's files in order, without caches, libraries or dotfiles."""
    if os.path.isfile(path):
        yield path
    for folder, inner, names in os.walk(path):
        inner[:] = sorted(name for name in inner if not name.startswith(SKIPPED_FOLDERS))
        files = (Path(folder, name) for name in sorted(names) if not name.startswith("."))
        yield from filter(os.path.isfile, files)


def digest(path: Path | None) -> str | None:
    """Hash the content of a file or a folder, or return None if it cannot be read."""
    with suppress(OSError, ValueError):
        if path and path.is_dir():
            listing = [(str(file.relative_to(path)), digest(file)) for file in files_in(path)]
            return hashlib.sha256(ascii(listing).encode()).hexdigest()
        if path and path.is_file():
            status = path.stat()
            return _file_digest(path, (status.st_mtime_ns, status.st_ctime_ns, status.st_size))
    return None


@cache
def _file_digest(path: Path, version: tuple[int, ...]) -> str:
    """A large file is read once for each version of it, and not once for each run."""
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


class StudyFiles:
    """Names a run's inputs so that a study's folder can move, and compares them with the disk."""

    def __init__(self, folder: Path) -> None:
        self._folder = Path(os.path.abspath(folder))
        self._digest = cache(lambda name: digest(self._path(name)))

    def named(self, inputs: Mapping[str, str | None]) -> Inputs:
        """Temporary files, and those that only a cluster's machine has, are left out."""
        return {self._name(Path(p)): value for p, value in inputs.items() if os.path.exists(p)}

    def have_changed(self, inputs: Mapping[str, str | None]) -> bool:
        return any(value and self._digest(name) != value for name, value in inputs.items())

    def _name(self, path: Path) -> str:
        module = path.name.partition(".")[0]
        if path.parent != self._folder and module.isidentifier() and location_of(module) == path:
            return MODULE + module
        if path.parts[:2] == self._folder.parts[:2]:
            return os.path.join(".", os.path.relpath(path, self._folder))
        return str(path)

    def _path(self, name: str) -> Path | None:
        if name.startswith(MODULE):
            return location_of(name.removeprefix(MODULE))
        return Path(os.path.abspath(self._folder / name))
