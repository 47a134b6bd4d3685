"""A result's routes as paths in the road network, and as a graph."""

from collections.abc import Hashable
from itertools import pairwise
from typing import Any

from vrpmodel.checker.check import tours_of
from vrpmodel.checker.schedules import PlannedRoute
from vrpmodel.data.entities import attributes_of
from vrpmodel.errors import InputError
from vrpmodel.model.model import Model, Tour
from vrpmodel.problem.problem import Problem, model_of, origin_of, problem_of


def paths_of(problem: Problem, routes: list[PlannedRoute]) -> list[list[Hashable]]:
    model = model_of(problem)
    if not origin_of(problem).roads:
        raise InputError("Paths need a problem from Problem.from_graph, with its distances kept.")
    paths = []
    for tour in tours_of(model, routes):
        first, *others = (_path(model, *leg) for leg in _legs(model, tour))
        paths.append([*first, *(node for path in others for node in path[1:])])
    return paths


def graph_of(problem: Problem, routes: list[PlannedRoute], **facts: Any) -> Any:
    import networkx as nx

    model = model_of(problem)
    stops = [place.id for place in model.places[model.n_depots :]]
    taken = set(stops)
    keys: list[Hashable] = [("depot", d.id) if d.id in taken else d.id for d in problem.depots]
    keys += stops
    graph = nx.MultiDiGraph(name=problem.name, **facts)
    graph.add_nodes_from(
        (key, {**attributes_of(place), "is_depot": number < model.n_depots})
        for number, (key, place) in enumerate(zip(keys, model.places, strict=True))
    )
    for number, (route, tour) in enumerate(zip(routes, tours_of(model, routes), strict=True)):
        whose = {"route": number, "vehicle": route.vehicle, "period": route.period}
        for position, (i, j) in enumerate(_legs(model, tour)):
            visit = route.schedule[position]
            distance = float(model.network.distances[tour.vehicle].between(i, j))
            data: dict[str, Any] = {**whose, "distance": distance, "arrival": visit.arrival}
            if origin_of(problem).roads:
                data["path"] = _path(model, i, j)
            graph.add_edge(keys[i], keys[j], **data, **route.amount_at(position))
    return graph


def _legs(model: Model, tour: Tour) -> list[tuple[int, int]]:
    depot, end = model.depot_of[tour.vehicle], model.end_of[tour.vehicle]
    return list(pairwise([depot, *tour.stops, *[end] * model.returns]))


def _path(model: Model, origin: int, end: int) -> list[Hashable]:
    roads, places = origin_of(problem_of(model)).roads, (model.places[origin], model.places[end])
    assert roads
    for place in places:
        if place.get("node") not in roads.numbers:
            raise InputError(f'{place} has no "node" of the graph, so it has no path.')
    return roads.path(*(place.node for place in places))
