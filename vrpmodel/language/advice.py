"""These hints say what to write when a rule looks for a name in the wrong place."""

from collections.abc import Sequence

from vrpmodel.data.entities import Entity

_WRITTEN = {
    "route.clock.arrival": "arrival arrival_time arrives arrive time eta now clock",
    "route.clock.start": "start start_time service_start begin",
    "route.clock.departure": "departure departure_time leave leaves end end_time finish",
    "route.clock.start - route.clock.arrival": "wait waiting wait_time waiting_time",
    "route.leg.distance, or route.distance for the whole route": "distance dist length",
    "route.leg.duration, or route.duration for the whole route": "duration travel travel_time",
    "route.total(route.stop.demand), or route.state(...) for a running total": "load",
    "route.state(0, lambda n: n + 1)": "position index",
    "route.previous": "previous prev origin",
    "route.stop": "customer destination",
    "route.period": "period day",
}
IN_PLACE_OF = {name: written for written, names in _WRITTEN.items() for name in names.split()}


def where_to_find(name: str, places: Sequence[Entity], fleet: Sequence[Entity]) -> str:
    """Return a sentence that says how a rule reads this value, or "" if nothing has it."""
    if any(place.get(name) is not None for place in places):
        return f"Places have it: write route.stop.{name} or route.previous.{name}."
    if any(vehicle.get(name) is not None for vehicle in fleet):
        return f"Vehicles have it: write route.vehicle.{name}."
    return f"Write {IN_PLACE_OF[name]}." if name in IN_PLACE_OF else ""
