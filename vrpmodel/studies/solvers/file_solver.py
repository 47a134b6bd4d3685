"""A solver that is named as "file.py:function"."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from vrpmodel.files.local_imports import imports_beside, paths_added_beside
from vrpmodel.model.model import Model
from vrpmodel.solving.own import OwnSolver, solver
from vrpmodel.solving.run import Outcome, Run
from vrpmodel.studies.settings import file_of, named_function


class FileSolver(OwnSolver):
    """While this solver runs, its imports look beside its file first."""

    def __init__(self, found: OwnSolver, file: str, home: Path) -> None:
        super().__init__(found.function)
        self._file, self._paths = file, paths_added_beside(file)
        # The same code in another folder imports other modules.
        self.identity = found.function, os.path.relpath(os.path.dirname(file), home)

    def __call__(self, model: Model, run: Run, /, **options: Any) -> Outcome:
        with ExitStack() as stack:
            with run.compiling():
                stack.enter_context(imports_beside(self._file, self._paths))
            outcome = super().__call__(model, run, **options)
            with run.compiling():
                stack.close()
        return outcome


def solver_in_file(spelling: str, folder: Path) -> FileSolver:
    found = solver(named_function(spelling, folder))
    return FileSolver(found, str(file_of(spelling, folder)), folder)
