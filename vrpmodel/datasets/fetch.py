"""Filling the data folder with a set."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import NamedTuple

from vrpmodel.datasets.catalogue import DataSet
from vrpmodel.datasets.download import download, matches, require_web_address
from vrpmodel.datasets.values import add_values
from vrpmodel.errors import InputError
from vrpmodel.files.atomic import write_atomically


class Fetched(NamedTuple):
    new: int
    present: int
    set_aside: list[Path]  # files that had the right name and other contents


def fetch(
    data_set: DataSet,
    data: Path,
    base_url: str,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Fetched:
    """Download a set into a hidden folder first, so that no study runs on half of it."""
    require_web_address(base_url)
    folder, waiting = data / data_set.folder, data / f".{data_set.name}.part"
    checksums, set_aside = data_set.checksums(), []
    with _writing(data):
        missing = [file for file in checksums if not _holds(folder / file, checksums[file])]
        for done, file in enumerate(missing):
            progress(done, len(missing))
            if not _holds(waiting / file, checksums[file]):
                waiting.mkdir(parents=True, exist_ok=True)
                content = download(data_set.address(file, base_url), checksums[file])
                write_atomically(waiting / file, content)
        for file in missing:
            folder.mkdir(parents=True, exist_ok=True)
            if (folder / file).exists():
                set_aside.append(_set_aside(folder / file))
            (waiting / file).replace(folder / file)
        shutil.rmtree(waiting, ignore_errors=True)
    progress(len(missing), len(missing))
    add_values(data_set, data)
    return Fetched(len(missing), len(checksums) - len(missing), set_aside)


def _holds(path: Path, checksum: str) -> bool:
    return path.is_file() and matches(path.read_bytes(), checksum)


def _set_aside(path: Path) -> Path:
    """Rename a file that differs from the published one, since the user may have edited it."""
    names = (path.with_name(f"{path.name}.changed-{number}") for number in count(1))
    return path.rename(next(name for name in names if not name.exists()))


@contextmanager
def _writing(data: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{error.filename or data} cannot be written: {error.strerror}. "
            "Choose another folder with --data."
        ) from None
