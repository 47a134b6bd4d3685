"""Seeded runs of each solver, which a refactoring must leave as they are.

After a change that is meant to alter them, raise the version and record them again:
`python -m tests.recorded.runs`.
"""

import json
import random
from pathlib import Path

import vrpmodel as vm
from tests.support import case

FILE = Path(__file__).with_name("runs.json")
PAPERS = ["bco", "bees", "abc", "ga", "aco", "ga-aco", "pso"]
EXACT = ["enumerate", "bpc", "cpsat", "milp", "exact"]
SMALL = [
    "core/cap-dist-soft-per",
    "core/depots-cap",
    "rules/Battery",
    "variants/Capacity-OptionalVisits-TimeWindows-Periods",
    "variants/SimultaneousPickup",
]
STRUCTURES = [
    "structures/pairs-windows",
    "structures/groups-windows",
    "structures/charging-windows",
    "structures/reloads",
    "choices/speed-lunch",
]
CLASSICAL = ["loads", "windows"]  # made-up towns that `ails` takes
LARGE = ["papers/queretaro", "papers/suppliers"]

RUNS = {
    **{f"lns {name}": {"iterations": 300} for name in SMALL + LARGE},
    **{f"{solver} {name}": {"iterations": 4} for solver in PAPERS for name in SMALL + LARGE},
    **{
        f"{solver} {name} +ls": {"iterations": 2, "local_search": True}
        for solver in PAPERS
        for name in LARGE
    },
    **{f"{solver} {name}": {"warm_start": False} for solver in EXACT for name in SMALL},
    **{f"{solver} {LARGE[0]}": {"iterations": 20} for solver in ("pyvrp", "ortools")},
    **{f"lns {name}": {"iterations": 30} for name in STRUCTURES},
    **{f"{solver} {name}": {"iterations": 2} for solver in PAPERS for name in STRUCTURES},
    **{
        f"{solver} {name}": {"warm_start": False}
        for solver in ("enumerate", "bpc")
        for name in STRUCTURES
    },
    **{f"ails {name}": {"iterations": 100} for name in CLASSICAL},
}


def classical_town(name):
    rng, has_windows = random.Random(name), name == "windows"
    customers = []
    for number in range(1, 61):
        place = {"x": rng.randint(0, 99), "y": rng.randint(0, 99), "demand": rng.randint(1, 9)}
        opens = rng.randint(80, 400)
        window = {"earliest": opens, "latest": opens + 90} if has_windows else {}
        customers.append(vm.Customer(number, **place, **window))
    rules = [vm.Capacity(), vm.TimeWindows()] if has_windows else [vm.Capacity()]
    fleet = [vm.Vehicle("van", capacity=40)]
    return vm.Problem([vm.Depot(0, x=50, y=50)], customers, fleet, constraints=rules)


def outcome_of(run):
    """Among optimal plans, which one an exact method ends on is up to its library's release."""
    solver, name, *_ = run.split()
    problem = classical_town(name) if name in CLASSICAL else case(name).problem
    result = vm.solve(problem, solver, seed=1, seconds=600, **RUNS[run])
    outcome = {"status": result.status, "method": result.method, "cost": round(result.cost, 6)}
    # Visits can change periods, and calls can change routes, at no cost.
    if solver in EXACT and ("Periods" in name or name in STRUCTURES):
        return outcome
    if solver in EXACT:
        return outcome | {"plan": sorted(sorted(route.stops) for route in result.routes)}
    plan = [[route.vehicle, route.period, *route.stops] for route in result.routes]
    return outcome | {"counts": [result.iterations, result.evaluations], "plan": plan}


if __name__ == "__main__":
    lines = (f"{json.dumps(run)}: {json.dumps(outcome_of(run))}" for run in RUNS)
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
