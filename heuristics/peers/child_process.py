"""A peer runs in a child process if nothing else can stop it before its own limit."""

import os
import pickle
import subprocess
import sys
from functools import partial
from typing import Any

from vrpmodel.errors import UnsupportedError
from vrpmodel.solving.clock.waiting import wait_for
from vrpmodel.solving.run import Run

# It writes an empty line once it has loaded the package, and drops all that the peer prints.
PROGRAM = """
import os, pickle, sys
answer = os.fdopen(os.dup(1), "wb")
os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
import {package}
answer.write(b"\\n")
answer.flush()
given = pickle.load(sys.stdin.buffer)
pickle.dump({call}, answer)
answer.close()
"""


def solve_in_child(solver: str, package: str, call: str, given: Any, run: Run) -> list[list[Any]]:
    """Return the routes that `call`, an expression in `package` and `given`, comes to.

    The peer reports only at its end, so Ctrl-C leaves none.
    """
    program, pipe = PROGRAM.format(package=package, call=call), subprocess.PIPE
    command = [sys.executable, "-P", "-c", program]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment) as child:
        assert child.stdout
        with run.compiling():
            child.stdout.readline()
        exchange = partial(child.communicate, pickle.dumps(given))
        output, errors = wait_for(exchange, child.kill, run)
    if child.returncode == 0:
        routes: list[list[Any]] = pickle.loads(output)
        return routes
    if run.timeline.interrupted:
        return []
    said = errors.decode(errors="replace").strip()[-400:]
    raise UnsupportedError(f"The solver {solver} ended with status {child.returncode}: {said}")
