"""What shows only in a real process: signals, pipes, terminals and imports."""

import json
import os
import select
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.support import case

CASE = case("core/cap")
COMMAND = [sys.executable, "-m", "vrpmodel"]
CHECK = [*COMMAND, "check", CASE.path, CASE.path.with_suffix(".answer.json")]
PATIENCE = 300  # seconds; only a hang takes so long


def modules_after(code):
    script = (
        f"import sys, contextlib\nwith contextlib.suppress(SystemExit): {code}\nprint(*sys.modules)"
    )
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_help_loads_no_heavy_library():
    loaded = modules_after("from vrpmodel.cli.main import main; main(['solve', '--help'])")
    assert "vrpmodel.cli.commands.solve" in loaded
    assert not loaded & {"numpy", "rich"}


def test_matplotlib_waits_until_something_is_drawn():
    loaded = modules_after("import vrpmodel; vrpmodel.plot_routes")
    assert "vrpmodel.plots.routes" in loaded
    assert not loaded & {"matplotlib", "rich"}


def test_a_closed_pipe_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(CHECK, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_on_a_terminal_progress_shows_and_ctrl_c_returns_the_best_plan(tmp_path):
    screen, terminal = pytest.importorskip("pty").openpty()
    flags = ["--solver", "lns", "--seconds", "3600", "--json", "--out", tmp_path / "plan.sol"]
    with subprocess.Popen(
        [*COMMAND, "solve", CASE.path, *flags],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        try:
            shown = b""
            while b"cost " not in shown:
                assert select.select([screen], [], [], PATIENCE)[0]
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            result = json.loads(process.communicate(timeout=PATIENCE)[0])
        finally:
            with suppress(ProcessLookupError):
                process.kill()
            os.close(screen)
    assert (process.returncode, result["status"], result["interrupted"]) == (0, "feasible", True)
    assert (tmp_path / "plan.sol").read_text().startswith("Route #1:")
