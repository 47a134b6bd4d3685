"""The arc model in a user's hands, and in PuLP's other solvers."""

import signal
import subprocess
import sys

import psutil
import pulp
import pytest
from vrpmodel.formulations import to_pulp
from vrpmodel.formulations.milp import backends

import vrpmodel as vm
from tests.studies.lab import line
from tests.support import answer_cost, case

HAS_CBC = bool({"PULP_CBC_CMD", "COIN_CMD"} & set(pulp.listSolvers(onlyAvailable=True)))
needs_cbc = pytest.mark.skipif(not HAS_CBC, reason="CBC is not installed")
BACKENDS = ["HiGHS", pytest.param("CBC", marks=needs_cbc)]


def solved(stated):
    stated.model.solve(pulp.HiGHS(msg=False, gapRel=0))
    return stated.plan()


@pytest.mark.slow_if("choices/compartments", "rules/Battery-mixed")
@pytest.mark.parametrize(
    "name",
    ["core/soft", "core/per", "rules/Battery-mixed", "choices/compartments", "choices/speed-lunch"],
)
def test_the_objective_and_the_plan_are_the_known_optimum(name):
    known = case(name)
    check = vm.check(known.problem, solved(stated := to_pulp(known.problem)))
    assert check.feasible
    assert check.cost == answer_cost(known)
    assert pulp.value(stated.model.objective) == pytest.approx(check.cost, abs=1e-4)


@needs_cbc
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("name", ["variants/Capacity-OpenRoutes", "core/cap-vol-dist-per"])
def test_cbc_keeps_the_optimum_that_its_defaults_cut_off(name):
    known = case(name)
    (stated := to_pulp(known.problem)).model.solve(backends.solver_of("CBC"))
    assert vm.check(known.problem, stated.plan()).cost == answer_cost(known)
    assert vm.solve(known.problem, "milp", backend="CBC", warm_start=False).cost == answer_cost(
        known
    )


def test_a_row_of_ones_own_changes_the_plan():
    stated = to_pulp(problem := line(3))
    stated.model += stated.drives(None, 3) + stated.drives(3, None) == 2, "alone"
    assert vm.check(problem, solved(stated)).cost == 2 * 3 + 2 * 2
    stated.model += stated.routes(vehicle="van") >= 3 * stated.visits(1)
    assert vm.check(problem, solved(stated)).cost == 2 * (1 + 2 + 3)


def test_there_is_no_plan_before_a_solve_or_without_a_solution():
    stated = to_pulp(line(3))
    with pytest.raises(vm.InputError, match="holds no solution"):
        stated.plan()
    stated.model += stated.routes() <= 0
    with pytest.raises(vm.InputError, match="holds no solution"):
        solved(stated)
    with pytest.raises(vm.InputError, match="no customer or facility 9"):
        stated.drives(1, 9)


def test_variables_and_rows_carry_the_names_of_the_rule_and_its_state():
    class Wear(vm.Constraint):
        def declare(self, route):
            tread = route.state(9, lambda left: vm.max(left - route.leg.distance, 1), name="tread")
            route.charge(10 - tread)

    model = to_pulp(line(3).with_constraints(Wear())).model
    assert any(
        variable.name.startswith("Wear_tread_drive_van_1_2") for variable in model.variables()
    )
    assert any(row.name.startswith("Wear_tread_van_1") for row in model.constraints())


@pytest.mark.parametrize("backend", BACKENDS)
def test_another_solver_proves_an_optimum_and_infeasibility(backend):
    known = case("core/soft")
    result = vm.solve(known.problem, "milp", backend=backend, warm_start=False)
    assert (result.status, result.cost) == ("optimal", answer_cost(known))
    tight = line(5, capacity=2).replace(fleet=[vm.Vehicle("van", capacity=2, count=2)])
    assert vm.solve(tight, "milp", backend=backend, warm_start=False).status == "infeasible"


def test_a_gap_that_pulp_calls_optimal_is_no_proof():
    known, loose = case("core/soft"), pulp.HiGHS(msg=False, gapRel=0.9)
    result = vm.solve(known.problem, "milp", backend=loose, warm_start=False, seconds=1)
    assert result.bound <= known.answer["cost"] + 1e-6 <= result.cost + 2e-6
    assert result.status == "feasible" or result.cost == answer_cost(known)


def test_a_solver_without_a_readable_bound_proves_nothing(monkeypatch):
    monkeypatch.delitem(backends.VERDICTS, "HiGHS")
    result = vm.solve(line(3), "milp", backend="highs", warm_start=False)
    assert (result.status, result.cost, result.bound) == ("feasible", 6, None)
    assert "reports no bound" in result.cause


@pytest.mark.parametrize(
    ("log", "verdict"),
    [
        ("Result - Optimal solution found\n\nObjective value:    12.50000000", (12.5, True)),
        (
            "Result - Stopped on time limit\nObjective value:  12.5\nLower bound:   10.251",
            (10.25, False),
        ),
        (
            "Result - Optimal solution found (within gap tolerance)\nObjective value:  12.5",
            (-float("inf"), False),
        ),
        ("Pre-processing says infeasible or unbounded", (-float("inf"), False)),
    ],
)
def test_cbcs_log_gives_a_bound_only_where_it_states_one(tmp_path, log, verdict):
    (tmp_path / "log").write_text(log)
    assert backends.VERDICTS["COIN_CMD"](None, tmp_path / "log") == pytest.approx(verdict)


def test_an_unknown_backend_is_an_input_error():
    with pytest.raises(vm.InputError, match='Did you mean "GUROBI"'):
        vm.solve(line(3), "milp", backend="gurobbi")


class Relaxing(pulp.HiGHS):
    """Stops as CBC does when its time is up early: with the relaxation's values in the model."""

    def actualSolve(self, problem, **_):
        return pulp.HiGHS(mip=False, msg=False).actualSolve(problem)


def test_a_relaxation_is_no_plan():
    customers = [vm.Customer(k, x=k * 7 % 23, y=k * k % 17, demand=1) for k in range(1, 11)]
    problem = line(capacity=3).replace(customers=customers)
    result = vm.solve(problem, "milp", backend=Relaxing(), warm_start=False)
    assert (result.status, result.routes, result.bound) == ("unknown", [], None)
    (stated := to_pulp(problem)).model.solve(Relaxing())
    with pytest.raises(vm.InputError, match="holds no solution"):
        stated.plan()


class Deaf(pulp.LpSolver_CMD):
    """Starts a program that heeds neither its time limit nor Ctrl-C."""

    name = "DEAF"
    program = (
        "import signal, time; signal.signal(2, signal.SIG_IGN); print(flush=True); time.sleep(600)"
    )

    def __init__(self, presses_ctrl_c):
        super().__init__(path=sys.executable)
        self.presses_ctrl_c, self.started = presses_ctrl_c, []

    def available(self):
        return True

    def actualSolve(self, problem, **_):
        command = [self.path, "-c", self.program, *self.create_tmp_files(problem.name, "mps")]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            self.started.append(process.pid)
            process.stdout.readline()
            if self.presses_ctrl_c:
                signal.raise_signal(signal.SIGINT)
        raise pulp.PulpSolverError("The program was killed.")


@pytest.mark.parametrize(("presses_ctrl_c", "seconds"), [(False, 1), (True, 600)])
def test_a_program_that_does_not_stop_is_killed(presses_ctrl_c, seconds):
    backend, handler = (
        Deaf(presses_ctrl_c),
        signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        result = vm.solve(line(3), "milp", backend=backend, start=[[1, 2, 3]], seconds=seconds)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert (result.status, result.cost, result.interrupted) == ("feasible", 6, presses_ctrl_c)
    assert [psutil.pid_exists(pid) for pid in backend.started] == [False]
