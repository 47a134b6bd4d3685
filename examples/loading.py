"""Loading in two dimensions (2L-CVRP): each route's crates must fit on the floor. Made-up data."""

import matplotlib.pyplot as plt
import numpy as np

import vrpmodel as vm


def packing(widths, lengths, floor_width, floor_length):
    """Put each crate, the largest first, at the lowest free corner. Return None if one has none."""
    placed = {}  # by stop: x, y, width and length
    for k in sorted(range(len(widths) - 1), key=lambda k: -widths[k] * lengths[k]):
        w, h, boxes = widths[k], lengths[k], placed.values()
        xs, ys = [0, *(x + a for x, _, a, _ in boxes)], [0, *(y + b for _, y, _, b in boxes)]
        free = (
            (x, y, w, h)
            for y in sorted(y for y in ys if y + h <= floor_length)
            for x in sorted(x for x in xs if x + w <= floor_width)
            if all(x >= u + a or u >= x + w or y >= v + b or v >= y + h for u, v, a, b in boxes)
        )
        if not (box := next(free, None)):
            return None
        placed[k] = box
    return placed


class Loading(vm.Constraint):
    def declare(self, route: vm.Route) -> None:
        crate, van = route.stop, route.vehicle
        # The area alone rules out most routes, and so saves calls of the function.
        route.require(route.total(crate.wide * crate.long) <= van.wide * van.long)
        sizes = crate.wide, crate.long, van.wide, van.long
        route.require(route.apply(lambda *sizes: packing(*sizes) is not None, *sizes))


rng = np.random.default_rng(2)
points, crates = rng.uniform(-50, 50, (19, 2)), rng.integers(5, 17, (19, 2))
points[0], van = 0, vm.Vehicle("van", wide=20, long=40)
rows = enumerate(np.hstack([points, crates])[1:], start=1)
customers = [vm.Customer(k, x=x, y=y, wide=w, long=h) for k, (x, y, w, h) in rows]
problem = vm.Problem([vm.Depot(0, x=0, y=0)], customers, [van], constraints=[Loading()])

if __name__ == "__main__":
    result = vm.solve(problem, "lns", iterations=2000)
    print(f"{len(result.routes)} vans hold all crates, and drive {result.cost:.1f}.")
    _, (roads, floors) = plt.subplots(
        1, 2, figsize=(12, 4), layout="constrained", width_ratios=[1, 2]
    )
    for number, route in enumerate(result.routes):
        stops, left, colour = [*route.stops, 0], 24 * number, f"C{number}"
        roads.plot(*points[[0, *stops]].T, "o-", c=colour)
        floors.add_patch(plt.Rectangle((left, 0), van.wide, van.long, fill=False))
        for k, (x, y, w, h) in packing(*crates[stops].T, van.wide, van.long).items():
            floors.add_patch(plt.Rectangle((left + x, y), w, h, fc=colour, ec="white", alpha=0.7))
            floors.text(left + x + w / 2, y + h / 2, stops[k], ha="center", va="center")
            roads.annotate(stops[k], points[stops[k]], (3, 3), textcoords="offset points")
    floors.axis("scaled"), floors.axis("off"), roads.axis("scaled")
    plt.savefig("loading.png", dpi=80)
