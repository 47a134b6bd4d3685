"""Stochastic demands: a plan for the mean demand against one for a sample. The data is made up."""

import matplotlib.pyplot as plt
import numpy as np

import vrpmodel as vm

rng = np.random.default_rng(4)
nominal = vm.Problem(
    depots=[vm.Depot("depot", x=50, y=10)],
    customers=[
        vm.Customer(id, x=x, y=y, mean=rng.integers(4, 16))
        for id, (x, y) in enumerate(rng.uniform(0, 100, (20, 2)), start=1)
    ],
    fleet=[vm.Vehicle("van", capacity=50)],
    constraints=[vm.Capacity(of="mean")],
)


def sampled(count: int, seed: int) -> vm.Problem:
    """Demands are Poisson, and a van that runs out drives to the depot and back."""
    drawn = nominal.with_scenarios(count, seed=seed, demand=lambda c, rng: rng.poisson(c.mean))
    return drawn.with_constraints(vm.Restocking())


def main() -> None:
    problems = {"for the mean demand": nominal, "for 200 scenarios": sampled(200, seed=1)}
    fresh = sampled(10_000, seed=2)

    figure, (*maps, curves) = plt.subplots(1, 3, figsize=(14, 4.6), layout="constrained")
    points = {place.id: (place.x, place.y) for place in (*nominal.depots, *nominal.customers)}
    means = []
    for (label, problem), ax in zip(problems.items(), maps, strict=True):
        plan = vm.solve(problem, "lns", iterations=5000, seed=1)
        outcome = vm.simulate(fresh, plan)
        means.append(outcome.mean)
        print(f"Planned {label}: cost {plan.cost:.1f}. On {outcome}")
        for route in plan.routes:
            path = [points[visit.id] for visit in (route.schedule[-1], *route.schedule)]
            ax.plot(*np.transpose(path), "o-")
        ax.plot(*points["depot"], "ks", markersize=10)
        ax.set(title=f"Planned {label}: {len(plan.routes)} routes", aspect="equal")
        curves.ecdf(outcome.costs, label=f"{label}: mean {outcome.mean:.0f}")
    print(f"The value of the stochastic solution is {means[0] - means[1]:.1f}.")

    curves.set(title="Out of sample", xlabel="Cost", ylabel="Share of 10,000 days at or below it")
    curves.legend(loc="lower right")
    figure.savefig("stochastic_demand.png", dpi=90)


if __name__ == "__main__":
    main()
