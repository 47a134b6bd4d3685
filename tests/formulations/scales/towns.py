"""Small made-up problems that can be stated in any units, on any clock and in any order.

Times are whole tenths, which no float holds, and each limit is one that some route just meets.
"""

import random
from dataclasses import dataclass
from itertools import pairwise, permutations

import vrpmodel as vm

SIZE = 5
VARIANTS = ["windows", "soft", "flexible", "speeds", "two-windows", "ramp"]


class Ramp(vm.Constraint):
    """Each stop costs by the load handled so far, and a route carries a least load."""

    def declare(self, route):
        load = route.state(start=0, step=lambda load: load + route.stop.get("demand", 0))
        route.charge(route.vehicle.wear * load)
        route.require(route.total(route.stop.demand) / route.vehicle.capacity >= 0.2)


@dataclass(frozen=True)
class Statement:
    """The units multiply the data. `closed` is what stands for an arc that cannot be driven."""

    cost: float = 1.0
    load: float = 1.0
    distance: float = 1.0
    time: float = 1.0
    clock: float = 0.0
    closed: float | None = None
    order: int = 0


def town(variant, seed, statement):
    draw, s = random.Random(f"{variant} {seed}"), statement
    places = range(SIZE + 1)
    tenths = {leg: draw.randint(40, 300) for leg in permutations(places, 2)}
    services = [0, *(draw.randint(0, 60) for _ in range(SIZE))]
    demands = [0, *(100 * draw.randint(2, 6) for _ in range(SIZE))]
    route = [0, *draw.sample(places[1:], 3), 0]
    for leg in pairwise(route):
        tenths[leg] = draw.randint(10, 150)
    closed = {leg for leg in tenths if 0 not in leg and draw.random() < 0.3} - set(pairwise(route))
    length = sum(tenths[leg] for leg in pairwise(route))
    opens = [0, *(draw.randint(0, 400) for _ in range(SIZE))]
    closes = [2000, *(max(opens[p], tenths[0, p]) + draw.randint(0, 400) for p in places[1:])]
    clock = 0
    for previous, stop in pairwise(route[:-1]):
        closes[stop] = clock = max(clock + tenths[previous, stop], opens[stop])
        clock += services[stop]
    clock += tenths[route[-2], 0]
    prizes = [0, *(draw.randint(20, 90) for _ in range(SIZE))]

    def span(count):
        return count * s.time / 10

    def moment(count):
        return s.clock + span(count)

    def customer(p):
        window = {"earliest": moment(opens[p]), "latest": moment(closes[p])}
        later = [moment(closes[p] + 150), moment(closes[p] + 200)]
        attributes = {
            "soft": {**window, "late_cost": 2 * s.cost / s.time, "prize": prizes[p] * s.cost},
            "two-windows": {"windows": [list(window.values()), later]},
            "ramp": {},
        }.get(variant, window)
        return vm.Customer(
            f"c{p}", demand=demands[p] * s.load, service=span(services[p]), **attributes
        )

    order = [0, *random.Random(s.order).sample(places[1:], SIZE)]

    def matrix(unit):
        def entry(i, j):
            return s.closed if (i, j) in closed else tenths.get((i, j), 0) * unit / 10

        return [[entry(i, j) for j in order] for i in order]

    alone = max(max(tenths[0, p], opens[p]) + services[p] + tenths[p, 0] for p in places[1:])
    longest = {"max_duration": span(max(clock, alone))}
    paid = {"duration_cost": 0.5 * s.cost / s.time}
    speeds = [speed * s.distance / s.time for speed in (1, 2, 1)]
    farthest = max(length, *(tenths[0, p] + tenths[p, 0] for p in places[1:]))
    rules, vehicle = {
        "windows": ([vm.TimeWindows(), vm.DurationLimit()], longest),
        "soft": ([vm.SoftTimeWindows(), vm.OptionalVisits()], paid),
        "flexible": ([vm.TimeWindows(), vm.FlexibleDeparture()], paid),
        "speeds": (
            [vm.TimeWindows(), vm.TimeDependentSpeeds([moment(155), moment(420)], speeds)],
            {},
        ),
        "two-windows": ([vm.MultipleTimeWindows()], paid),
        "ramp": (
            [Ramp(), vm.DistanceLimit()],
            {"wear": 0.01 * s.cost / s.load, "max_distance": farthest * s.distance / 10},
        ),
    }[variant]
    hours = {} if variant == "ramp" else {"latest": moment(closes[0])}
    van = vm.Vehicle(
        "van",
        capacity=(1000 if variant == "ramp" else sum(demands[p] for p in route)) * s.load,
        fixed_cost=5 * s.cost,
        distance_cost=s.cost / s.distance,
        **vehicle,
    )
    return vm.Problem(
        [vm.Depot("home", earliest=moment(0), **hours)],
        [customer(p) for p in order[1:]],
        [van],
        distance=matrix(s.distance),
        constraints=[vm.Capacity(), *rules],
        **({} if variant == "speeds" else {"duration": matrix(s.time)}),
    )
