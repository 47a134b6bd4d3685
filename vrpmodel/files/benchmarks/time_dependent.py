"""The JSON of Lera-Romero, Miranda Bront and Soulignac (2020), for Dabia et al.'s instances.

The cost is the total duration, with a free departure. Each arc is in a cluster, and each cluster
has a speed in each zone of time. Routes end at the last vertex, which is a copy of the depot.
"""

from typing import Any

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.constraints import Capacity, FlexibleDeparture, TimeDependentSpeeds, TimeWindows
from vrpmodel.data.attributes import AMOUNT, FINITE, Domain, is_whole
from vrpmodel.data.entities import Customer, Depot, Vehicle
from vrpmodel.errors import InputError, brief, suggestion
from vrpmodel.files.limits import MAX_MATRIX_PLACES, require_small_matrix
from vrpmodel.files.places import at
from vrpmodel.problem.problem import Problem

NEEDED = (
    *("capacity", "cluster_count", "cluster_speeds", "clusters", "demands", "digraph", "distances"),
    *("end_depot", "horizon", "service_times", "speed_zone_count", "speed_zones", "start_depot"),
    "time_windows",
)
OPTIONAL = ("dataset_name", "instance_name", "vehicle_count")
SIZE = Domain("a whole number, 1 or more", lambda v: is_whole(v) and v >= 1)
SPEED = Domain("a speed above 0", lambda v: FINITE.admits(v) and v > 0)
FLAG = Domain("0 or 1", lambda v: v in (0, 1))


def is_instance(data: Any) -> bool:
    return isinstance(data, dict) and bool(data.keys() & {"digraph", "speed_zones"})


def arguments(data: dict[str, Any]) -> dict[str, Any]:
    _require_keys(data, NEEDED, OPTIONAL)
    with at("digraph"):
        _require_keys(data["digraph"], ("vertex_count", "arcs"), ("arc_count", "coordinates"))
        size = int(_array(data["digraph"], "vertex_count", SIZE))
        require_small_matrix(size)
        arcs = _array(data["digraph"], "arcs", FLAG, size, size)
    if size < 2 or (data["start_depot"], data["end_depot"]) != (0, size - 1):
        raise InputError('"start_depot" must be the first vertex, and "end_depot" the last.')
    distances = np.where(arcs, _array(data, "distances", AMOUNT, size, size), np.inf)
    count, capacity = data.get("vehicle_count"), float(_array(data, "capacity", AMOUNT))
    with at("vehicle_count"):
        fleet = Vehicle("vehicle", count=count, capacity=capacity, distance_cost=0, duration_cost=1)
    return _places(data, size) | {
        "name": data.get("instance_name", ""),
        "fleet": [fleet],
        "distance": _with_one_depot(distances),
        "constraints": [Capacity(), TimeWindows(), _speeds(data, size), FlexibleDeparture()],
    }


def is_plans(data: Any) -> bool:
    """Tell whether this is a plan of this format, or a list of plans for several instances."""
    first = data[0] if isinstance(data, list) and data else data
    return isinstance(first, dict) and first.keys() >= {"instance_name", "routes"}


def plan(data: Any, problem: Problem) -> dict[str, Any]:
    """Return the plan for the instance with this problem's name, in the shape of a JSON plan."""
    entries = [e for e in (data if isinstance(data, list) else [data]) if isinstance(e, dict)]
    matching = [entry for entry in entries if entry.get("instance_name") == problem.name]
    if len(matching) != 1:
        raise InputError(
            f'{len(matching)} plans have the "instance_name" {brief(problem.name)}, not 1.'
        )
    with at(problem.name):
        if not isinstance(routes := matching[0].get("routes"), list):
            raise InputError(f'"routes" must be a list, not {brief(routes)}.')
        read = [_route(route, position, problem) for position, route in enumerate(routes)]
    return {"routes": read, "cost": matching[0].get("value")}


def _route(route: Any, position: int, problem: Problem) -> dict[str, Any]:
    end = len(problem.customers) + 1
    with at(f"routes[{position}]"):
        _require_keys(route, ("path", "t0"), ("duration",))
        path = route["path"]
        if not isinstance(path, list) or path[:1] + path[-1:] != [0, end]:
            raise InputError(f'"path" must lead from 0 to {end}, but is {brief(path)}.')
        return {"stops": path[1:-1], "departure": float(_array(route, "t0", FINITE))}


def _places(data: dict[str, Any], size: int) -> dict[str, Any]:
    windows, horizon = _array(data, "time_windows", FINITE, size, 2), _horizon(data)
    columns = {
        "demand": _array(data, "demands", AMOUNT, size),
        "service": _array(data, "service_times", AMOUNT, size),
    }
    if any(column[[0, -1]].any() for column in columns.values()):
        raise InputError('"demands" and "service_times" must be 0 at both copies of the depot.')
    if (windows[[0, -1]] != horizon).any():
        raise InputError('"time_windows" must be the "horizon" at both copies of the depot.')
    shared = {"earliest": windows[:, 0], "latest": windows[:, 1]}
    if "coordinates" in data["digraph"]:
        with at("digraph"):
            shared["x"], shared["y"] = _array(data["digraph"], "coordinates", FINITE, size, 2).T
    with at("time_windows"):
        return {
            "depots": [Depot(0, **{name: column[0] for name, column in shared.items()})],
            "customers": [
                Customer(i, **{name: column[i] for name, column in (columns | shared).items()})
                for i in range(1, size - 1)
            ],
        }


def _horizon(data: dict[str, Any]) -> Floats:
    return _array(data, "horizon", FINITE, 2)


def _speeds(data: dict[str, Any], size: int) -> TimeDependentSpeeds:
    n_clusters, n_zones = (
        int(_array(data, k, SIZE)) for k in ("cluster_count", "speed_zone_count")
    )
    if n_zones * size**2 > (most := MAX_MATRIX_PLACES**2 // 4):
        raise InputError(f"There are {n_zones * size**2:,} speeds, and the limit is {most:,}.")
    starts, ends = _array(data, "speed_zones", FINITE, n_zones, 2).T
    opens, closes = _horizon(data)
    in_order = (starts < ends).all() and (starts[1:] == ends[:-1]).all()
    if not in_order or starts[0] > opens or ends[-1] < closes:
        raise InputError('"speed_zones" must follow each other without a gap, over the "horizon".')
    cluster = Domain(
        f"a cluster, 0 to {n_clusters - 1}", lambda v: is_whole(v) and 0 <= v < n_clusters
    )
    clusters = _with_one_depot(_array(data, "clusters", cluster, size, size)).astype(int)
    speeds = _array(data, "cluster_speeds", SPEED, n_clusters, n_zones)
    return TimeDependentSpeeds(ends[:-1].tolist(), [zone[clusters].tolist() for zone in speeds.T])


def _with_one_depot(matrix: Floats) -> Floats:
    """Legs into the depot are those into its copy, whose speeds may differ from the original's."""
    return np.column_stack([matrix[:-1, -1], matrix[:-1, 1:-1]])


def _require_keys(data: Any, needed: tuple[str, ...], optional: tuple[str, ...]) -> None:
    if not isinstance(data, dict):
        raise InputError(f"Expected an object, not {brief(data)}.")
    for key in data:
        if key not in (known := (*needed, *optional)):
            raise InputError(
                f"The key {brief(key)} is not supported, and skipping it might change the "
                f"problem. {suggestion(key, known)}"
            )
    for key in needed:
        if key not in data:
            raise InputError(f'The key "{key}" is missing.')


def _array(data: dict[str, Any], key: str, domain: Domain, *shape: int) -> Floats:
    _require_shape(data[key], key, domain, shape)
    return np.array(data[key], dtype=np.float64)


def _require_shape(value: Any, path: str, domain: Domain, shape: tuple[int, ...]) -> None:
    if not shape:
        if not domain.admits(value):
            raise InputError(f"{path} is {brief(value)}, but must be {domain.wording}.")
    elif not isinstance(value, list) or len(value) != shape[0]:
        found = f"has {len(value)} entries" if isinstance(value, list) else f"is {brief(value)}"
        raise InputError(f"{path} {found}, but must be a list of {shape[0]}.")
    else:
        for position, item in enumerate(value):
            _require_shape(item, f"{path}[{position}]", domain, shape[1:])
