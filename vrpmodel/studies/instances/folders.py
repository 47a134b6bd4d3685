"""Where a study's files are: beside the study, or else in the data folder."""

import glob
import re
from pathlib import Path
from typing import NamedTuple

from vrpmodel.errors import InputError, brief
from vrpmodel.files.places import PathLike, as_path


class Folders(NamedTuple):
    study: Path
    data: Path

    def matching(self, pattern: PathLike) -> list[Path]:
        """Return the files that a path or a glob names, in natural order: R2 before R10."""
        path = as_path(pattern)
        for folder in self:
            if (folder / path).is_file():
                return [folder / path]
            names = glob.glob(str(path), root_dir=folder, recursive=True)
            if files := [folder / name for name in names if (folder / name).is_file()]:
                return sorted(files, key=_natural_order)
        if path.is_absolute():
            raise InputError(f"No file matches {path}.")
        state = "" if self.data.is_dir() else ", which does not exist"
        raise InputError(
            f"No file matches {brief(str(pattern))} in {self.study.absolute()}, or in the data "
            f'folder {self.data}{state}. "vrpmodel fetch SET" fills that folder with the standard '
            'instances; "data" or --data names another.'
        )


def _natural_order(path: Path) -> list[str | int]:
    pieces = re.split(r"(\d+)", path.as_posix(), flags=re.ASCII)
    return [int(piece) if k % 2 else piece for k, piece in enumerate(pieces)]
