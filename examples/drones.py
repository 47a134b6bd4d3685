"""Trucks that each carry a drone, which flies a parcel while the truck drives on. Made-up data."""

import matplotlib.pyplot as plt
import numpy as np

import vrpmodel as vm

TRUCK_ALONE, DRONE_ALONE, BOTH = 0, 1, 2
PACE = 0.5  # the drone's time for a unit of distance; the truck's is 1


def with_drone(x, y):
    """The least time for these stops in order, and who is at each (Agatz et al., 2018)."""
    at = np.append(x[-1] + 1j * y[-1], x + 1j * y)  # the route begins where it ends
    driven = np.append(0.0, np.abs(np.diff(at)).cumsum())
    time, last_flight = np.zeros(len(at)), np.full((len(at), 2), -1)
    for land in range(1, len(at)):
        time[land] = time[land - 1] + abs(at[land] - at[land - 1])
        for flown in range(1, land):
            saved = driven[flown + 1] - driven[flown - 1] - abs(at[flown + 1] - at[flown - 1])
            for launch in range(flown):
                flight = PACE * (abs(at[flown] - at[launch]) + abs(at[land] - at[flown]))
                met = time[launch] + max(driven[land] - driven[launch] - saved, flight)
                if met < time[land]:
                    time[land], last_flight[land] = met, (launch, flown)
    who, stop = np.full(len(at), TRUCK_ALONE), len(at) - 1
    while stop > 0:
        who[stop], (launch, flown) = BOTH, last_flight[stop]
        if flown > 0:
            who[flown] = DRONE_ALONE
        stop = launch if flown > 0 else stop - 1
    return time[-1], who[1:]


class Drone(vm.Constraint):
    def declare(self, route: vm.Route) -> None:
        route.charge(route.apply(with_drone, route.stop.x, route.stop.y, at_least=0, name="who"))


points = np.vstack([(50, 50), np.random.default_rng(1).uniform(0, 100, (24, 2))])
depot, *others = ({"id": k, "x": x, "y": y} for k, (x, y) in enumerate(points))
customers = [vm.Customer(**place, demand=1) for place in others]
fleet = [vm.Vehicle("truck", capacity=12, distance_cost=0)]
problem = vm.Problem([vm.Depot(**depot)], customers, fleet, constraints=[vm.Capacity(), Drone()])

if __name__ == "__main__":
    result = vm.solve(problem, "lns", iterations=3000)
    print(f"The trucks and their drones take {result.cost:.1f} in all.")
    ax = plt.figure(figsize=(6, 6), layout="constrained").add_subplot(aspect="equal")
    for number, route in enumerate(result.routes):
        stops = [(0, BOTH), *((visit.id, visit.states["Drone.who"]) for visit in route.schedule)]
        for absent, style in ((TRUCK_ALONE, "^:"), (DRONE_ALONE, "o-")):
            ax.plot(*points[[id for id, who in stops if who != absent]].T, style, c=f"C{number}")
    ax.plot(*points[0], "ks", markersize=10)
    ax.set_title("Trucks drive the solid lines, and drones fly the dotted ones")
    plt.savefig("drones.png", dpi=80)
