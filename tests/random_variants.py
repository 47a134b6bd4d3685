"""Seeded, made-up problems that add the variant library to random rules."""

import random
from dataclasses import dataclass

import numpy as np

import vrpmodel as vm
from tests.lenient import lenient
from tests.random_models import random_problem


@dataclass(frozen=True)
class Tariff(vm.Constraint):
    of: str

    def declare(self, route):
        points = [(0, 0), (6, 9), (6, 12), (15, 10), (20, 30)]
        route.charge(vm.piecewise(getattr(route, self.of), points))


LIBRARY = [
    vm.OpenRoutes(),
    vm.OptionalVisits(),
    vm.Skills(),
    vm.Backhauls(),
    vm.SimultaneousPickup(),
    vm.MaxStops(),
    vm.Overtime(),
    vm.MultipleTimeWindows(),
    vm.Capacity(of="pallets", limit="max_pallets"),
    vm.Soft(vm.MaxStops(), 3),
    Tariff("distance"),
    Tariff("duration"),
]


def random_variant(seed, *, shape, customers=4, flexible=None):
    """The constraints come from `shape`. Consecutive shapes go through the whole library."""
    shaper, rng = random.Random(f"variant {shape}"), random.Random(f"variant data {seed}")
    flexible = shape % 2 == 1 if flexible is None else flexible
    base = random_problem(
        seed,
        customers=customers,
        rules_seed=1000 + shape,
        linear=True,
        rules=shaper.choice([0, 1]),
        plan_rules=not flexible,
        skipping=False,
    )
    added = [LIBRARY[(2 * shape + i) % len(LIBRARY)] for i in (0, 1)] + shaper.sample(LIBRARY, 1)
    if flexible:
        added += [
            vm.FlexibleDeparture(),
            vm.TimeWindows(),
            shaper.choice([vm.Overtime(), vm.DurationLimit()]),
        ]
    kept = [
        vm.Soft(c, 2) if shaper.random() < 0.2 and c not in added else c for c in base.constraints
    ]
    if flexible and vm.OpenRoutes in map(type, added):  # no return puts an end to the waiting
        rows = [c.__replace__(latest=c.get("latest", 90)) for c in base.customers]
        base = lenient(**{**base._arguments(), "customers": rows})
    own_roads = shaper.random() < 0.3
    size = len(base.depots) + customers
    roads = np.array([[rng.randint(1, 12) for _ in range(size)] for _ in range(size)])
    changes = {
        "depots": [d.__replace__(latest=d.get("latest", 90)) for d in base.depots],
        "customers": [_customer(rng, customer) for customer in base.customers],
        "fleet": [_vehicle(rng, v, own_roads and i == 0) for i, v in enumerate(base.fleet)],
        "matrices": {**base.matrices, "roads": roads},
        "constraints": [*kept, *dict.fromkeys(c for c in added if c not in kept)],
    }
    return lenient(**{**base._arguments(), **changes})


def _customer(rng, customer):
    opens = rng.randint(0, 10)
    return customer.__replace__(
        pickup=rng.choice([0, 0, rng.randint(1, 5)]),
        pallets=rng.randint(0, 2),
        skills=rng.choice([[], [], ["cold"]]),
        windows=rng.choice([None, [[opens, opens + 4], [opens + 12, opens + 40]]]),
    )


def _vehicle(rng, vehicle, own_roads):
    return vehicle.__replace__(
        count=rng.choice([None, 3]),
        capacity=vehicle.capacity + 4,
        max_duration=vehicle.max_duration + 5,
        max_pallets=rng.randint(2, 4),
        max_stops=rng.randint(2, 3),
        shift=rng.randint(5, 20),
        overtime_cost=rng.choice([0.5, 2]),
        skills=rng.choice([["cold"], ["cold"], []]),
        distance_matrix="roads" if own_roads else None,
    )
