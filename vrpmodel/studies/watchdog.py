"""A process that watches a worker, and kills what the worker started once the worker has died.

A worker that gets SIGKILL cannot do so itself. This file is run as a script, with the worker's id.
"""

import os
import sys
import time
from contextlib import suppress

import psutil

POLL_SECONDS = 0.5


def main(pid: int) -> None:
    started: set[psutil.Process] = set()
    with suppress(psutil.Error):
        worker = psutil.Process(pid)
        while worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE:
            started = {*filter(psutil.Process.is_running, started), *worker.children(True)}
            time.sleep(POLL_SECONDS)
    # The worker leads a session, which also holds those that began since the last look.
    if sys.platform != "win32":
        for process in psutil.process_iter():
            with suppress(OSError):
                if os.getsid(process.pid) == pid:
                    started.add(process)
    for process in started - {psutil.Process()}:
        if process.is_running():
            kill_tree(process.pid)


def kill_tree(pid: int) -> None:
    """End a process and all its descendants."""
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        for process in [parent, *parent.children(recursive=True)]:
            with suppress(psutil.Error):
                process.kill()


if __name__ == "__main__":
    main(int(sys.argv[1]))
