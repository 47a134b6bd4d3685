"""Continuous speeds: fuel rises with the square of the speed, under deadlines. Made-up data."""

import matplotlib.pyplot as plt
import numpy as np

import vrpmodel as vm

SLOWEST, FASTEST = 40.0, 90.0  # km/h
FUEL = 2e-4  # its cost for a kilometre, divided by the square of the speed


def best_speeds(legs, deadlines):
    """The least cost of fuel, and each leg's speed: the lowest that meets all later deadlines."""
    speeds, now = np.empty(len(legs)), 0.0
    for k in range(len(legs)):
        hours_left = np.maximum(deadlines[k:] - now, 1e-12)
        speeds[k] = max((legs[k:].cumsum() / hours_left).max(), SLOWEST)
        now += legs[k] / speeds[k]
    is_possible = speeds.max() <= FASTEST + 1e-9
    return FUEL * (legs * speeds**2).sum() if is_possible else np.inf, speeds


class BestSpeeds(vm.Constraint):
    def declare(self, route: vm.Route) -> None:
        values, least = (route.leg.distance, route.stop.due), FUEL * SLOWEST**2 * route.distance
        route.charge(route.apply(best_speeds, *values, at_least=least, name="speed"))


rng = np.random.default_rng(3)
points = np.vstack([(0, 0), rng.uniform(-50, 50, (16, 2))])
due = np.append(6, np.hypot(*points[1:].T) / FASTEST + rng.uniform(0.2, 3, 16))
problem = vm.Problem(
    depots=[vm.Depot(0, x=0, y=0, due=due[0])],
    customers=[vm.Customer(k, x=x, y=y, due=due[k]) for k, (x, y) in enumerate(points) if k],
    fleet=[vm.Vehicle("van", fixed_cost=40, distance_cost=0.2)],
    constraints=[BestSpeeds()],
)

if __name__ == "__main__":
    result = vm.solve(problem, "lns", iterations=3000)
    print(f"The plan costs {result.cost:.1f}, of which {result.parts['BestSpeeds']:.1f} is fuel.")
    _, (roads, chart) = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
    for number, route in enumerate(result.routes):
        path, colour = [0, *route.stops, 0], f"C{number}"
        speeds = [visit.states["BestSpeeds.speed"] for visit in route.schedule]
        legs = problem.distances()[path[:-1], path[1:]]
        roads.plot(*points[path].T, "o-", c=colour)
        chart.plot([0, *(legs / speeds).cumsum()], [0, *legs.cumsum()], "o-", c=colour)
        chart.plot(due[route.stops], legs.cumsum()[:-1], "|", c=colour, markersize=12)
        for start, end, speed in zip(points[path], points[path[1:]], speeds, strict=False):
            roads.annotate(f"{speed:.0f}", (start + end) / 2, backgroundcolor="white", size=7)
    roads.set(title="Speeds in km/h", aspect="equal")
    chart.set(title="Arrivals, with bars for deadlines", xlabel="Hours", ylabel="Kilometres")
    plt.savefig("best_speeds.png", dpi=80)
