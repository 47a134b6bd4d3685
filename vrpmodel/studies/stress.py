"""The smallest problem on which a solver misses the proven optimum."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from random import Random

from vrpmodel.front_door import solve
from vrpmodel.problem.problem import Problem
from vrpmodel.problem.subproblems import subproblem
from vrpmodel.solving.bounds import is_proven
from vrpmodel.solving.result import Result
from vrpmodel.studies.references.sources import route_count

MIN_CUSTOMERS = 3
DRAWS_OF_A_SIZE = 12  # before the next is tried, while nothing is missed
PROOF_SECONDS = 3.0
MAX_UNPROVEN = 3  # at one size, after which the draws grow no larger


@dataclass(frozen=True)
class Miss:
    found: Result
    optimum: Result

    @property
    def size(self) -> int:
        return len(self.found.problem.customers)

    @property
    def excess(self) -> float:
        """Relative; infinite without a feasible plan, or with too many routes."""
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
        """The worst miss of the draws is shrunk, and so is the smallest. The smaller counts."""
        if not (misses := self._draw(problem, seconds, Random(seed))):
            return None
        worst, smallest = max(misses, key=lambda m: m.excess), min(misses, key=_rank)
        return min(
            map(self._shrunk, [worst] if worst is smallest else [worst, smallest]), key=_rank
        )

    def _draw(self, problem: Problem, seconds: float, rng: Random) -> list[Miss]:
        """Ever larger until one is a miss, and from then on no larger than the smallest miss."""
        began, everyone = time.perf_counter(), range(len(problem.customers))
        seen: set[tuple[int, ...]] = set()
        size, most, draws = min(MIN_CUSTOMERS, len(everyone)), len(everyone), 0
        misses: list[Miss] = []
        while not seen or time.perf_counter() - began - self.compile_seconds < seconds:
            draws += 1
            if misses:
                size = max(min(own.size for own in misses) - draws % 2, 1)
            elif draws % DRAWS_OF_A_SIZE == 0:
                size = size + 1 if size < most else min(MIN_CUSTOMERS, most)
            if (kept := tuple(sorted(rng.sample(everyone, size)))) in seen:
                if draws > len(seen) * DRAWS_OF_A_SIZE + 1000:  # all have been drawn
                    break
                continue
            seen.add(kept)
            unproven = self.unproven
            misses += filter(None, [self._miss(problem, kept)])
            if self.unproven > unproven and self.unproven % MAX_UNPROVEN == 0:
                most = size = max(size - 1, 1)
        return misses

    def _shrunk(self, miss: Miss) -> Miss:
        """Until no one customer can go."""
        problem, positions = miss.found.problem, range(miss.size)
        for gone in positions if miss.size > 1 else ():
            smaller = self._miss(problem, [own for own in positions if own != gone])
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
        return (
            miss
            if miss.excess == math.inf or not is_proven(found.cost or 0.0, optimum.cost)
            else None
        )


def _rank(miss: Miss) -> tuple[int, float]:
    return miss.size, -miss.excess
