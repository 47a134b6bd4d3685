import os
import subprocess
import sys

from tests.support import case

PROGRAM = """
import vrpmodel as vm
from vrpmodel.solving.registry import installed

depots, customers = [vm.Depot("hub", x=0, y=0)], [vm.Customer("inn", x=3, y=4)]
problem = vm.Problem(depots, customers, [vm.Vehicle("van")])
for name in installed():
    try:
        print(name, vm.solve(problem, name, seconds=1).cost)
    except vm.InputError as error:
        print(name, error)
"""


def without_compiler(*arguments):
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    return subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True
    )


def test_without_the_compiler_every_solver_solves_or_names_the_switch():
    done = without_compiler("-c", PROGRAM)
    answers = dict(line.split(maxsplit=1) for line in done.stdout.splitlines())
    assert done.returncode == 0, done.stderr
    assert "NUMBA_DISABLE_JIT" in answers["lns"]
    assert all("NUMBA_DISABLE_JIT" in said or said == "10.0" for said in answers.values())


def test_without_the_compiler_the_command_line_names_the_switch():
    done = without_compiler("-m", "vrpmodel", "solve", str(case("core/cap").path))
    assert done.returncode == 2
    assert done.stderr.startswith("error: NUMBA_DISABLE_JIT")


def test_a_tiny_problem_is_proven_without_loading_the_compiler():
    program = (
        PROGRAM.partition("for name")[0]
        + "import sys; print(vm.solve(problem).status, 'numba' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.split() == ["optimal", "False"], done.stderr
