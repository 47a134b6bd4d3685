"""Searching for the smallest subproblem on which a solver misses the proven optimum or front."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import Any

from vrpmodel.arrays import Floats
from vrpmodel.front_door import pareto, solve
from vrpmodel.fronts.front import Front
from vrpmodel.problem.problem import Problem
from vrpmodel.problem.subproblems import subproblem, with_linked
from vrpmodel.solving.bounds import is_proven
from vrpmodel.solving.results.result import Result
from vrpmodel.studies.fronts.gap_report import values_found
from vrpmodel.studies.references.front import are_attained
from vrpmodel.studies.references.sources import SETTLED, route_count

MIN_CUSTOMERS = 3
DRAWS_OF_A_SIZE = 12  # after this many draws without a miss, the size grows by one
PROOF_SECONDS = 3.0
MAX_UNPROVEN = 3  # each time this many more proofs have failed, the largest size drawn is lowered


@dataclass(frozen=True)
class CostMiss:
    """A solver's result beside the exact one. It may turn out to be no miss."""

    found: Result
    optimum: Result

    @property
    def is_proven(self) -> bool:
        return self.optimum.status in SETTLED

    @property
    def is_miss(self) -> bool:
        if self.optimum.cost is None:
            return False
        return self.excess == math.inf or not is_proven(self.found.cost or 0.0, self.optimum.cost)

    @property
    def excess(self) -> float:
        """This is the relative gap, which is infinite for an infeasible plan or too many routes."""
        if not self.found.feasible or route_count(self.found) > route_count(self.optimum):
            return math.inf
        cost, optimum = self.found.cost or 0.0, self.optimum.cost or 0.0
        return (cost - optimum) / (abs(optimum) or 1.0)


@dataclass(frozen=True)
class FrontMiss:
    """A solver's front beside the exact one. It may turn out to be no miss."""

    found: Front
    optimum: Front

    @property
    def is_proven(self) -> bool:
        return self.optimum.complete

    @property
    def missed(self) -> Floats:
        """These are the points of the exact front that the solver lacks."""
        values = self.optimum.values
        return values[~are_attained(values, values_found(self.found))]

    @property
    def is_miss(self) -> bool:
        return len(self.missed) > 0

    @property
    def excess(self) -> float:
        """This is the share of the points that are missed."""
        return len(self.missed) / len(self.optimum.points)


Miss = CostMiss | FrontMiss


@dataclass
class Stress:
    """`run` solves a problem with the solver under test."""

    run: Callable[[Problem], Result | Front]
    proven: int = 0
    unproven: int = 0
    largest: int = 0  # the most customers of a proven problem
    compile_seconds: float = field(default=0.0, repr=False)

    def smallest_miss(self, problem: Problem, seconds: float, seed: int) -> Miss | None:
        """Shrink both the worst and the smallest miss that was drawn, and return the smaller."""
        if not (misses := self._draw(problem, seconds, Random(seed))):
            return None
        worst, smallest = max(misses, key=lambda m: m.excess), min(misses, key=_rank)
        return min(
            map(self._shrunk, [worst] if worst is smallest else [worst, smallest]), key=_rank
        )

    def _draw(self, problem: Problem, seconds: float, rng: Random) -> list[Miss]:
        """Draw ever larger subproblems until one is a miss, and then none larger than that."""
        began, everyone = time.perf_counter(), range(len(problem.customers))
        seen: set[tuple[int, ...]] = set()
        size, max_size, draws = min(MIN_CUSTOMERS, len(everyone)), len(everyone), 0
        misses: list[Miss] = []
        while not seen or time.perf_counter() - began - self.compile_seconds < seconds:
            draws += 1
            if misses:
                size = max(min(map(size_of, misses)) - draws % 2, 1)
            elif draws % DRAWS_OF_A_SIZE == 0:
                size = size + 1 if size < max_size else min(MIN_CUSTOMERS, max_size)
            if (kept := tuple(sorted(with_linked(problem, rng.sample(everyone, size))))) in seen:
                if draws > len(seen) * DRAWS_OF_A_SIZE + 1000:  # all have been drawn
                    break
                continue
            seen.add(kept)
            unproven = self.unproven
            misses += filter(None, [self._miss(problem, kept)])
            if self.unproven > unproven and self.unproven % MAX_UNPROVEN == 0:
                max_size = size = max(size - 1, 1)
        return misses

    def _shrunk(self, miss: Miss) -> Miss:
        """Remove customers one at a time, for as long as the solver still misses the optimum."""
        if (size := size_of(miss)) <= 1:
            return miss
        problem, positions = miss.found.problem, range(size)
        for gone in positions:
            smaller = self._miss(problem, [position for position in positions if position != gone])
            if smaller and size_of(smaller) < size:
                return self._shrunk(smaller)
        return miss

    def _miss(self, whole: Problem, kept: Sequence[int]) -> Miss | None:
        found = self.run(problem := subproblem(whole, kept))
        if found.interrupted:
            raise KeyboardInterrupt
        miss = _beside_the_proof(found)
        if miss.optimum.interrupted:
            raise KeyboardInterrupt
        self.compile_seconds += found.compile_seconds + miss.optimum.compile_seconds
        if not miss.is_proven:
            self.unproven += 1
            return None
        self.proven, self.largest = self.proven + 1, max(self.largest, len(problem.customers))
        return miss if miss.is_miss else None


def size_of(miss: Miss) -> int:
    return len(miss.found.problem.customers)


def _beside_the_proof(found: Result | Front) -> Miss:
    limits: dict[str, Any] = {"seconds": PROOF_SECONDS, "threads": 1}
    if isinstance(found, Front):
        plans = [*found.points, *found.candidates]
        return FrontMiss(
            found, pareto(found.problem, found.objectives, "exact", start=plans, **limits)
        )
    start = found if found.feasible else None
    return CostMiss(found, solve(found.problem, "exact", start=start, **limits))


def _rank(miss: Miss) -> tuple[int, float]:
    return size_of(miss), -miss.excess
