"""A problem whose front is known by arithmetic, and solvers that return parts of it.

Customers lie on the axes, so that a route is as long as the return trips to its customers: 4, 6
and 8. Each route costs 1 more. In cost and makespan the front is (19, 18), (20, 10) and (21, 8),
or (0, 1), (0.5, 0.2) and (1, 0) once normalised. Up to (1.1, 1.1) its hypervolume is
0.5 × 0.1 + 0.5 × 0.9 + 0.1 × 1.1 = 0.61, and that of its two ends is 1 × 0.1 + 0.1 × 1.1 = 0.21.
"""

import vrpmodel as vm

OBJECTIVES = ["cost", "makespan"]
FRONT = [[19, 18], [20, 10], [21, 8]]
PLANS = [[[1, 2, 3]], [[1, 2], [3]], [[1], [2], [3]]]


def star(size=1, **changes):
    points = [(2 * size, 0), (0, 3 * size), (-4 * size, 0)]
    customers = [vm.Customer(k, x=x, y=y, demand=1) for k, (x, y) in enumerate(points, start=1)]
    fleet = [vm.Vehicle("van", capacity=10, fixed_cost=1)]
    arguments = {"constraints": [vm.Capacity()], "name": f"star{size}", **changes}
    return vm.Problem(
        [vm.Depot("d", x=0, y=0)], customers, fleet, distance="manhattan", **arguments
    )


@vm.solver
def whole(problem, budget):
    return PLANS


@vm.solver
def ends(problem, budget):
    return [PLANS[0], PLANS[2]]


@vm.solver
def first(problem, budget, *, count: int = 1):
    return PLANS[:count]


@vm.solver
def fickle(problem, budget):
    return None if budget.seed % 2 else PLANS
