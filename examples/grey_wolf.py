"""A new metaheuristic for any model, and its gaps to proven optima.

It is the grey wolf optimiser of Mirjalili, Mirjalili and Lewis (2014), on random keys.
"""

import numpy as np
from vrpmodel.heuristics import RandomKeys

import vrpmodel as vm


@vm.solver
def grey_wolf(problem, budget, *, wolves: int = 60):
    keys, rng = RandomKeys(problem, budget), budget.rng
    pack = rng.random((wolves, keys.size))
    values = keys(pack)
    for _ in budget:
        leaders = pack[np.argsort(values)[:3], None]  # alpha, beta and delta
        reach = 2 * (1 - budget.used)
        a, c = rng.uniform(-reach, reach, (3, *pack.shape)), rng.uniform(0, 2, (3, *pack.shape))
        moved = (leaders - a * np.abs(c * leaders - pack)).mean(axis=0) % 1
        new = keys(moved)
        pack[new <= values], values = moved[new <= values], np.minimum(new, values)
    return keys.best


if __name__ == "__main__":
    for size in (6, 9, 12):
        data = np.random.default_rng(size).integers(1, [100, 100, 10], (size, 3))  # made-up
        problem = vm.Problem(
            depots=[vm.Depot("plant", x=50, y=50)],
            customers=[vm.Customer(k, x=x, y=y, demand=q) for k, (x, y, q) in enumerate(data)],
            fleet=[vm.Vehicle("van", capacity=20)],
            constraints=[vm.Capacity()],
        )
        print(vm.gap(problem, grey_wolf, iterations=500, seeds=5))
