"""What is new in the paper: a rule, the instances that have it, and an operator."""

from random import Random

import numba

import vrpmodel as vm


class Freshness(vm.Constraint):
    """Goods lose a share of their `worth`, which grows with the time until they are delivered."""

    def __init__(self, decay):
        self.decay = decay

    def declare(self, route):
        route.charge(route.stop.worth * (1 - vm.exp(-self.decay * route.clock.start)))


def perishable(problem, decay):
    """A unit of demand is worth 2."""
    return problem.with_attributes(worth=lambda c: 2 * c.demand).with_constraints(Freshness(decay))


@numba.njit
def shift_block(string, rng):
    """Move up to three entries that follow each other elsewhere, one step at a time."""
    size = rng.integers(1, min(3, len(string) - 2) + 1)
    start, goal = rng.integers(1, len(string) - size + 1), rng.integers(1, len(string) - size + 1)
    while start != goal:
        step = 1 if goal > start else -1
        other = start + size if step > 0 else start - 1
        for _ in range(size):
            string[other], string[other - step] = string[other - step], string[other]
            other -= step
        start += step


def town(seed, customers):
    """A made-up instance with time windows, for where Solomon's are not at hand."""
    draw, shops = Random(seed).randint, []
    for k in range(1, customers + 1):
        opens = draw(0, 120)
        window = {"earliest": opens, "latest": opens + draw(60, 120), "service": 10}
        shops.append(vm.Customer(k, x=draw(0, 70), y=draw(0, 70), demand=draw(1, 40), **window))
    depot, van = vm.Depot(0, x=35, y=35, latest=300), vm.Vehicle("van", capacity=200)
    return vm.Problem([depot], shops, [van], constraints=[vm.Capacity(), vm.TimeWindows()])
