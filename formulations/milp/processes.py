"""Finding and stopping the processes that PuLP starts for a solver, since it keeps no handle."""

import os
import signal
from contextlib import suppress
from typing import Any

import psutil
import pulp

KILL_SECONDS = 2.0  # to wait for a killed process to be gone


class Programs:
    """The child processes that one solve starts from now on, with its files in `folder`."""

    def __init__(self, solver: Any, folder: str) -> None:
        self._older = set(psutil.Process().children())
        # Most name the model's file in their command, which tells them from those of other solves.
        self._mark = folder
        if isinstance(solver, pulp.LpSolver_CMD) and (solver.keepFiles or "CPLEX" in solver.name):
            self._mark = str(solver.path)
        self.were_interrupted = False

    def interrupt(self) -> None:
        """Send the processes one Ctrl-C signal, on which most write their best solution."""
        if os.name == "posix" and not self.were_interrupted:
            for process in self._running():
                self.were_interrupted = True
                with suppress(psutil.Error):
                    process.send_signal(signal.SIGINT)

    def kill(self) -> None:
        running = self._running()
        for process in running:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(running, timeout=KILL_SECONDS)

    def _running(self) -> list[Any]:
        """Return the processes and their descendants, since a shell may have started the solver."""
        found = []
        for child in set(psutil.Process().children()) - self._older:
            with suppress(psutil.Error):
                if any(self._mark in word for word in child.cmdline()):
                    found += [child, *child.children(recursive=True)]
        return found
