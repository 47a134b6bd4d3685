"""Time solvers on the cases with known optima: `python -m benchmarks.cases exact lns`.

`cpsat` and `milp` get the cases with time-dependent speeds cut to 5 customers, and are held
against `enumerate` there. A name such as `abc+ls` is that method with `local_search=true`.
"""

import sys

import vrpmodel as vm
from tests.support import Case, cases
from vrpmodel.problem.problem import model_of
from vrpmodel.problem.subproblems import subproblem

SECONDS = {"exact": 5, "enumerate": 60, "cpsat": 60, "milp": 60}  # and 1 for a heuristic
COMPACT = ("cpsat", "milp")
GROUPS = (("core", "edge", "rules"), ("variants",))


def attempt(case: Case, solver: str) -> tuple[bool, vm.Result]:
    """Whether the solver reaches the answer, with a proof unless it is a heuristic."""
    problem, cost = case.problem, case.answer.get("cost")
    if solver in COMPACT and model_of(problem).rules.speeds:
        problem = subproblem(problem, range(min(5, len(problem.customers))))
        cost = vm.solve(problem, "enumerate").cost
    is_exact = solver in SECONDS
    target = None if is_exact else cost
    name, options = solver.removesuffix("+ls"), {"local_search": True} if "+ls" in solver else {}
    result = vm.solve(problem, name, seconds=SECONDS.get(solver, 1), target=target, **options)
    if cost is None:
        return result.status == "infeasible" if is_exact else not result.feasible, result
    is_right = result.cost is not None and abs(result.cost - cost) <= 2e-6 + 1e-7 * abs(cost)
    return is_right and result.status == ("optimal" if is_exact else "feasible"), result


def sweep(solver: str, folders: tuple[str, ...]) -> None:
    selection, times = cases(*folders), []
    possible = feasible = optimal = right = 0
    for case in selection:
        met, result = attempt(case, solver)
        times.append((result.seconds if result.feasible else 0.0, case.name))
        right += met
        possible += "cost" in case.answer
        feasible += result.feasible
        optimal += met and result.feasible
        if not met:
            print(" ", solver, case.name, result.status, result.cost, result.bound, flush=True)
    slowest = ", ".join(f"{name} {seconds:.2f} s" for seconds, name in sorted(times)[:-4:-1])
    print(
        f"{solver} on {', '.join(folders)}: {right} of {len(selection)}; of the {possible} with a "
        f"plan, {feasible} feasible and {optimal} at the optimum; {slowest}",
        flush=True,
    )


if __name__ == "__main__":
    for solver in sys.argv[1:]:
        for folders in GROUPS:
            sweep(solver, folders)
