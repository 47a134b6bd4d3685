"""This module finds how many consecutive facility visits are needed to reach every customer.

A beam search looks for a route that serves one customer, or one pair, and keeps the requirements on
a route. It knows the rules only by their values, so it works for a user's rules too.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Flags, Floats, Longs
from vrpmodel.language.nodes import CLOCK, ONE, Op, node
from vrpmodel.language.recording import Term
from vrpmodel.model.cycles import reachable
from vrpmodel.model.reach.batches import DEPARTURE, DISTANCE, EqualLengthRoutes
from vrpmodel.model.tables import Tabulated
from vrpmodel.model.vehicle_types import VehicleType, vehicle_types_in

MAX_DERIVED = 10
MAX_WORK = 20_000_000  # stops evaluated for one problem, which takes about two seconds
BATCH_WORK = 2000  # what the array calls for one position cost, in stops
CALL_WORK = 200  # what a call of a function of the route costs, in stops
MAX_ROUTES = 100_000  # held at once, roughly
NEAR_FACILITIES = 4
KEPT_AT_FACILITY, KEPT_AT_CUSTOMER = 2, 12  # the earliest labels, beside the extreme ones


class CallsNeeded(NamedTuple):
    """A number of calls in a row and, if it exceeds the given minimum, a customer that needs it."""

    calls: int
    customer: int | None = None


class PartialRoutes(NamedTuple):
    """Partial routes of one length, which have made the same number of their required stops."""

    member: Longs  # the row of the customer or pair
    calls: Longs  # in a row, at the end
    stops: Longs
    combinations: Longs

    def rows(self, chosen: Longs | Flags) -> "PartialRoutes":
        return PartialRoutes(*(column[chosen] for column in self))


def calls_needed(model: Tabulated, at_least: int = 1) -> CallsNeeded:
    """Find the fewest calls in a row, from `at_least`, with which each customer has a route.

    Some have none at any number: a backhaul may not come first, or a window cannot be met. Those
    count by the requirements on the legs driven, such as a battery's. If the work runs out, the
    number is that for the customers tried so far, which are the farthest from the depots.
    """
    found, limit = CallsNeeded(at_least), min(MAX_DERIVED, len(model.facilities))
    if at_least >= limit or not (model.rules.requirements or any(model.barriers)):
        return found
    search = _ReachSearch(model)
    with np.errstate(all="ignore"):
        members = search.unreached(_farthest_first(model), 0, model.rules.requirements)
        members = search.unreached(members, at_least, model.rules.requirements, is_near=True)
        size = max(MAX_ROUTES // (KEPT_AT_FACILITY * search.branching**2), 1)
        for first in range(0, len(members), size):
            pending = members[first : first + size]
            for terms in _requirement_sets(model):
                pending = search.unreached(pending, found.calls, terms)
                hopeless = search.unreached(pending, limit, terms)
                needy = [member for member in pending if member not in hopeless]
                while needy and found.calls < limit and search.work > 0:
                    found = CallsNeeded(found.calls + 1, needy[0])
                    needy = search.unreached(needy, found.calls, terms)
                pending = hopeless
    return found


def _farthest_first(model: Tabulated) -> list[int]:
    members = np.array([member for group in model.groups for member in group], dtype=np.int64)
    types = (VehicleType(model, vehicle, 0) for vehicle in range(len(model.fleet)))
    away = np.min([kind.on_legs(DISTANCE, kind.depot, members) for kind in types], axis=0)
    return [int(member) for member in members[np.argsort(-away, kind="stable")]]


def _requirement_sets(model: Tabulated) -> Iterator[Sequence[Term]]:
    """Yield all requirements, and then those that read the legs but not the time of day."""
    rules = model.rules
    yield rules.requirements
    on_legs = []
    for term in rules.requirements:
        ops = {item.op for item in reachable(rules, [term.node], earlier=True)}
        if ops & {Op.LEG, Op.TRAVEL} and not ops & {*CLOCK, Op.DURATION} - {Op.TRAVEL}:
            on_legs.append(term)
    if len(on_legs) < len(rules.requirements):
        yield on_legs


class _ReachSearch:
    """Runs beam searches until `work` is used up, after which no customer counts as reached."""

    def __init__(self, model: Tabulated) -> None:
        self._model = model
        self._combinations = model.rules.combinations()
        self.branching = len(model.facilities) * self._combinations
        self.work = MAX_WORK

    def unreached(
        self, members: list[int], calls: int, terms: Sequence[Term], *, is_near: bool = False
    ) -> list[int]:
        """Return the members that no pattern lets a route serve, with so many calls in a row.

        With `is_near`, a route calls only at the facilities that are nearest to its customer.
        """
        model = self._model
        reached: list[set[int]] = [set() for _ in range(model.periods)]
        ways = range(model.rules.combinations(per_route=True))
        for period, is_pair in product(range(model.periods), (False, True)):
            due = [
                member
                for member in members
                if (member in model.delivery_of) == is_pair
                and any(period in pattern for pattern in model.patterns[member])
            ]
            for vehicle_type, way in product(vehicle_types_in(model, period), ways):
                left = [member for member in due if member not in reached[period]]
                size = max(
                    MAX_ROUTES // (KEPT_AT_CUSTOMER * NEAR_FACILITIES * self._combinations**2), 1
                )
                for first in range(0, len(left), size):
                    beam = _Beam(self, vehicle_type, way, left[first : first + size], terms)
                    reached[period] |= beam.reached(calls, is_near)
        return [
            member
            for member in members
            if not any(all(member in reached[p] for p in days) for days in model.patterns[member])
        ]


class _Beam:
    """One search, for several customers or pairs side by side, on one vehicle type."""

    def __init__(
        self,
        search: _ReachSearch,
        vehicle_type: VehicleType,
        route_combination: int,
        members: list[int],
        terms: Sequence[Term],
    ) -> None:
        model = vehicle_type.model
        self._search = search
        self._vehicle_type = vehicle_type
        self._route_combination = route_combination
        self._terms = [*terms, Term("legs", node(Op.NOT, node(Op.FORBIDDEN)))]
        end = [vehicle_type.end] if model.rules.returns else []
        self._required = np.array([[*model.with_delivery(member), *end] for member in members])

    def reached(self, calls: int, is_near: bool) -> set[int]:
        count, stages = self._required.shape
        facilities, is_reached = self._facilities(is_near), np.zeros(count, dtype=bool)
        empty = np.zeros((count, 0), dtype=np.int64)
        beam = {0: PartialRoutes(np.arange(count), np.zeros(count, dtype=np.int64), empty, empty)}
        while beam and self._search.work > 0:
            grown: dict[int, list[PartialRoutes]] = {stage: [] for stage in range(stages + 1)}
            for stage, labels in beam.items():
                next_stops = self._required[labels.member, stage, None]
                grown[stage + 1].append(self._extended(labels, next_stops, is_call=False))
                calling = labels.rows(labels.calls < calls)
                grown[stage].append(
                    self._extended(calling, facilities[calling.member], is_call=True)
                )
            beam = {}
            for stage in (stage for stage in reversed(grown) if grown[stage]):
                labels = PartialRoutes(*map(np.concatenate, zip(*grown[stage], strict=True)))
                labels = self._best(labels.rows(~is_reached[labels.member]), stage)
                if stage == stages:
                    is_reached[labels.member] = True
                elif len(labels.member):
                    beam[stage] = labels
        return set(self._required[is_reached, 0].tolist())

    def _facilities(self, is_near: bool) -> Longs:
        """Return, for each member, the facilities at which its route may call."""
        places, customers = np.array(self._vehicle_type.model.facilities), self._required[:, :1]
        if not is_near:
            return np.broadcast_to(places, (len(customers), len(places)))
        distances = self._vehicle_type.on_legs(DISTANCE, customers, places)
        return places[np.argsort(distances, axis=1, kind="stable")[:, :NEAR_FACILITIES]]

    def _extended(self, labels: PartialRoutes, places: Longs, *, is_call: bool) -> PartialRoutes:
        """Extend each label by each place in its row of `places`, and each way to choose there."""
        shape = (*places.shape, self._vehicle_type.model.rules.combinations())
        row, column, combination = (axis.ravel() for axis in np.indices(shape))
        old, place = labels.rows(row), places[row, column]
        in_this_row = np.arange(old.stops.shape[1])[::-1] < old.calls[:, None]
        is_repeated = (in_this_row & (old.stops == place[:, None])).any(axis=1)
        return PartialRoutes(
            old.member,
            old.calls + 1 if is_call else np.zeros_like(old.calls),
            np.column_stack([old.stops, place]),
            np.column_stack([old.combinations, combination]),
        ).rows(~is_repeated)

    def _best(self, labels: PartialRoutes, stage: int) -> PartialRoutes:
        """Keep the labels that are feasible at their last stop and worth extending.

        A rule that looks ahead sees the remaining required stops, without calls between them.
        """
        if not len(labels.member):
            return labels
        model, position = self._vehicle_type.model, labels.stops.shape[1] - 1
        rest = self._required[labels.member, stage:]
        stops = np.hstack([labels.stops, rest])
        combinations = np.hstack([labels.combinations, np.zeros_like(rest)])
        self._search.work -= stops.size + BATCH_WORK * stops.shape[1]
        batch = EqualLengthRoutes(self._vehicle_type, self._route_combination, stops, combinations)
        is_whole = not rest.shape[1]
        due = (term for term in self._terms if is_whole or term.node.at_each_stop)
        kept = np.flatnonzero(np.all([batch.keeps(term, position) for term in due], axis=0))
        self._search.work -= CALL_WORK * batch.calls
        if is_whole or not len(kept):
            return labels.rows(kept)
        states = (node(Op.STATE, value=number) for number in range(len(model.rules.states)))
        features = [batch.value(item, position)[kept] for item in (DEPARTURE, *states)]
        features += [batch.value(node(Op.TOTAL, DISTANCE, ONE))[kept]]
        labels = labels.rows(kept)
        groups = (labels.member * len(model.places) + labels.stops[:, -1]) * (MAX_DERIVED + 1)
        earliest = np.where(labels.calls > 0, KEPT_AT_FACILITY, KEPT_AT_CUSTOMER)
        return labels.rows(_survivors(groups + labels.calls, features, earliest))


def _survivors(groups: Longs, features: list[Floats], earliest: Longs) -> Flags:
    """Keep in each group the `earliest` by the first feature, and the extremes of the others.

    It is not known whether more or less of a state is better, so both ends are kept.
    """
    time, *others = features
    kept = _ranks(groups, time, time) < earliest
    for feature, sign in product(others, (1, -1)):
        kept |= _ranks(groups, sign * feature, time) == 0
    return kept


def _ranks(groups: Longs, values: Floats, ties: Floats) -> Longs:
    order = np.lexsort((ties, values, groups))
    ranks = np.empty(len(order), dtype=np.int64)
    ranks[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return ranks
