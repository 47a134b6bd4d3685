"""What a plan may choose besides its routes: the option that settles each request."""

import numpy as np

from vrpmodel.arrays import Flags, Floats, Ints
from vrpmodel.codegen.structs import Struct
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.requests import Option, requests_of

from ..evaluation.cost_evaluator import RequestArrays


class Choices(Struct):
    """A request's *options* are those that have vehicles, with being skipped last.

    A plan holds the option at the request's leader. Each of its customers has a row of `visits`
    for each option.
    """

    first: Ints  # by place, and one more: its rows end at the next one's first
    leader: Ints  # by place
    shift: Ints  # by place: from its leader's rows to its own
    following: Ints  # by place: the next customer of its request, or 0
    delivery: Ints  # by place; 0 but for a pickup
    visits: Flags  # by row and period
    price: Floats  # by row
    flexible: Ints  # the leaders with several options
    pickups: Ints
    settled_price: float  # of the requests whose only option is to be skipped
    stranded: int  # requests that must be served, with no vehicle there to do it


def choices_of(model: Model, requests: RequestArrays) -> Choices:
    idle = set(np.flatnonzero(requests.count.reshape(model.periods, -1).sum(axis=1) == 0))
    rows: list[list[tuple[int, Option]]] = [[] for _ in model.places]
    following, stranded = np.zeros(len(model.places), dtype=np.int32), 0
    for request in requests_of(model):
        own = [option for option in request.options if idle.isdisjoint(option.periods)]
        stranded += not own
        own = sorted(own, key=lambda option: not option.periods) or [Option((), ())]
        following[list(request.customers[:-1])] = request.customers[1:]
        for customer in request.customers:
            rows[customer] = [(customer, option) for option in own]
    listed = [row for own_rows in rows for row in own_rows]
    visits = np.zeros((len(listed), model.periods), dtype=bool)
    for row, (customer, option) in zip(visits, listed, strict=True):
        row[list(option.periods)] = customer in option.customers
    first = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    counts = np.diff(first) * (requests.leader == np.arange(len(rows)))
    return Choices(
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


def options_in(model: Model, choices: Choices, tours: list[Tour]) -> Ints:
    """By leader: the option that these routes take, or else its first."""
    visited = np.zeros((len(model.places), model.periods), dtype=bool)
    for tour in tours:
        visited[list(tour.stops), tour.period] = True
    taken = choices.first[:-1].copy()
    for request in requests_of(model):
        fits = [
            (choices.visits[choices.first[own] : choices.first[own + 1]] == visited[own]).all(
                axis=1
            )
            for own in request.customers
        ]
        taken[request.customers[0]] += np.all(fits, axis=0).argmax()
    return taken
