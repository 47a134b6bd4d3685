"""What the user's code imports, reads, loads and starts while it runs in a worker process."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

from vrpmodel.files.local_imports import INSTALL_FOLDERS
from vrpmodel.studies.fingerprints.command_files import files_of_command
from vrpmodel.studies.fingerprints.libraries import is_library
from vrpmodel.studies.fingerprints.run_inputs import Inputs, inputs_of
from vrpmodel.studies.fingerprints.user_code import STANDARD_LIBRARY

EVENTS = {"open", "ctypes.dlopen", "subprocess.Popen", "os.system"}
CALLERS_OF_SOLVERS = ("vrpmodel.solving.own", "vrpmodel.solving.registry")


class Tracer:
    """Collects inputs over the life of a process, since code may keep what an earlier run read."""

    def __init__(self) -> None:
        self.inputs: Inputs = {}
        self._modules = set(sys.modules)
        self._read: set[Path] = set()
        self._written: set[Path] = set()
        self._commands: set[tuple[tuple[str, ...], Path]] = set()
        sys.addaudithook(self._on_audit_event)

    def collect(self, began_ns: int) -> bool:
        """Add what was used since the last call to `inputs`, and tell whether anything is new."""
        paths = {*self._new_modules(), *filter(_is_users_file, self._read)}
        for words, folder in self._commands:
            paths |= files_of_command([shutil.which(words[0]) or words[0], *words[1:]], folder)
        self._commands.clear()
        self._read.clear()
        new = [path for path in paths - self._written if str(path) not in self.inputs]
        self.inputs |= inputs_of(new, began_ns)
        return bool(new)

    def _new_modules(self) -> Iterator[Path]:
        names, self._modules = sys.modules.keys() - self._modules, set(sys.modules)
        for name in names:
            module, top = sys.modules[name], name.partition(".")[0]
            file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
            if not isinstance(file, str) or top.startswith("vrpmodel"):
                continue
            if _is_users_file(path := Path(os.path.abspath(file))):
                yield path
            for parent in (path, *path.parents):
                package = parent.name.partition(".")[0]
                if parent.parent.name in INSTALL_FOLDERS and not is_library(package):
                    yield parent

    def _on_audit_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in EVENTS or not _is_for_a_solver(sys._getframe(1)):
            return
        with suppress(TypeError):  # a file descriptor has no path
            if event == "subprocess.Popen":
                _, words, folder, _ = arguments
                words = [words] if isinstance(words, str) else words
                self._commands.add((tuple(map(os.fsdecode, words)), _absolute(folder or ".")))
            elif event == "os.system":
                self._commands.add(((os.fsdecode(arguments[0]),), Path.cwd()))
            elif event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR):
                self._written.add(_absolute(arguments[0]))
            else:
                self._read.add(_absolute(arguments[0]))


def _is_for_a_solver(frame: FrameType | None) -> bool:
    """Tell whether the caller is a solver's code, and not an import, a compiler or vrpmodel."""
    is_users = False
    while frame:
        name = str(frame.f_globals.get("__name__"))
        top = name.partition(".")[0]
        if top in ("importlib", "_frozen_importlib", "numba", "linecache"):
            return False
        if top == "vrpmodel" and not name.startswith("vrpmodel.files"):
            return is_users and name in CALLERS_OF_SOLVERS
        is_users, frame = top != "vrpmodel", frame.f_back
    return False


def _is_users_file(path: Path) -> bool:
    is_installed = str(path).startswith(STANDARD_LIBRARY) or INSTALL_FOLDERS & set(path.parts)
    return not is_installed and os.path.isfile(path)


def _absolute(path: Any) -> Path:
    return Path(os.path.abspath(os.fsdecode(path)))
