"""The six public sets with structures: gaps against the published values.

python -m benchmarks.structures DATA [--solver NAME...] [--seconds S] [--seeds N] [--only REGEX]

Where a set ranks plans by their routes, a search gets the published number as its fleet, and an
exact method must prove that number too. A search stops at the published value. Runs without
such a plan are counted apart, and are no part of the mean gap.
"""

import argparse
import csv
import re
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import vrpmodel as vm
from vrpmodel.datasets.folder import data_folder
from vrpmodel.problem.problem import origin_of
from vrpmodel.verification.verify import EXACT_METHODS

EXACT = ("exact", *EXACT_METHODS)
PRINTED = 0.01  # some values have their last decimal cut


class Attempt(NamedTuple):
    status: str
    gap: float | None  # None without a feasible plan
    contradicts: bool


def attempt(path: Path, row: dict[str, str], solver: str, seconds: float, seed: int) -> Attempt:
    problem, value = vm.read(path), float(row["value"])
    total_score = origin_of(problem).total_score
    known = value if total_score is None else total_score - value
    is_by_routes = vm.FewestVehicles() in problem.constraints
    if is_by_routes and solver not in EXACT:
        others = [own for own in problem.constraints if own != vm.FewestVehicles()]
        problem = vm.read(path, max_routes=int(row["vehicles"])).replace(constraints=others)
    target = None if solver in EXACT else known + PRINTED / 2
    result = vm.solve(problem, solver, seconds=seconds, seed=seed, threads=1, target=target)
    extra = len(result.routes) - int(row["vehicles"]) if is_by_routes else 0
    gap = (result.cost - known) / value if result.feasible and extra <= 0 else None
    is_above = result.bound is not None and extra >= 0 and result.bound > known + PRINTED
    is_below = row["kind"] == "optimum" and gap is not None and gap * value < -PRINTED
    print(
        f"{row['file']} {solver}, seed {seed}: {result.status}, {len(result.routes)} routes, "
        f"{percent(gap)} in {result.seconds:.1f} s. {result.cause or ''}",
        flush=True,
    )
    return Attempt(result.status, gap, is_above or is_below or result.status == "infeasible")


def percent(gap: float | None) -> str:
    return "no gap" if gap is None else f"{gap:.2%}"


def summary(attempts: list[Attempt]) -> str:
    gaps = [run.gap for run in attempts if run.gap is not None]
    return (
        f"{len(attempts)} runs, {len(attempts) - len(gaps)} without a plan, "
        f"{sum(run.status == 'optimal' for run in attempts)} proven, "
        f"mean gap {percent(fmean(gaps) if gaps else None)}, "
        f"{sum(run.contradicts for run in attempts)} against a published value"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default=data_folder())
    parser.add_argument("--solver", nargs="+", default=["heuristic"])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", default="", help="a regular expression for the files")
    arguments = parser.parse_args()
    folder, attempts = arguments.data / "structures", defaultdict(list)
    rows = csv.DictReader((folder / "values.csv").read_text().splitlines())
    for row in (row for row in rows if re.search(arguments.only, row["file"])):
        for solver in arguments.solver:
            attempts[row["file"].partition("/")[0], solver] += [
                attempt(folder / row["file"], row, solver, arguments.seconds, seed)
                for seed in range(arguments.seeds)
            ]
    for (name, solver), own in attempts.items():
        print(f"{name}, {solver}: {summary(own)}")


if __name__ == "__main__":
    main()
