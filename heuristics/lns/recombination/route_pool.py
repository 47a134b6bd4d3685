"""The feasible routes that a search has passed through, in a hash table of fixed size."""

from typing import Any

import numpy as np

from vrpmodel.arrays import Ints, Longs
from vrpmodel.codegen.jit import hot
from vrpmodel.codegen.structs import Struct

from ...evaluation.cost_evaluator import RequestArrays

SLOTS = 2**16
LONGEST_ROUTE = 48  # longer ones hardly ever fit together in a new way

ENTRY = np.dtype(
    [
        ("key", np.int64),  # of its vehicle type and its set of requests
        ("length", np.int32),
        ("vehicle_type", np.int32),
        ("cost", np.float64),
        ("merit", np.float64),  # the least cost of a plan that had it
    ],
    align=True,
)


class Archive(Struct):
    keys: Longs  # random, by place and then by vehicle type; 0 for a delivery or a facility
    n_places: int
    place_mask: int
    entries: Any  # ENTRY, by slot
    stops: Ints  # by slot and position


def empty_archive(requests: RequestArrays) -> Archive:
    places = len(requests.skip_price)
    keys = np.random.default_rng(0).integers(2**62, size=places + len(requests.count))
    keys[:places] = keys[requests.leader] * (requests.member == np.arange(places))
    keys[requests.first_facility : places] = 0
    longest = min(places * (1 + requests.most_calls), LONGEST_ROUTE)
    return Archive(
        keys=keys,
        n_places=places,
        place_mask=requests.place_mask,
        entries=np.zeros(SLOTS, dtype=ENTRY),
        stops=np.zeros((SLOTS, longest), dtype=np.int32),
    )


@hot
def remember(archive: Archive, vehicle_type: int, stops: Ints, cost: float, merit: float) -> None:
    """Keep a route's cheapest order. Of two routes with one slot, that of the better plan stays."""
    if not 0 < len(stops) <= archive.stops.shape[1]:
        return
    key = archive.keys[archive.n_places + vehicle_type]
    for stop in stops:
        key ^= archive.keys[stop & archive.place_mask]
    slot = key & (SLOTS - 1)
    entry = archive.entries[slot]
    if entry.key == key:
        entry.merit = min(entry.merit, merit)
        if entry.cost <= cost:
            return
    elif entry.length and entry.merit < merit:
        return
    else:
        entry.key, entry.merit = key, merit
    entry.length, entry.vehicle_type, entry.cost = len(stops), vehicle_type, cost
    for position in range(len(stops)):
        archive.stops[slot, position] = stops[position]
