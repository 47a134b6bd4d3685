"""The data folder: a folder for each set, and `values.csv` beside them."""

import shlex
from pathlib import Path

from vrpmodel.cache import cache_folder
from vrpmodel.datasets.catalogue import SETS, set_called
from vrpmodel.errors import InputError
from vrpmodel.files.places import PathLike, as_path

__all__ = ["SETS", "data_folder", "require_set"]


def data_folder(given: PathLike | None = None) -> Path:
    """Return the folder given, or else the one in the user's cache. It may not exist yet."""
    return cache_folder() / "data" if given is None else as_path(given)


def require_set(name: str, data: PathLike | None = None) -> Path:
    """Return the folder of one of `SETS`, or raise an error that says how to download it."""
    data_set, root = set_called(name), data_folder(data)
    folder = root / data_set.folder
    if not any((folder / file).is_file() for file in data_set.checksums()):
        where = "" if root == data_folder() else f" --data {shlex.quote(str(root))}"
        raise InputError(
            f"{folder} does not hold the {data_set.name} instances. "
            f"Download them with: vrpmodel fetch {data_set.name}{where}"
        )
    return folder
