"""A user's own algorithm beside the built-in one: python -m benchmarks.workbench [DATA]"""

import sys
import time
from statistics import fmean, median

import numpy as np
from vrpmodel.heuristics import RandomKeys

import vrpmodel as vm
from vrpmodel.datasets import data_folder

SEEDS = range(10)


def swap(string, rng):
    i, j = rng.integers(1, len(string)), rng.integers(1, len(string))
    string[i], string[j] = string[j], string[i]


def main():
    data = data_folder(*sys.argv[1:])
    problem = vm.read(data / "cvrplib" / "A-n45-k7.vrp")
    runs = [
        [vm.solve(problem, "abc", operator=own, seed=s) for own in ("swap", swap)] for s in SEEDS
    ]
    for name, own in zip(("built-in", "own"), zip(*runs, strict=True), strict=True):
        cost, seconds = fmean(r.cost for r in own), fmean(r.seconds for r in own)
        print(f"abc, {name} swap: cost {cost:.1f} in {seconds:.3f} s")

    larger = vm.read(data / "cvrplib" / "A-n60-k9.vrp", customers=50)
    for count, capacity in ((None, 100), (8, 100), (None, 400)):
        keys = RandomKeys(larger.replace(fleet=[vm.Vehicle("van", count=count, capacity=capacity)]))
        vectors = np.random.default_rng(0).random((100_000, keys.size))
        began = time.perf_counter()
        keys(vectors)
        rate = len(vectors) / (time.perf_counter() - began)
        print(
            f"random keys, 50 customers, count {count}, capacity {capacity}: {rate:,.0f} a second"
        )

    small = vm.read(data / "solomon" / "R101.txt", customers=25)
    for solver in ("lns", "abc"):
        firsts = []
        for _ in range(50):
            vm.solve(small, solver, iterations=1, progress=(seen := []).append)
            firsts.append(next(point.seconds for point in seen if point.iterations))
        print(f"{solver}: the first iteration ends after {1e3 * median(firsts):.1f} ms")


if __name__ == "__main__":
    main()
