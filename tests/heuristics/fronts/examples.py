"""Made-up problems whose fronts follow by arithmetic."""

import numpy as np

import vrpmodel as vm
from tests.cases.choices.rules import Speed


def line(customers, *constraints, **vehicle):
    """The depot is at 0, and the customers are given by their positions and attributes."""
    return vm.Problem(
        depots=[vm.Depot(0, x=0, y=0)],
        customers=[vm.Customer(x, x=x, y=0, **more) for x, more in customers.items()],
        fleet=[vm.Vehicle("van", **vehicle)],
        constraints=list(constraints),
    )


class Ratio(vm.Constraint):
    def declare_plan(self, plan):
        plan.objective("ratio", 1 / (plan.total(1) - 1))


# Each has a problem, its objectives and its front.
EXAMPLES = {
    # Two legs of 7, each at the speed 0.7, 1 or 1.4, cost 14 + 7 × the sum of the squared speeds.
    "choices": (
        line({7: {}}, Speed(1.0)),
        ["cost", "makespan"],
        [[20.86, 20], [24.43, 17], [28, 14], [34.72, 12], [41.44, 10]],
    ),
    # All departures cost the same, and only those from 40 on avoid the wait.
    "departures": (
        line(
            {10: {"earliest": 50}, -10: {"earliest": 50}},
            vm.TimeWindows(),
            vm.FlexibleDeparture(),
            fixed_cost=5,
        ),
        ["cost", "makespan"],
        [[45, 40], [50, 20]],
    ),
    # The route turns at 4, 2 or 1, or there is none.
    "optional": (
        line({x: {"prize": 10} for x in (1, 2, 4)}, vm.OptionalVisits()),
        ["cost", "distance"],
        [[8, 8], [14, 4], [22, 2], [30, 0]],
    ),
}
NO_NUMBER = line({1: {}, 2: {}}, Ratio())  # The cheapest plan has one route.


def known_front(case):
    return np.array([point["values"] for point in case.answer["front"]])


def share_found(known, values):
    return np.mean([np.isclose(values, point, atol=1e-4).all(axis=1).any() for point in known])
