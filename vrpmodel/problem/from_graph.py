"""Places on a networkx graph, and the shortest paths between them."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from vrpmodel.data.attributes import FINITE, frozen, is_whole
from vrpmodel.data.entities import Customer, Depot, Facility
from vrpmodel.errors import InputError, brief
from vrpmodel.graphs.roads import Roads

Place = TypeVar("Place", Depot, Customer, Facility)

DEGREES = "epsg:4326"  # the `crs` of an OSMnx graph whose x and y are longitude and latitude


def on_graph(
    graph: Any,
    depots: Iterable[Any],
    customers: Iterable[Any],
    facilities: Iterable[Any],
    distance: str,
    duration: str | None,
    shortest: str,
) -> tuple[dict[str, Any], Roads]:
    """Return the places and matrices as arguments of `Problem`, and the road network."""
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"from_graph takes a networkx graph first, not {brief(graph)}.")
    edge_names = {"distance": distance} | ({} if duration is None else {"duration": duration})
    for argument, edge_name in edge_names.items():
        if not isinstance(edge_name, str):
            raise InputError(
                f"{argument} names an edge attribute, and cannot be {brief(edge_name)}."
            )
    if not isinstance(shortest, str) or shortest not in edge_names:
        raise InputError(
            f'shortest is {brief(shortest)}, but must be "distance", or "duration" where '
            "duration= names an edge attribute."
        )
    order = sorted(edge_names, key=lambda argument: argument != shortest)
    roads = Roads(graph, {argument: edge_names[argument] for argument in order})
    depot_places = [_at_its_node(graph, roads, p) for p in _places(depots, Depot, "depots")]
    customer_places = [
        _at_its_node(graph, roads, p) for p in _places(customers, Customer, "customers")
    ]
    calls = [_at_its_node(graph, roads, p) for p in _places(facilities, Facility, "facilities")]
    if not depot_places:
        raise InputError("A problem needs a depot.")
    legs: dict[str, Any] = roads.legs(
        [place.node for place in (*depot_places, *customer_places, *calls)]
    )
    return {
        "depots": depot_places,
        "customers": customer_places,
        "facilities": calls,
        **legs,
    }, roads


def _places(items: Any, kind: type[Place], argument: str) -> list[Place]:
    if isinstance(items, str | dict) or not isinstance(items, Iterable):
        raise InputError(f"{argument} must be a list of {kind.__name__} or of nodes.")
    return [item if isinstance(item, kind) else _at(item, kind) for item in items]


def _at(node: Any, kind: type[Place]) -> Place:
    plain = frozen(node)
    return kind(plain if type(plain) in (int, str) or is_whole(plain) else str(plain), node=node)


def _at_its_node(graph: Any, roads: Roads, place: Place) -> Place:
    """Return the place with its `node`, and with that node's coordinates if it has none."""
    node = place.get("node", place.id)
    roads.require(place, node)
    is_located = any(place.get(name) is not None for name in ("x", "y", "lat", "lon"))
    return place.__replace__(node=node, **({} if is_located else _coordinates(graph, node)))


def _coordinates(graph: Any, node: Any) -> Mapping[str, float]:
    point = [frozen(graph.nodes[node].get(axis)) for axis in "xy"]
    names = ("lon", "lat") if str(graph.graph.get("crs")).lower() == DEGREES else ("x", "y")
    return dict(zip(names, point, strict=True)) if all(map(FINITE.admits, point)) else {}
