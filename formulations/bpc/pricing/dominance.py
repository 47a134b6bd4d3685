"""The slots in which one label must be no worse than another, and in which direction.

A measure counts only in a pass that gives it a dual or a limit.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.codegen.machine import Machine
from vrpmodel.language.nodes import Op
from vrpmodel.lowering.monotonicity import Monotonicities, Monotonicity
from vrpmodel.lowering.one_pass.resets import sums_of_resets
from vrpmodel.lowering.program import STRUCTURE, Program, slots_read

from .graphs.measures import route_measures

SIGNS = ((Monotonicity.INCREASING, 1.0), (Monotonicity.DECREASING, -1.0))


class Keys(NamedTuple):
    """A slot that is not monotone comes last, and twice: with each sign."""

    slots: list[int]
    signs: list[float]
    n_one_way: int


class Dominance:
    """Labelling keeps to the structure of a route by its own means."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        own = (term for term in machine.program.route_requirements if term.source != STRUCTURE)
        program = replace(machine.program, route_requirements=tuple(own))
        self._of_routes = self._in(replace(program, plan_requirements=(), plan_charges=()))
        self.of_routes = _keys(self._of_routes)  # with no measure
        self._of_measure = cache(self._in_measure)
        self._keys = cache(self._keys_with)
        # In route enumeration, rivals have the same customers.
        has_calls = bool(machine.model.facilities)
        roles = zip(self._in(program), machine.roles, strict=False)
        self.for_enumeration = _keys(
            [Monotonicity(way * (has_calls or not role.order_free)) for way, role in roles]
        )
        self.has_ordered_measures = any(
            not own.node.is_static and (has_calls or not machine.is_order_free(own.node))
            for own in program.measures
        )
        self.can_limit = np.zeros(len(program.measures), dtype=bool)
        peaks = [n for n, own in enumerate(program.measures) if own.op is Op.PLAN_PEAK]
        self.can_limit[peaks] = [self._can_limit(number) for number in peaks]
        self.slots_of_peaks = {s for n in peaks for s in slots_read(program.measures[n].node)}
        rising = [*route_measures(machine), *peaks]
        fullest = self._keys(tuple(rising), tuple(route_measures(machine)))
        self.most_keys = max(len(fullest.slots), len(self.for_enumeration.slots))

    def for_pricing(self, duals: Floats, limits: Floats) -> Keys:
        """Both are by measure."""
        rising, falling = (duals > 0) | np.isfinite(limits), duals < 0
        return self._keys(*(tuple(np.flatnonzero(own).tolist()) for own in (rising, falling)))

    def _keys_with(self, rising: tuple[int, ...], falling: tuple[int, ...]) -> Keys:
        ways = self._of_routes
        for number in (*rising, *falling):
            sides = [self._of_measure(number)] * (number in rising)
            sides += [[own.flipped() for own in self._of_measure(number)]] * (number in falling)
            for side in sides:
                ways = [way | own for way, own in zip(ways, side, strict=True)]
        return _keys(ways)

    def _can_limit(self, number: int) -> bool:
        """Whether a limit on it leaves labels comparable."""
        ways = zip(self._of_routes, self._of_measure(number), strict=True)
        return not any(Monotonicity.DECREASING in own & ~way for way, own in ways)

    def _in(self, program: Program) -> list[Monotonicity]:
        found = Monotonicities.in_program(program, self._machine.ranges)
        ways = [found.of_slot(number) for number in range(len(program.slots))]
        for number in (n for n, way in enumerate(ways) if way == Monotonicity.NOT_MONOTONE):
            sums = sums_of_resets(self._machine.model, program, number)
            if sums is not None and not any(Monotonicity.DECREASING in ways[own] for own in sums):
                ways[number] = Monotonicity.INCREASING
        return ways

    def _in_measure(self, number: int) -> list[Monotonicity]:
        program = self._machine.program
        roots = [(program.measures[number].node, Monotonicity.INCREASING)]
        found = Monotonicities(program, self._machine.ranges, roots)
        return [found.of_slot(slot) for slot in range(len(program.slots))]


def _keys(ways: list[Monotonicity]) -> Keys:
    keys = [(slot, sign) for slot, own in enumerate(ways) for way, sign in SIGNS if way in own]
    keys.sort(key=lambda key: ways[key[0]] == Monotonicity.NOT_MONOTONE)
    n_one_way = sum(ways[slot] != Monotonicity.NOT_MONOTONE for slot, _ in keys)
    return Keys([slot for slot, _ in keys], [sign for _, sign in keys], n_one_way)
