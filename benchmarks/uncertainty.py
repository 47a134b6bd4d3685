"""Uncertain data, and proofs under functions of the route, on one thread.

python -m benchmarks.uncertainty cases|recourse|robust|speed
python -m benchmarks.uncertainty proofs cases|fstsp|poisson [REGEX] [SECONDS]
"""

import json
import math
import re
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np

import vrpmodel as vm
from benchmarks.families import fields_and_sections, values_in
from benchmarks.functions import HYBRIDS, published
from tests.cases.scenarios.rules import WorstDay

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"
WIDENING = 30  # of each customer's window, at both ends


@dataclass
class ExactlyRoutes(vm.Constraint):
    count: int

    def declare_plan(self, plan: vm.Plan) -> None:
        plan.require(plan.total(1) == self.count)


def cases() -> None:
    """Prove each made-up case, and time the searches until they reach its optimum."""
    for path in sorted((ROOT / "tests" / "cases" / "scenarios").glob("*.answer.json")):
        best = json.loads(path.read_text())["cost"]
        problem = vm.read(str(path).replace(".answer", ""), rules=[WorstDay])
        proof = vm.solve(problem, "exact", threads=1)
        row = [f"exact {proof.status} {proof.seconds:.2f} s"]
        for solver in ("lns", *HYBRIDS):
            options = {} if solver == "lns" else {"local_search": True}
            found = vm.solve(problem, solver, seconds=2, target=best + 1e-5, threads=1, **options)
            is_best = found.feasible and abs(found.cost - best) < 1e-5
            row.append(f"{solver} {found.seconds:.2f} s" + ("" if is_best else " MISSED"))
        print(problem.name, *row, sep=", ", flush=True)


def proofs(part: str, only: str = "", seconds: float = 60) -> None:
    """Run `exact` on instances whose rule is a function, and print their published optima too."""
    for name, problem, optimum in published(DATA, part):
        if re.search(only, name):
            found = vm.solve(problem, "exact", seconds=float(seconds), threads=1)
            row = found.status, found.cost, found.bound, f"{found.seconds:.1f} s", found.method
            print(name, optimum, *row, found.cause or "", flush=True)


def with_return_trips(path: Path) -> vm.Problem:
    """Read an instance with demand scenarios. The rounded mean demands must fit the capacity."""
    fields, rows = fields_and_sections(path)
    (home, *points), (_, *demands) = rows["NODE_COORD"], rows["DEMAND_SCENARIO"]
    routes = int(fields["N_VEHICLES"])
    return vm.Problem(
        [vm.Depot(1, x=home[1], y=home[2])],
        [
            vm.Customer(id, x=x, y=y, demand=vm.PerScenario(q), mean=math.floor(fmean(q) + 0.5))
            for (id, x, y), q in zip(points, demands, strict=True)
        ],
        [vm.Vehicle("van", count=routes, capacity=float(fields["CAPACITY"]))],
        rounding="nearest",
        constraints=[
            *(vm.Scenarios(len(demands[0])), vm.Restocking()),
            *(vm.Capacity(of="mean"), ExactlyRoutes(routes)),
        ],
    )


def recourse(solver: str = "lns", seconds: float = 10) -> None:
    """Solve each instance with 200 scenarios. A search ends once it has reached the optimum."""
    folder, gaps = DATA / "wider" / "uncertain", []
    for row in values_in(folder):
        if row["file"].startswith("scenarios/"):
            problem, best = with_return_trips(folder / row["file"]), float(row["value"])
            target = None if solver == "exact" else best + 0.0051
            found = vm.solve(problem, solver, seconds=float(seconds), target=target, threads=1)
            gaps.append(found.cost / best - 1 if found.feasible else math.inf)
            figures = f"{found.cost:.2f}", f"{gaps[-1]:.2%}", f"{found.seconds:.1f} s"
            print(row["file"], found.status, found.bound, *figures, flush=True)
    print(f"Mean gap {fmean(gaps):.3%}")


def robust(*names: str) -> None:
    """Prove Solomon's instances with wider windows, and deviations of half the demand."""
    for name in names or ("R101", "R102", "R103", "R104", "R105"):
        plain = vm.read(next(DATA.rglob(f"{name}.txt")), customers=50, rounding="trunc1")
        problem = plain.with_attributes(
            earliest=lambda customer: max(customer.earliest - WIDENING, 0),
            latest=lambda customer: customer.latest + WIDENING,
            deviation=lambda customer: customer.demand // 2,
        ).replace(constraints=[vm.RobustCapacity(2), vm.RobustTimeWindows(2, 0.2)])
        found = vm.solve(problem, "exact", seconds=60, threads=1)
        print(name, found.status, found.cost, found.bound, f"{found.seconds:.1f} s", flush=True)


def speed(seconds: float = 2) -> None:
    """Count the iterations a second of lns at 100 customers, and time a large simulation."""
    rng = np.random.default_rng(1)
    plain = vm.Problem(
        [vm.Depot(0, x=50, y=50)],
        [
            vm.Customer(id, x=x, y=y, demand=rng.integers(5, 16))
            for id, (x, y) in enumerate(rng.uniform(0, 100, (100, 2)), start=1)
        ],
        [vm.Vehicle("van", capacity=100)],
        constraints=[vm.Capacity()],
    )

    def sampled(count: int, *constraints: vm.Constraint) -> vm.Problem:
        nominal = plain.with_attributes(mean=lambda c: c.demand).replace(constraints=constraints)
        return nominal.with_scenarios(count, demand=lambda c, rng: rng.poisson(c.demand))

    rates = []
    for label, problem in {
        "without scenarios": plain,
        "Capacity": sampled(100, vm.Capacity()),
        "Chance": sampled(100, vm.Chance(vm.Capacity(), 0.05)),
        "Restocking": sampled(100, vm.Restocking()),
        "Restocking, and the mean fits": sampled(100, vm.Restocking(), vm.Capacity(of="mean")),
    }.items():
        found = vm.solve(problem, "lns", seconds=float(seconds), threads=1)
        rates.append(found.iterations / found.seconds)
        print(f"{label}: {rates[-1]:,.0f} a second, {rates[-1] / rates[0]:.0%}; {found.cost:.1f}")
    began = time.perf_counter()
    fresh = sampled(10_000, vm.Restocking())
    drawn = time.perf_counter()
    vm.simulate(fresh, found)
    print(f"10,000 scenarios: {drawn - began:.1f} s to draw, {time.perf_counter() - drawn:.2f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cases, proofs, recourse, robust, speed)}
    parts[sys.argv[1]](*sys.argv[2:])
