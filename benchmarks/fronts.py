"""The solvers for a front: `python -m benchmarks.fronts TABLE`.

The table `known` holds them against the fronts in `tests/cases/fronts`. On Solomon's R101 and
RC201, `exact` holds `heuristic` against the proven front of 20 customers, and `union` holds three
searches against the union of all their runs on 100 customers.
"""

import argparse
from statistics import fmean

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from vrpmodel.heuristics import to_pymoo

import vrpmodel as vm
from tests.heuristics.fronts.examples import known_front, share_found
from tests.support import cases
from vrpmodel.datasets import data_folder

CASES = [f"{name}:{other}" for name in ("R101", "RC201") for other in ("makespan", "emissions")]
MORE_CASES = ["RC201:fuel", "RC201:waiting"]  # These objectives conflict more.
SECONDS = {"known": 3.0, "exact": 10.0, "union": 10.0}
REFERENCE_POINT = 1.1
EXACT_SECONDS = 300


class Emissions(vm.Constraint):
    """Each leg emits its distance × (1 + the load on board / the capacity)."""

    def declare_plan(self, plan):
        route = plan.route
        # A customer's demand is on board for the whole distance driven to it.
        driven = route.state(start=0, step=lambda driven: driven + route.leg.distance)
        carried = route.total(route.stop.demand * driven)
        plan.objective("emissions", plan.total(route.distance + carried / route.vehicle.capacity))


class Fuel(vm.Constraint):
    """Each leg burns its distance × (10 + the load on board)."""

    def declare_plan(self, plan):
        route = plan.route
        demand = route.stop.get("demand", 0)
        left = route.state(start=route.total(demand), step=lambda load: load - demand)
        plan.objective("fuel", plan.total(route.total(route.leg.distance * (10 + left + demand))))


class Waiting(vm.Constraint):
    """Each unit of demand waits from the opening of its window until its service starts."""

    def declare_plan(self, plan):
        route = plan.route
        wait = route.clock.start - route.stop.earliest
        plan.objective("waiting", plan.total(route.total(route.stop.demand * wait)))


RULES = {"emissions": [Emissions()], "fuel": [Fuel()], "waiting": [Waiting()], "makespan": []}


@vm.solver
def pymoo_nsga2(problem, budget):
    """pymoo's NSGA-II with its default options, on random keys."""
    keyed, algorithm = to_pymoo(problem, budget.objectives, budget), NSGA2()
    algorithm.setup(keyed, termination=("n_gen", 10**9), seed=budget.seed)
    for _ in budget:
        algorithm.next()
    return keyed.keys.front


SOLVERS = ["heuristic", "nsga2", pymoo_nsga2]


def loss(values, reference, box):
    """Return the percentage of the reference's hypervolume that a front lacks.

    The objectives are normalised by the least and the greatest values in `box`.
    """
    ideal, spans = box.min(axis=0), np.ptp(box, axis=0)

    def hypervolume(points):
        scaled = (points - ideal) / np.where(spans > 0, spans, 1.0)
        return moocore.hypervolume(scaled, ref=REFERENCE_POINT) if len(points) else 0.0

    return 100 * (1 - hypervolume(values) / hypervolume(reference))


def against_known(case, seeds, seconds):
    problem, objectives, known = case.problem, case.answer["objectives"], known_front(case)
    exact = vm.pareto(problem, objectives, "exact", threads=1)
    print(f"{case.name}: {len(known)} points")
    print(f"  exact: finds {share_found(known, exact.values):.0%}, complete: {exact.complete}")
    for solver in ("heuristic", "nsga2"):
        fronts = [vm.pareto(problem, objectives, solver, seconds=seconds, seed=s) for s in seeds]
        least = min(share_found(known, front.values) for front in fronts)
        print(f"  {solver}: finds at least {least:.0%}", flush=True)


def against_exact(problem, objectives, seeds, seconds):
    exact = vm.pareto(problem, objectives, "exact", seconds=EXACT_SECONDS, threads=1)
    print(
        f"  exact: {len(exact.values)} points in {exact.seconds:.0f} s, complete: {exact.complete}"
    )
    fronts = [vm.pareto(problem, objectives, "heuristic", seconds=seconds, seed=s) for s in seeds]
    losses = [loss(front.values, exact.values, exact.values) for front in fronts]
    print(f"  heuristic: loses {fmean(losses):.2f}% on average, and at most {max(losses):.2f}%")


def against_union(problem, objectives, seeds, seconds):
    runs = {
        solver: [vm.pareto(problem, objectives, solver, seconds=seconds, seed=s) for s in seeds]
        for solver in SOLVERS
    }
    every_point = np.vstack([front.values for fronts in runs.values() for front in fronts])
    union = moocore.filter_dominated(every_point)
    cheapest = vm.solve(problem, seconds=seconds, threads=1).cost
    print(f"  union: {len(union)} points, from {union.min(axis=0)} to {union.max(axis=0)}")
    for name, fronts in runs.items():
        narrow, wide = (
            fmean(loss(front.values, union, box) for front in fronts)
            for box in (union, every_point)
        )
        costs = [front.values[:, 0].min(initial=np.inf) for front in fronts]
        above = [100 * (cost / cheapest - 1) for cost in costs]
        print(
            f"  {name}: loses {narrow:.1f}% ({wide:.1f}% in the box of all points); "
            f"{fmean(len(front.values) for front in fronts):.0f} points; "
            f"cheapest {fmean(above):+.2f}% from vm.solve, and at most {max(above):+.2f}%; "
            f"at most {max(front.seconds for front in fronts):.2f} s"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=SECONDS)
    parser.add_argument("--cases", nargs="+", choices=CASES + MORE_CASES, default=CASES)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--seconds", type=float, help="for each search")
    parser.add_argument("--data", help="the folder of the benchmark data")
    given = parser.parse_args()
    seeds, seconds = range(given.seeds), given.seconds or SECONDS[given.table]
    if given.table == "known":
        for case in cases("fronts"):
            against_known(case, seeds, seconds)
        return
    customers, measure = (20, against_exact) if given.table == "exact" else (100, against_union)
    for case in given.cases:
        name, other = case.split(":")
        problem = vm.read(data_folder(given.data) / "solomon" / f"{name}.txt", customers=customers)
        print(f"{name}, {customers} customers, cost against {other}", flush=True)
        measure(problem.with_constraints(*RULES[other]), ["cost", other], seeds, seconds)


if __name__ == "__main__":
    main()
