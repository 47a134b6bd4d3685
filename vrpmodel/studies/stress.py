"""Searching for the smallest subproblem on which a solver misses the proven optimum."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from random import Random

from vrpmodel.front_door import solve
from vrpmodel.problem.problem import Problem
from vrpmodel.problem.subproblems import subproblem
from vrpmodel.solving.bounds import is_proven
from vrpmodel.solving.results.result import Result
from vrpmodel.studies.references.sources import route_count

MIN_CUSTOMERS = 3
DRAWS_OF_A_SIZE = 12  # after this many draws without a miss, the size grows by one
PROOF_SECONDS = 3.0
MAX_UNPROVEN = 3  # each time this many more proofs have failed, the largest size drawn is lowered


@dataclass(frozen=True)
class Miss:
    found: Result
    optimum: Result

    @property
    def size(self) -> int:
        return len(self.found.problem.customers)

    @property
    def excess(self) -> float:
        """This is the relative gap, which is infinite for an infeasible plan or too many routes."""
        if not self.found.feasible or route_count(self.found) > route_count(self.optimum):
            return math.inf
        cost, optimum = self.found.cost or 0.0, self.optimum.cost or 0.0
        return (cost - optimum) / (abs(optimum) or 1.0)


@dataclass
class Stress:
    """`run` solves a problem with the solver under test."""

    run: Callable[[Problem], Result]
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
                size = max(min(miss.size for miss in misses) - draws % 2, 1)
            elif draws % DRAWS_OF_A_SIZE == 0:
                size = size + 1 if size < max_size else min(MIN_CUSTOMERS, max_size)
            if (kept := tuple(sorted(rng.sample(everyone, size)))) in seen:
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
        if miss.size <= 1:
            return miss
        problem, positions = miss.found.problem, range(miss.size)
        for gone in positions:
            smaller = self._miss(problem, [position for position in positions if position != gone])
            if smaller and smaller.size < miss.size:
                return self._shrunk(smaller)
        return miss

    def _miss(self, whole: Problem, kept: Sequence[int]) -> Miss | None:
        found = self.run(problem := subproblem(whole, kept))
        if found.interrupted:
            raise KeyboardInterrupt
        start = found if found.feasible else None
        optimum = solve(problem, "exact", seconds=PROOF_SECONDS, threads=1, start=start)
        if optimum.interrupted:
            raise KeyboardInterrupt
        self.compile_seconds += found.compile_seconds + optimum.compile_seconds
        if optimum.status not in ("optimal", "infeasible"):
            self.unproven += 1
            return None
        self.proven, self.largest = self.proven + 1, max(self.largest, len(problem.customers))
        if optimum.cost is None:
            return None
        miss = Miss(found, optimum)
        if miss.excess == math.inf or not is_proven(found.cost or 0.0, optimum.cost):
            return miss
        return None


def _rank(miss: Miss) -> tuple[int, float]:
    return miss.size, -miss.excess
