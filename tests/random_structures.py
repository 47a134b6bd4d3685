"""Seeded, made-up problems that add pairs, groups, facilities and depots to random rules."""

import random

import vrpmodel as vm
from tests.lenient import lenient
from tests.random_models import random_problem

STRUCTURES = [
    vm.PickupAndDelivery(),
    vm.Recharging(),
    vm.Alternatives(),
    vm.EndDepots(),
    vm.Reloads(),
    vm.Shifts(),
    vm.DepotOpening(),
    vm.ReleaseTimes(),
    vm.FewestVehicles(),
]
OLDER = [
    vm.OpenRoutes(),
    vm.OptionalVisits(),
    vm.MaxStops(),
    vm.Backhauls(),
    vm.SimultaneousPickup(),
]


def random_structure(seed, *, shape, customers=None):
    """The constraints come from `shape`. Consecutive shapes go through all the structures."""
    shaper, rng = random.Random(f"structure {shape}"), random.Random(f"structure data {seed}")
    added = {STRUCTURES[shape % len(STRUCTURES)], *shaper.sample(STRUCTURES, 2)}
    added = [c for c in STRUCTURES if c in added] + shaper.sample(OLDER, shaper.choice([0, 1]))
    added = list({type(c): c for c in added}.values())
    kinds = {type(c) for c in added}
    if vm.OpenRoutes in kinds:
        added = [c for c in added if not isinstance(c, vm.EndDepots)]
    has_pairs = vm.PickupAndDelivery in kinds
    added += [vm.RideTime(shaper.choice([8, 15]))] * (has_pairs and shaper.random() < 0.5)
    has_calls = bool(kinds & {vm.Recharging, vm.Reloads}) or shaper.random() < 0.2
    in_a_row = shaper.choice([1, 1, 2]) if has_calls else 1
    sites = 2 * has_calls
    customers = customers or (5 - in_a_row - has_calls if has_calls else 4)
    base = random_problem(
        seed,
        customers=customers + sites,
        rules_seed=2000 + shape,
        linear=True,
        rules=shaper.choice([0, 0, 1]),
        skipping=False,
    )
    kept = [c for c in base.constraints if not (vm.Reloads in kinds and type(c) is vm.Capacity)]
    rows = _customers(rng, base.customers[:customers], has_pairs, vm.Alternatives in kinds)
    changes = {
        "depots": [_depot(rng, depot) for depot in base.depots],
        "customers": rows,
        "facilities": [_facility(rng, own) for own in base.customers[customers:]],
        "facilities_in_a_row": in_a_row,
        "fleet": [_vehicle(rng, vehicle, base.depots) for vehicle in base.fleet],
        "constraints": [*kept, *added],
    }
    return lenient(**{**base._arguments(), **changes})


def _customers(rng, given, has_pairs, has_groups):
    rows = [
        own.__replace__(release=rng.choice([0, 0, 4, 9]), pickup=rng.choice([0, 0, 0, 2]))
        for own in given
    ]
    members = list(range(len(rows)))
    for pickup in range(0, len(rows) - 1, 2) if has_pairs else ():
        if pickup == 0 or rng.random() < 0.6:
            pickup, delivery = rng.sample([pickup, pickup + 1], 2)
            load = {"deliver_to": rows[delivery].id, "quantity": rng.randint(0, 5)}
            rows[pickup] = rows[pickup].__replace__(**load)
            rows[delivery] = rows[delivery].__replace__(prize=None, patterns=None, latest=None)
            members.remove(delivery)
    for member in rng.sample(members, min(2, len(members))) if has_groups else ():
        rows[member] = rows[member].__replace__(group="g", prize=given[0].get("prize"))
    return rows


def _depot(rng, depot):
    return depot.__replace__(opening_cost=rng.randint(0, 12), capacity=rng.choice([9, 14, 30]))


def _facility(rng, customer):
    own = {name: customer.get(name) for name in ("x", "y", "a", "flag", "service", "latest")}
    flags = {"charger": rng.random() < 0.8, "reload": rng.random() < 0.7}
    return vm.Facility(customer.id.replace("c", "f"), **own, **flags)


def _vehicle(rng, vehicle, depots):
    return vehicle.__replace__(
        count=rng.choice([None, 1, 2]),
        capacity=rng.randint(6, 10),
        max_distance=vehicle.max_distance + 10,
        max_duration=vehicle.max_duration + 15,
        max_stops=3,
        battery=rng.randint(10, 20),
        charge_time=rng.choice([0, 0.5]),
        end_depot=rng.choice(depots).id,
        earliest=rng.choice([None, 3]),
        latest=rng.choice([None, 45]),
    )
