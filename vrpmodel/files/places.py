"""Checking paths, and adding the location in a file to an error message."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vrpmodel.errors import InputError, VrpModelError, brief

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise InputError(f"Expected the path of a file, not {brief(path)}.")
    return Path(os.path.expanduser(path))


@contextmanager
def at(place: object) -> Iterator[None]:
    """Prefix a location to an error raised in this block. They nest: `a.json, fleet[0]: ...`."""
    try:
        yield
    except VrpModelError as error:
        separator = ", " if getattr(error, "is_placed", False) else ": "
        error.args = (f"{place}{separator}{error}",)
        vars(error)["is_placed"] = True
        raise
