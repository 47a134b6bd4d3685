"""Batches of routes, which may visit a customer more than once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Flags, Floats, Ints, Longs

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
