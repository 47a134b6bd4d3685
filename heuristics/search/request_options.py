"""The options of each request: which of its customers are visited, and in which periods."""

import numpy as np

from vrpmodel.arrays import Flags, Floats, Ints
from vrpmodel.codegen.structs import Struct
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.requests import Option, requests_of

from ..evaluation.cost_evaluator import RequestArrays


class RequestOptions(Struct):
    """This lists each request's options whose periods have vehicles, with skipping last.

    A plan stores the option that it takes at the request's leader. Each customer of the request has
    one row of `visits` for each option.
    """

    first: Ints  # by place p: its rows run from entry p to entry p + 1
    leader: Ints  # by place
    shift: Ints  # by place: the offset of its rows from its leader's
    following: Ints  # by place: the next customer of its request, or 0
    delivery: Ints  # by place: the delivery of a pickup, or else 0
    visits: Flags  # by row and period
    price: Floats  # by row
    flexible: Ints  # the leaders with several options
    pickups: Ints
    settled_price: float  # the total price of the requests that can only be skipped
    stranded: int  # the number of required requests that no vehicle is available for


def request_options_of(model: Model, requests: RequestArrays) -> RequestOptions:
    idle = set(np.flatnonzero(requests.count.reshape(model.periods, -1).sum(axis=1) == 0))
    rows: list[list[tuple[int, Option]]] = [[] for _ in model.places]
    following, stranded = np.zeros(len(model.places), dtype=np.int32), 0
    for request in requests_of(model):
        options = [option for option in request.options if idle.isdisjoint(option.periods)]
        stranded += not options
        options = sorted(options, key=lambda option: not option.periods) or [Option((), ())]
        following[list(request.customers[:-1])] = request.customers[1:]
        for customer in request.customers:
            rows[customer] = [(customer, option) for option in options]
    listed = [row for place_rows in rows for row in place_rows]
    visits = np.zeros((len(listed), model.periods), dtype=bool)
    for row, (customer, option) in zip(visits, listed, strict=True):
        row[list(option.periods)] = customer in option.customers
    first = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    counts = np.where(requests.leader == np.arange(len(rows)), np.diff(first), 0)
    return RequestOptions(
        first=first,
        leader=requests.leader,
        shift=first[:-1] - first[requests.leader],
        following=following,
        delivery=requests.delivery,
        visits=visits,
        price=np.array([option.price for _, option in listed], dtype=np.float64),
        flexible=np.flatnonzero(counts > 1).astype(np.int32),
        pickups=np.flatnonzero(requests.delivery).astype(np.int32),
        settled_price=sum(rows[place][0][1].price for place in np.flatnonzero(counts == 1)),
        stranded=stranded,
    )


def options_in(model: Model, request_options: RequestOptions, tours: list[Tour]) -> Ints:
    """Return, by leader, the option that these routes take, or else the request's first."""
    visited = np.zeros((len(model.places), model.periods), dtype=bool)
    for tour in tours:
        visited[list(tour.stops), tour.period] = True
    first, visits = request_options.first, request_options.visits
    taken = first[:-1].copy()
    for request in requests_of(model):
        fits = [
            (visits[first[c] : first[c + 1]] == visited[c]).all(axis=1) for c in request.customers
        ]
        taken[request.customers[0]] += np.all(fits, axis=0).argmax()
    return taken
