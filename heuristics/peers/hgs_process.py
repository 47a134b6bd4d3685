"""HGS runs in a child process, since nothing else can stop it before its own limit."""

import os
import pickle
import subprocess
import sys
from functools import partial
from typing import Any

from vrpmodel.errors import UnsupportedError
from vrpmodel.solving.clock.waiting import wait_for
from vrpmodel.solving.run import Run

# It writes an empty line once it has loaded the library.
PROGRAM = """
import pickle, sys, hygese
print(flush=True)
settings, data = pickle.load(sys.stdin.buffer)
routes = hygese.Solver(settings, verbose=False).solve_cvrp(data).routes
pickle.dump(routes, sys.stdout.buffer)
"""


def solve_in_child(settings: Any, data: dict[str, Any], run: Run) -> list[list[int]]:
    """Return the routes that HGS finds. It reports only at its end, so Ctrl-C leaves none."""
    command, pipe = [sys.executable, "-P", "-c", PROGRAM], subprocess.PIPE
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment) as child:
        assert child.stdout
        with run.compiling():
            child.stdout.readline()
        exchange = partial(child.communicate, pickle.dumps((settings, data)))
        output, errors = wait_for(exchange, child.kill, run)
    if child.returncode == 0:
        routes: list[list[int]] = pickle.loads(output)
        return routes
    if run.timeline.interrupted:
        return []
    said = errors.decode(errors="replace").strip()[-400:]
    raise UnsupportedError(f"The solver hgs ended with status {child.returncode}: {said}")
