"""Real processes: crashes, hangs, kill -9, Ctrl-C and a Dask cluster."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import vrpmodel as vm
from tests.studies.lab import is_gone, line, run, shuffling, stored, together, wait_for
from vrpmodel.cli.main import main

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")


@vm.solver
def moody(problem, budget, *, mood):
    print("What a solver prints does not disturb the pipe.")
    if mood == "crash":
        os._exit(7)
    if mood == "raise":
        raise KeyError("lost")
    if mood == "refuse":
        raise vm.UnsupportedError("Too round.")
    if mood == "hang":
        time.sleep(600)
    if mood == "compile":
        with budget.compiling():
            time.sleep(2.5)
    return [[1, 2, 3]]


def test_a_failure_costs_one_run_and_compiling_is_not_a_hang(tmp_path):
    moods = ["crash", "hang", "raise", "refuse", "compile"]
    solvers = [{"name": moody, "mood": moods, "timeout": 2}, together]
    result = run(tmp_path, line(), solvers, jobs=2)
    crash, hang, raised, refused, compiled, last = result.rows
    assert [row["status"] for row in result.rows] == ["failed"] * 4 + ["feasible"] * 2
    assert crash["error"] == "The process died with code 7."
    assert hang["error"] == 'The run was stopped after the "timeout" of 2 s.'
    assert raised["error"].startswith("KeyError: 'lost' (in moody, line")
    assert refused["error"] == "UnsupportedError: Too round."
    assert compiled["compile_seconds"] >= 2.5
    assert (compiled["cost"], last["cost"]) == (6, 6)
    assert run(tmp_path, line(), solvers).new_runs == 0


GATED = """
import os, pathlib, time

def gated(problem, budget, *, folder):
    with open(pathlib.Path(folder, "begun"), "a") as log:
        print(budget.seed, os.getpid(), file=log)
    while budget.seed == 2 and budget.seconds_left and not pathlib.Path(folder, "open").exists():
        time.sleep(0.02)
    return [[1, 2, 3]]
"""


def begun(folder):
    lines = (folder / "begun").read_text().splitlines() if (folder / "begun").exists() else []
    return [tuple(map(int, text.split())) for text in lines]


@posix
@pytest.mark.parametrize(("stop", "code"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_stopped_study_keeps_finished_runs_only_and_goes_on(tmp_path, stop, code, in_process):
    vm.write(line(), tmp_path / "line.json")
    (tmp_path / "mine.py").write_text(GATED)
    (file := tmp_path / "study.toml").write_text(
        'instances = "*.json"\nseeds = 4\nseconds = 500\nreference = "none"\n'
        f"solvers = [{{ name = 'mine.py:gated', folder = '{tmp_path}' }}]"
    )
    command = [sys.executable, "-m", "vrpmodel", "study", file, "--jobs", "1"]
    with subprocess.Popen(
        command,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_for(lambda: len(begun(tmp_path)) == 3 and len(stored(tmp_path / "results")) == 2)
            with pytest.raises(vm.InputError, match="Another study is running"):
                vm.Study.read(file).run()
            os.killpg(process.pid, getattr(signal, stop))  # as a terminal sends it
            assert process.wait(60) == code
        finally:
            process.kill()
    wait_for(lambda: is_gone(begun(tmp_path)[-1][1]))
    assert stored(tmp_path / "results", "seed") == [(0,), (1,)]
    (tmp_path / "open").touch()
    assert vm.Study.read(file).run(report=False).new_runs == 2
    assert [seed for seed, _ in begun(tmp_path)] == [0, 1, 2, 2, 3]


OWN_RULE = """
import vrpmodel as vm
from tolls import toll

class Toll(vm.Constraint):
    def declare(self, route):
        route.charge(vm.apply(toll, route.stop.x))
"""


@posix
def test_one_process_two_and_a_cluster_that_loses_a_worker_agree(tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "rules.py").write_text(OWN_RULE)
    (tmp_path / "tolls.py").write_text("def toll(x):\n    return 100 * x\n")
    vm.write(line(7), file := tmp_path / "line.json")
    file.write_text(
        json.dumps(
            json.loads(file.read_text()) | {"constraints": [{"type": "Capacity"}, {"type": "Toll"}]}
        )
    )
    (tmp_path / "open").touch()

    @vm.solver
    def gated(problem, budget):
        while budget.seed == 2 and not (tmp_path / "open").exists():
            (tmp_path / f"{os.getppid()}-{os.getpid()}.pids").touch()
            time.sleep(0.02)
        return shuffling.function(problem, budget)

    instances = {"file": file, "rules": tmp_path / "rules.py"}
    one, two, far = (
        vm.Study(instances, gated, seeds=6, iterations=5, reference=None, out=tmp_path / name)
        for name in ("one", "two", "far")
    )
    for name in ("rules.py", "tolls.py", "line.json"):  # no worker can read them
        (tmp_path / name).unlink()
    alone, paired = one.run(jobs=1, report=False), two.run(jobs=2, report=False)

    (tmp_path / "open").unlink()
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        ThreadPoolExecutor(1) as thread,
    ):
        running = thread.submit(far.run, scheduler=cluster.scheduler_address, report=False)
        try:
            wait_for(lambda: running.done() or any(tmp_path.glob("*.pids")))
            assert not running.done(), running.result().notes
            dask_worker, its_process = map(int, next(tmp_path.glob("*.pids")).stem.split("-"))
            assert dask_worker in [nanny.pid for nanny in cluster.workers.values()]
            os.kill(dask_worker, signal.SIGKILL)
            wait_for(lambda: is_gone(its_process))
        finally:
            (tmp_path / "open").touch()
        spread = running.result(120)

    costs = [[row["cost"] for row in result.rows] for result in (alone, paired, spread)]
    assert costs[0] == costs[1] == costs[2]
    assert len(set(costs[0])) > 1
    assert min(costs[0]) >= 2800 + 14  # the tolls, and there and back
    assert len(stored(tmp_path / "far")) == 6


def test_a_bad_address_is_bad_input(tmp_path, capsys):
    pytest.importorskip("distributed")
    vm.write(line(), tmp_path / "line.json")
    (tmp_path / "s.toml").write_text('instances = "line.json"\nsolvers = "lns"')
    assert main(["study", str(tmp_path / "s.toml"), "--scheduler", "nonsense://127.0.0.1:0"]) == 2
    assert "No Dask scheduler answers" in capsys.readouterr().err
