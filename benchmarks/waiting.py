"""How long a user waits, from an empty cache on: `python -m benchmarks.waiting`.

All the problems are made up.
"""

import json
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import vrpmodel as vm
from examples import rules

PEAK_UNIT = 1e6 if sys.platform == "darwin" else 1e3  # of ru_maxrss, in a megabyte


def town(customers: int, *constraints: vm.Constraint) -> vm.Problem:
    rng = random.Random(0)
    places = [{"x": rng.uniform(0, 100), "y": rng.uniform(0, 100)} for _ in range(customers)]
    return vm.Problem(
        depots=[vm.Depot("depot", x=50, y=50)],
        customers=[
            vm.Customer(number, **place, demand=rng.randint(1, 20), charger=number % 5 == 0)
            for number, place in enumerate(places)
        ],
        fleet=[vm.Vehicle("van", capacity=150, battery=150)],
        constraints=[vm.Capacity(), *constraints],
        ignore=["battery", "charger"],  # not every run has the rule that reads them
    )


def timed(title: str, folder: str, *arguments: str) -> None:
    command, began = [sys.executable, "-m", "vrpmodel", *arguments], time.perf_counter()
    environment = {**os.environ, "VRPMODEL_CACHE": folder}
    output = subprocess.run(command, env=environment, capture_output=True, check=True).stdout
    line = f"{title:52}{time.perf_counter() - began:6.2f} s in all"
    if "--json" in arguments:
        result = json.loads(output)
        line += f", {result['seconds']:.2f} solving, {result['compile_seconds']:.2f} compiling"
    print(line, flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:

        def solve(title: str, problem: vm.Problem, seconds: int) -> None:
            path = Path(folder, "problem.json")
            vm.write(problem, path)
            flags = "--seconds", str(seconds), "--rules", rules.__file__, "--json"
            timed(f"{title}, --seconds {seconds}", folder, "solve", str(path), *flags)

        timed("--help", folder, "--help")
        solve("empty cache, 3 customers and a rule", town(3, rules.Battery()), 10)
        solve("empty cache, 100 customers", town(100), 1)
        solve("warm cache, 100 customers", town(100), 1)
        solve("the first rule, 100 customers", town(100, rules.Battery()), 1)
        solve("another rule, 100 customers", town(100, rules.LoadFuel(0.01)), 1)
        for seconds in (2, 10):
            solve("10,000 customers", town(10_000), seconds)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / PEAK_UNIT
    print(f"The most memory that any took: {peak:.0f} MB")


if __name__ == "__main__":
    main()
