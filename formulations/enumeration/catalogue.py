"""Every route that a best plan may need, enumerated level by level within a limit on the labels."""

import math
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.checker.plans import refuse_nan_on
from vrpmodel.codegen.generated import NAN_IN_ROUTE
from vrpmodel.codegen.layout import row_of
from vrpmodel.codegen.rules import Rules
from vrpmodel.model.model import Model
from vrpmodel.model.requests import customers_in, requests_of
from vrpmodel.solving.run import Run

from ..common.errors import TooManyRoutesError
from ..common.label_extension import extension_of
from .levels import EnumerationScope, Level, RouteEvaluator, close, dive, empty_level, grow
from .ways import count_last_ways, count_ways, write_route

MAX_BYTES_IN_A_LEVEL = 2**30
DIVES = 64
DIVE_MARGIN = 2.0  # by which an estimate must pass the limit, for it is a rough one
SAMPLE_MARGIN = 1.2  # likewise, for one from a sample of a level
MIN_SAMPLE = 100  # chains
MAX_LABELS_AT_ONCE = 500_000  # with more, and functions, each first customer is enumerated apart


class RouteGroup(NamedTuple):
    """Routes of one vehicle type with one number of customers."""

    vehicle_type: int
    paths: Ints  # by route and position: its customers
    ways: Ints  # by route and gap; no columns where there is only one
    costs: Floats
    measures: Floats  # by route and measure


class _Labels(NamedTuple):
    level: Level
    chains: Ints  # the first label of each
    size: int


class Catalogue:
    """The enumerated routes. The constructor refuses a model that plainly has too many.

    `representatives` gives, for each vehicle type that can serve somebody, the first vehicle type
    with the very same routes. Once `has_plan` is set, so that no cause of infeasibility will be
    needed, functions are not called on routes that are too short to be in any plan.

    `twins` are given for a relaxation of links, and say which vehicle types are really alike. No
    route then dominates another.
    """

    def __init__(self, rules: Rules, run: Run, max_labels: int, twins: Sequence[int] = ()) -> None:
        self.labels, self.has_plan = 0, False
        self._has_functions = bool(rules.machine.calls)
        self._model, self._limit = rules.machine.model, max_labels
        self._rng = np.random.default_rng(0)  # no plan depends on the seed
        self._subproblems, self.representatives = _subproblems(rules, self._rng, twins)
        self._batches: dict[int, list[RouteGroup]] = {
            subproblem.vehicle_type: [] for subproblem in self._subproblems
        }
        self._copies = Counter(self.representatives.values())
        self._routes = 0
        with run.compiling():
            self.extension = extension = extension_of(rules)
            if twins:
                self.extension = extension._replace(
                    labels=extension.labels._replace(applies=False),
                    routes=extension.routes._replace(applies=False),
                )
            self._evaluator = RouteEvaluator(evaluate_route=self.extension.evaluate_route)
            self._warm_up()
        self._is_split = self._estimate_labels() > MAX_LABELS_AT_ONCE and self._has_functions

    def batches(self, vehicle_type: int) -> list[RouteGroup]:
        return [
            batch._replace(vehicle_type=vehicle_type)
            for batch in self._batches[self.representatives[vehicle_type]]
        ]

    def stops(self, batch: RouteGroup, route: int) -> list[int]:
        """Return a route's stops, encoded with their choices."""
        ways = batch.ways[route]
        length = write_route(self.extension, batch.paths[route], ways, int(ways[-1:].sum()))
        return self.extension.stops[:length].tolist()  # type: ignore[no-any-return]

    def fill(self) -> Iterator[None]:
        """Enumerate the routes, yielding between slices of the work."""
        for subproblem in self._subproblems:
            at_depot = _Labels(empty_level(self.extension, 0, 1, 1), np.ones(1, dtype=np.int32), 1)
            first = yield from self._next_level(subproblem, at_depot)
            # No label dominates another under functions, so the parts lose nothing.
            for chains in first.chains[:, None] if self._is_split else [first.chains]:
                labels = first._replace(chains=chains)
                while labels.size and labels.level.paths.shape[1] < len(subproblem.customers):
                    labels = yield from self._next_level(subproblem, labels)
            order, batches = self.extension.routes, self._batches[subproblem.vehicle_type]
            if self._is_split and order.applies and not (order.rising.size or order.falling.size):
                batches[:] = _cheapest_of_each_set(batches)

    def _next_level(
        self, subproblem: EnumerationScope, old: _Labels
    ) -> Generator[None, None, _Labels]:
        """Extend the labels by one customer, keep their routes, and return the new labels."""
        vehicle_type, before = subproblem.vehicle_type, self.labels
        level = self._room_after(subproblem, old.level, old.size, len(old.chains))
        yield from self._grow(subproblem, old.level, old.chains, level)
        size, chains = self.labels - before, level.table[level.table > 0]
        may_skip = self._has_functions and self.has_plan
        if not (may_skip and level.paths.shape[1] < self._fewest_customers(vehicle_type)):
            yield from self._close(vehicle_type, level, chains, size)
        return _Labels(level, chains, size)

    def _fewest_customers(self, representative: int) -> int:
        alike = (k for k, first in self.representatives.items() if first == representative)
        periods = {vehicle_type // len(self._model.fleet) for vehicle_type in alike}
        return min(_fewest_customers_in(self._model, period) for period in periods)

    def _room_after(
        self, subproblem: EnumerationScope, old: Level, size: int, chains: int
    ) -> Level:
        depth, n = old.paths.shape[1], len(subproblem.customers)
        ways = count_ways(self.extension, depth)
        label_bytes = 8 * self.extension.n_slots + 4 * (depth + 2) * min(ways, 2)
        room = min(size * ways * (n - depth), self._limit - self.labels)
        room = min(room, MAX_BYTES_IN_A_LEVEL // label_bytes)
        sets = min(room, chains * (n - depth), math.comb(n, depth + 1))
        return empty_level(self.extension, depth + 1, room, sets)

    def _grow(
        self, subproblem: EnumerationScope, old: Level, chains: Ints, new: Level
    ) -> Iterator[None]:
        """Build the next level. The chains are in hash order, so the first are a fair sample."""
        before, done, end = self.labels, 0, 1
        while done < len(chains):
            more, end = grow(self.extension, subproblem, old, chains[done:], new, end)
            done += more
            self.labels = before + end - 1
            expected = (end - 1) * len(chains) / done if done >= MIN_SAMPLE else 0
            if end == len(new.links) or expected > SAMPLE_MARGIN * len(new.links):
                raise TooManyRoutesError(self._limit)
            yield

    def _close(self, vehicle_type: int, level: Level, chains: Ints, size: int) -> Iterator[None]:
        ways = count_last_ways(self.extension)
        room = min(size * ways, self._limit) + 1
        values, tags = np.empty((room, 1 + self.extension.n_measures)), np.empty(room, np.int64)
        done = end = 0
        while done < len(chains):
            more, end = close(
                self.extension,
                self._evaluator,
                vehicle_type,
                level,
                chains[done:],
                values,
                tags,
                end,
            )
            if end == room:
                raise TooManyRoutesError(self._limit)
            done += more
            yield
        self._routes += end * self._copies[vehicle_type]
        if self._routes > self._limit:
            raise TooManyRoutesError(self._limit)
        if end:
            kept = values[:end].copy()
            labels, last_ways = np.divmod(tags[:end], ways)
            taken = level.ways[labels]
            taken = np.c_[taken, last_ways.astype(np.int32)] if taken.size else taken
            batch = RouteGroup(vehicle_type, level.paths[labels], taken, kept[:, 0], kept[:, 1:])
            self._batches[vehicle_type].append(batch)
            for route in np.flatnonzero(batch.costs == NAN_IN_ROUTE).tolist():
                refuse_nan_on(self._model, self._model.tour(vehicle_type, self.stops(batch, route)))

    def _estimate_labels(self) -> float:
        enough, total = DIVE_MARGIN * self._limit * DIVES, 0.0
        for subproblem in self._subproblems * DIVES:
            total += dive(
                self.extension, subproblem, self._rng.random(len(subproblem.customers)), enough
            )
            if total > enough:
                raise TooManyRoutesError(self._limit)
        return total / DIVES

    def _warm_up(self) -> None:
        nothing, level = np.empty(0, dtype=np.int32), empty_level(self.extension, 0, 0, 0)
        subproblem = EnumerationScope(
            0, nothing, level.tags, np.empty(0, dtype=bool), nothing, nothing
        )
        grow(self.extension, subproblem, level, nothing, level, 1)
        close(self.extension, self._evaluator, 0, level, nothing, level.states, level.tags, 0)
        dive(self.extension, subproblem, np.empty(0), 0.0)
        count_ways(self.extension, count_last_ways(self.extension))
        write_route(self.extension, nothing, nothing, 0)


def _fewest_customers_in(model: Model, period: int) -> int:
    """Return how many customers a route of any plan has at least. An only route has them all."""
    if sum(model.count(vehicle, period) for vehicle in range(len(model.fleet))) != 1:
        return 0
    return sum(
        min(len(option.customers) if period in option.periods else 0 for option in request.options)
        for request in requests_of(model)
    )


def _cheapest_of_each_set(batches: list[RouteGroup]) -> list[RouteGroup]:
    """Merge the batches of each length, and keep one route through each set of customers."""
    merged = []
    for length in sorted({batch.paths.shape[1] for batch in batches}):
        alike = (batch[1:] for batch in batches if batch.paths.shape[1] == length)
        paths, ways, costs, measures = map(np.concatenate, zip(*alike, strict=True))
        order = np.argsort(costs, kind="stable")
        kept = order[np.unique(np.sort(paths[order]), axis=0, return_index=True)[1]]
        parts = paths[kept], ways[kept], costs[kept], measures[kept]
        merged.append(RouteGroup(batches[0].vehicle_type, *parts))
    return merged


def _subproblems(
    rules: Rules, rng: np.random.Generator, twins: Sequence[int]
) -> tuple[list[EnumerationScope], dict[int, int]]:
    model = rules.machine.model
    codes = rng.integers(2**62, size=len(model.places))
    subproblems: dict[object, EnumerationScope] = {}
    representatives = {}
    member = np.array([model.pickup_of.get(p, p) for p in range(len(codes))], dtype=np.int32)
    group = np.full(len(codes), -1, dtype=np.int32)
    for number, request in enumerate(requests := requests_of(model)):
        group[list(request.customers)] = number
    links = member, group if len(requests) < len(model.customers) else group[:0]
    for period in range(model.periods):
        due = customers_in(model, period)
        customers = np.array(due, dtype=np.int32)
        for vehicle in range(len(model.fleet)):
            if due and model.count(vehicle, period) > 0:
                vehicle_type = model.vehicle_type_of(vehicle, period)
                row = row_of(rules.numbers, vehicle_type).tobytes(), customers.tobytes()
                key = twins[vehicle_type] if twins else row
                subproblem = EnumerationScope(
                    vehicle_type, customers, codes, np.zeros(len(codes), dtype=bool), *links
                )
                representatives[vehicle_type] = subproblems.setdefault(key, subproblem).vehicle_type
    return list(subproblems.values()), representatives
