"""Batches of routes, which may visit a customer more than once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Flags, Floats, Ints, Longs
from vrpmodel.codegen.jit import hot
from vrpmodel.model.choices import RETURN_SHIFT

from .following import Extension, cost_of, first_measure
from .labels import Labels

NOWHERE = -1


class Routes(NamedTuple):
    subproblems: Ints
    paths: Ints  # by route and position, the customers; each ends in NOWHERE, once at least
    costs: Floats  # infinite for a route that breaks a rule
    measures: Floats  # by route and measure
    codes: Ints  # as `paths`, with the choices and calls; no columns without those

    @property
    def size(self) -> int:
        return len(self.subproblems)

    def take(self, chosen: Longs | Flags) -> "Routes":
        paths, codes = _trimmed(self.paths[chosen]), _trimmed(self.codes[chosen])
        return Routes(
            self.subproblems[chosen], paths, self.costs[chosen], self.measures[chosen], codes
        )

    @property
    def in_full(self) -> Ints:
        return self.codes if self.codes.size else self.paths

    def keep_to(self, limits: Floats) -> Flags:
        """Which have no measure above its limit."""
        return np.asarray(~(self.measures > limits).any(axis=1))

    def stops(self, route: int) -> list[int]:
        return [stop for stop in self.paths[route].tolist() if stop != NOWHERE]

    def names(self) -> list[bytes]:
        """Equal just for equal routes."""
        rows = np.column_stack([self.subproblems, self.in_full])
        ends = 4 * (rows >= 0).sum(axis=1)
        return [row.tobytes()[:end] for row, end in zip(rows, ends.tolist(), strict=True)]


def no_routes(n_measures: int) -> Routes:
    subproblems = np.empty(0, dtype=np.int32)
    paths, codes = subproblems.reshape(0, 1), subproblems.reshape(0, 0)
    return Routes(subproblems, paths, np.empty(0), np.empty((0, n_measures)), codes)


def joined(batches: Sequence[Routes]) -> Routes:
    subproblems, paths, costs, measures, codes = zip(*batches, strict=True)
    join = np.concatenate
    return Routes(join(subproblems), _padded(paths), join(costs), join(measures), _padded(codes))


def _trimmed(table: Ints) -> Ints:
    return np.ascontiguousarray(table[:, : 1 + (table >= 0).any(axis=0).sum()])


def _padded(tables: Sequence[Ints]) -> Ints:
    size, width = sum(map(len, tables)), max(own.shape[1] for own in tables)
    padded, row = np.full((size, width), NOWHERE, dtype=np.int32), 0
    for own in tables:
        padded[row : row + len(own), : own.shape[1]] = own
        row += len(own)
    return padded


def paths_of(pairs: Ints, forward: Labels, backward: Labels) -> Ints:
    """The stops of each forward label, and then those of its backward label, which may be 0."""
    lengths = forward.depths[pairs[:, 0]] + backward.depths[pairs[:, 1]] * (pairs[:, 1] > 0)
    paths = np.full((len(pairs), lengths.max(initial=0) + 1), NOWHERE, dtype=np.int32)
    _trace(pairs, forward, backward, paths)
    return paths


def evaluated(rules: Extension, subproblem: int, codes: Ints) -> Routes:
    costs, measures = np.empty(len(codes)), np.empty((len(codes), len(rules.measure_duals)))
    _evaluate(rules, codes, costs, measures)
    subproblems = np.full(len(codes), subproblem, dtype=np.int32)
    if not (rules.coded or rules.most_calls):
        return Routes(subproblems, codes, costs, measures, codes[:, :0])
    return Routes(subproblems, customers_along(rules, codes), costs, measures, codes)


def customers_along(rules: Extension, codes: Ints) -> Ints:
    places = codes & rules.place_mask
    places[(codes < 0) | (places >= rules.first_facility)] = NOWHERE
    return np.take_along_axis(places, np.argsort(places < 0, axis=1, kind="stable"), axis=1)


@hot
def _trace(pairs: Ints, forward: Labels, backward: Labels, paths: Ints) -> None:
    for route in range(len(pairs)):
        label = pairs[route, 0]
        position = forward.depths[label] + 0
        while label:
            paths[route, forward.depths[label] - 1] = forward.codes[label]
            label = forward.parents[label]
        if position:
            paths[route, position - 1] |= pairs[route, 2] << RETURN_SHIFT
        label = pairs[route, 1]
        while label:
            paths[route, position] = backward.places[label]
            label, position = backward.parents[label], position + 1


@hot
def _evaluate(rules: Extension, paths: Ints, costs: Floats, measures: Floats) -> None:
    for route in range(len(paths)):
        length = 0
        while paths[route, length] != NOWHERE:
            length += 1
        costs[route] = cost_of(rules, paths[route][:length])
        for measure in range(measures.shape[1]):
            measures[route, measure] = rules.row[first_measure(rules) + measure]
