"""Functions of the route: trucks with drones, optimal restocking, and the speed of `lns`.

python -m benchmarks.functions DATA --part PART [--seeds N] [--seconds S] [--only REGEX]

DATA is the folder with `wider/drone` and `wider/uncertain`. The fleet of drones and the instance
for speed are made up.
"""

import argparse
import math
import random
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np

import vrpmodel as vm
from benchmarks.families import values_in
from tests.support import cases

HYBRIDS = ("bco", "bees", "abc", "ga", "aco", "ga-aco", "pso")
MAX_STOPS_ALONE = 6  # In the made-up fleet, a truck makes at most this many stops during a flight.


def sidekick_time(place, may_fly, truck, drone):
    """The least time for these stops in order, by the rules of Murray and Chu (2015)."""
    path = np.append(0, place).astype(np.int64)
    driven = np.zeros(len(path))
    for k in range(1, len(path)):
        driven[k] = driven[k - 1] + truck[path[k - 1], path[k]]
    least = np.zeros(len(path))
    for land in range(1, len(path)):
        least[land] = least[land - 1] + truck[path[land - 1], path[land]]
        for flown in range(1, land):
            if may_fly[flown - 1]:
                cut = (
                    driven[flown + 1] - driven[flown - 1] - truck[path[flown - 1], path[flown + 1]]
                )
                for launch in range(flown):
                    flight = drone[path[launch], path[flown]] + drone[path[flown], path[land]]
                    away = max(driven[land] - driven[launch] - cut, flight) + 1  # with the recovery
                    if away <= 20:
                        least[land] = min(least[land], least[launch] + away + (launch > 0))
    return least[-1]


def time_with_loops(place, truck, pace):
    """The least time for these stops in order, by the rules of Agatz et al. (2018).

    The drone takes `pace` times as long as the truck, and may return to where it left. The truck
    visits no customer twice.
    """
    path = np.append(0, place).astype(np.int64)
    # `least[k, j]`: both are at the k-th place, and the drone has served the j after it by loops.
    least = np.full((len(path), len(path)), np.inf)
    least[0, 0] = 0.0
    for here in range(len(path) - 1):
        for loops in range(len(path) - 1 - here):
            now, first = least[here, loops], here + loops + 1
            if loops:
                looped = least[here, loops - 1] + 2 * pace * truck[path[here], path[first - 1]]
                now = least[here, loops] = looped
            least[first, 0] = min(least[first, 0], now + truck[path[here], path[first]])
            before, last = 0.0, path[here]
            for flown in range(first, min(first + MAX_STOPS_ALONE, len(path) - 1)):
                driven, at = before, last
                for land in range(flown + 1, min(first + MAX_STOPS_ALONE + 2, len(path))):
                    driven, at = driven + truck[at, path[land]], path[land]
                    flight = pace * (truck[path[here], path[flown]] + truck[path[flown], at])
                    least[land, 0] = min(least[land, 0], now + max(driven, flight))
                before, last = before + truck[last, path[flown]], path[flown]
    return least[-1, 0]


def time_with_drone(x, y, pace):
    """As `time_with_loops` without the loops, for a route that begins where it ends."""
    xs, ys = np.append(x[-1], x), np.append(y[-1], y)

    def between(a, b):
        return math.sqrt((xs[a] - xs[b]) ** 2 + (ys[a] - ys[b]) ** 2)

    driven, least = np.zeros(len(xs)), np.zeros(len(xs))
    for land in range(1, len(xs)):
        leg = between(land - 1, land)
        driven[land], least[land] = driven[land - 1] + leg, least[land - 1] + leg
        first = max(land - MAX_STOPS_ALONE - 2, 0)
        for flown in range(first + 1, land):
            cut = driven[flown + 1] - driven[flown - 1] - between(flown - 1, flown + 1)
            back = between(flown, land)
            for launch in range(first, flown):
                flight = pace * (between(launch, flown) + back)
                away = max(driven[land] - driven[launch] - cut, flight)
                least[land] = min(least[land], least[launch] + away)
    return least[-1]


def restocking_cost(mean, leg, to_depot, capacity):
    """The expected extra distance under Poisson demands and optimal restocking (Yang et al., 2000).

    `cost[q]` is what is still to come for a driver who has served a customer and has q left.
    """
    full = int(capacity)
    cost = np.zeros(full + 1)
    for k in range(len(mean) - 2, -1, -1):
        spread = 6 * math.sqrt(mean[k]) + 4
        low, high = max(int(mean[k] - spread), 0), int(mean[k] + spread)
        logs = np.log(max(mean[k], 1e-300) / np.arange(1, high + 1)).cumsum()
        chances = np.exp(np.append(0.0, logs)[low:] - mean[k])
        # By what is left after the demand, from -high on. A shortage takes trips to the depot.
        short = np.arange(-high, 0)
        trips = -(short // full)
        after = np.append(cost[short % full] + 2 * trips * to_depot[k], cost)
        on_arrival = np.convolve(after[: len(after) - low], chances, "valid")
        if k == 0:
            return on_arrival[full]
        cost = np.minimum(on_arrival, on_arrival[full] + to_depot[k - 1] + to_depot[k] - leg[k])
    return 0.0


def fits(demand, capacity):
    return demand.sum() <= capacity


def fits_in_python(demand, capacity):
    return math.fsum(demand) <= capacity  # numba has no fsum


@dataclass
class Sidekick(vm.Constraint):
    truck: np.ndarray
    drone: np.ndarray

    def declare(self, route):
        stops = route.place, route.stop.may_fly
        route.charge(route.apply(sidekick_time, *stops, self.truck, self.drone, at_least=0))


@dataclass
class LoopingDrone(vm.Constraint):
    truck: np.ndarray
    pace: float

    def declare(self, route):
        route.charge(route.apply(time_with_loops, route.place, self.truck, self.pace, at_least=0))


@dataclass
class Drone(vm.Constraint):
    pace: float

    def declare(self, route):
        stop = route.stop
        route.charge(route.apply(time_with_drone, stop.x, stop.y, self.pace, at_least=0))


class OptimalRestocking(vm.Constraint):
    """The recourse is below 0 only by the legs for which a way through the depot is shorter."""

    def declare(self, route):
        to_depot = route.distance_between(route.place, route.depot_place)
        values = route.stop.demand, route.leg.distance, to_depot, route.vehicle.capacity
        detour = route.distance_between(route.previous_place, route.depot_place) + to_depot
        shortcuts = route.total(vm.min(detour - route.leg.distance, 0))
        route.charge(route.apply(restocking_cost, *values, at_least=shortcuts))


@dataclass
class Fits(vm.Constraint):
    function: object

    def declare(self, route):
        route.require(route.apply(self.function, route.stop.demand, route.vehicle.capacity))


def fstsp(folder: Path) -> vm.Problem:
    truck, drone = (
        np.loadtxt(folder / name, delimiter=",")[:-1, :-1] for name in ("tau.csv", "tauprime.csv")
    )
    may_fly = {int(word) for word in re.findall(r"\d+", (folder / "Cprime.csv").read_text())}
    customers = [vm.Customer(k, may_fly=k in may_fly) for k in range(1, len(truck))]
    fleet, rules = [vm.Vehicle("truck", count=1, distance_cost=0)], [Sidekick(truck, drone)]
    return vm.Problem([vm.Depot(0)], customers, fleet, distance=truck, constraints=rules)


def tspd(path: Path) -> vm.Problem:
    truck_pace, drone_pace, _, *words = re.sub(r"/\*.*?\*/", "", path.read_text()).split()
    points = np.array([words[0::3], words[1::3]], dtype=float).T
    truck = float(truck_pace) * np.linalg.norm(points[:, None] - points, axis=2)
    customers = [vm.Customer(k) for k in range(1, len(truck))]
    fleet = [vm.Vehicle("truck", count=1, distance_cost=0)]
    rules = [LoopingDrone(truck, float(drone_pace) / float(truck_pace))]
    return vm.Problem([vm.Depot(0)], customers, fleet, distance=truck, constraints=rules)


def poisson(path: Path, routes: int | None) -> vm.Problem:
    plain = vm.read(path, rounding="none") if "EUC_2D" in path.read_text() else vm.read(path)
    fleet = [vm.Vehicle("van", count=routes, capacity=plain.fleet[0].capacity)]
    return plain.replace(fleet=fleet).with_constraints(OptimalRestocking())


def made_up(rules: list[vm.Constraint], **vehicle: float) -> vm.Problem:
    """100 customers on a square, in routes of about ten."""
    rng = random.Random(0)
    customers = [
        vm.Customer(k, x=rng.uniform(0, 100), y=rng.uniform(0, 100), demand=rng.randint(1, 19))
        for k in range(1, 101)
    ]
    fleet = [vm.Vehicle("truck", capacity=100, **vehicle)]
    return vm.Problem([vm.Depot(0, x=50, y=50)], customers, fleet, constraints=rules)


def published(data: Path, part: str) -> Iterator[tuple[str, vm.Problem, float]]:
    """Yield each instance's name, problem and optimum. No row that fixes the routes is taken."""
    if part == "cases":
        yield from ((case.name, case.problem, case.answer["cost"]) for case in cases("functions"))
        return
    folder = data / "wider" / ("uncertain" if part == "poisson" else "drone")
    for row in values_in(folder):
        path, model = folder / row["file"], row.get("model", "")
        if row["file"].startswith(part) and "exactly" not in model:
            limit = re.search(r"at most (\d+)", model)
            read = {"fstsp": fstsp, "tspd": tspd}.get(part)
            problem = read(path) if read else poisson(path, int(limit[1]) if limit else None)
            yield path.stem, problem, float(row["value"])


def gaps(arguments: argparse.Namespace) -> None:
    """Each run ends at the published optimum, which may be rounded."""
    found = []
    for name, problem, optimum in published(arguments.data, arguments.part):
        for solver in ("lns", *HYBRIDS) if arguments.part == "cases" else ("lns",):
            if re.search(arguments.only, f"{name} {solver}"):
                limits = {
                    "seconds": arguments.seconds,
                    "target": optimum * (1 + 3e-6),
                    "threads": 1,
                }
                options = {} if solver == "lns" else {"local_search": True}
                runs = [
                    vm.solve(problem, solver, seed=seed, **limits, **options)
                    for seed in range(arguments.seeds)
                ]
                found.append(fmean(r.cost / optimum - 1 if r.feasible else math.inf for r in runs))
                seconds = max(run.seconds for run in runs)
                print(f"{name} {solver}: {found[-1]:.3%} above, in {seconds:.2f} s", flush=True)
    print(f"mean: {fmean(found):.3%}")


def fleet(arguments: argparse.Namespace) -> None:
    problem = made_up([vm.Capacity(), Drone(pace=0.5)], distance_cost=0)
    for seed in range(arguments.seeds):
        result = vm.solve(problem, "lns", seconds=arguments.seconds, seed=seed, threads=1)
        print(f"seed {seed}: {result.cost:.2f}, {result.iterations:,} iterations", flush=True)


def speed(arguments: argparse.Namespace) -> None:
    rules = {"Capacity": vm.Capacity(), "compiled": Fits(fits), "Python": Fits(fits_in_python)}
    for name, rule in rules.items():
        runs = [
            vm.solve(made_up([rule]), "lns", seconds=arguments.seconds, seed=seed, threads=1)
            for seed in range(arguments.seeds)
        ]
        rate, cost = fmean(r.iterations / r.seconds for r in runs), fmean(r.cost for r in runs)
        print(f"{name}: {rate:,.0f} iterations a second, cost {cost:.2f}", flush=True)


PARTS = dict.fromkeys(("cases", "fstsp", "tspd", "poisson"), gaps) | {
    "fleet": fleet,
    "speed": speed,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--part", choices=PARTS, required=True)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--only", default="", help="a regular expression, such as 'P-n16'")
    arguments = parser.parse_args()
    PARTS[arguments.part](arguments)


if __name__ == "__main__":
    main()
