"""Column generation: the bound of one master, over all the routes of a source."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from vrpmodel.arrays import Floats
from vrpmodel.solving.highs import GREATEST_COST

from .errors import StuckError
from .master.feature_space import FeatureSpace
from .master.restricted_master import Box, DualSolution, RestrictedMaster, Solution
from .parameters import Effort
from .pricing.generators import Source, reduced_costs
from .routes import Routes, joined

SMOOTHING = 0.65  # the share of the earlier duals in those that are priced (Neame, 1999)
IMPROVING = 1e-9  # a reduced cost
SURELY_SHORT = 1e-6
BOX_GROWTH = 2.0
MOVES_BEFORE_DOUBT = 10  # of the box, after which the master is tested for having no solution
BOX_GAIN = 0.2  # of the box's radius: a route that gains less is not worth waiting for
TAIL_GAIN = 0.1  # likewise, of the last gain by the greatest effort
FEW_ROUTES, MANY_ROUTES = 15, 60  # in a round, for the next to take a greater or a lesser effort
MAX_ROUTES = 2000  # in the master, before half of them go


class Relaxed(NamedTuple):
    """The master's optimum, its duals, and the bound that those very duals prove."""

    solution: Solution
    dual_solution: DualSolution
    bound: float


class ColumnGeneration:
    """`prove` takes each valid bound, and says whether that is enough. `see` gets each solution.

    `wants_bound` is asked before each heuristic effort, and may call for exact pricing instead.
    `tolerance` is how far under a solution's value its bound may stay.
    """

    def __init__(
        self,
        space: FeatureSpace,
        master: RestrictedMaster,
        source: Source,
        prove: Callable[[float], bool],
        see: Callable[[RestrictedMaster, Solution], None],
        efforts: Sequence[Effort] = (),
        wants_bound: Callable[[Effort], bool] = lambda _: False,
        tolerance: Callable[[Solution], float] = lambda _: 0.0,
    ) -> None:
        self._efforts, self._tolerance = efforts or source.efforts, tolerance
        self._centre: Floats | None = None  # the duals that were priced last
        self._effort = Effort.LOOSE  # the first to try
        self._surest, self._last_gain = Effort.WIDE, 0.0  # the greatest effort so far, and its gain
        self._space, self._master, self._source = space, master, source
        self._prove, self._see, self._wants_bound = prove, see, wants_bound

    def relax(self, is_in_doubt: bool = False) -> Relaxed | None:
        """None if a bound proved enough on the way. The box moves and grows until it is idle.

        With `is_in_doubt`, the master is first tested for having no solution.
        """
        master, moves = self._master, 0
        if is_in_doubt and self._is_infeasible(master.box):
            return None
        while (relaxed := self._converge(self._prove)) is not None:
            if not relaxed.solution.is_short:
                break
            centre = relaxed.solution.duals[: self._space.n_partitioning_rows]
            moves, box = moves + 1, Box(centre, BOX_GROWTH * master.box.radius)
            if moves == MOVES_BEFORE_DOUBT and self._is_infeasible(box):
                return None
            if box.radius > GREATEST_COST:
                raise StuckError
            master.aim(1.0, box)
        return relaxed

    def _is_infeasible(self, box: Box) -> bool:
        """If not, the master goes on with this box."""
        if Effort.EXACT not in self._efforts:
            raise StuckError
        self._master.aim(0.0, Box(0 * box.centre, 1.0))
        if self._converge(lambda least: least > SURELY_SHORT) is None:
            self._prove(math.inf)
            return True
        self._master.aim(1.0, box)
        return False

    def _converge(self, prove: Callable[[float], bool]) -> Relaxed | None:
        master, pruned_at = self._master, math.inf
        self._centre, self._effort = None, Effort.LOOSE
        self._surest, self._last_gain = Effort.WIDE, master.box.radius
        while True:
            solution = master.solve()
            self._see(master, solution)
            if not (found := self._price(solution, prove)):
                return None
            routes, relaxed = found
            if relaxed and (not routes.size or self._is_near_enough(relaxed)):
                return relaxed
            master.add(routes)
            if relaxed and self._is_boxed(solution):
                return relaxed
            # Only after progress, or the same routes might come and go for ever.
            if len(solution.shares) > MAX_ROUTES and solution.value < pruned_at - SURELY_SHORT:
                master.prune(solution, MAX_ROUTES // 2)
                pruned_at = solution.value

    def _is_boxed(self, solution: Solution) -> bool:
        return bool(self._master.weight and solution.is_short)

    def _is_near_enough(self, relaxed: Relaxed) -> bool:
        solution = relaxed.solution
        if solution.is_short or not self._master.weight:
            return False
        is_heuristic = Effort.EXACT not in self._efforts
        return is_heuristic or solution.value - relaxed.bound < self._tolerance(solution)

    def _price(
        self, solution: Solution, prove: Callable[[float], bool]
    ) -> tuple[Routes, Relaxed | None] | None:
        """New improving routes, up to the first try that finds a good one. None if proven enough.

        After the last try, the master as it stands comes with them.
        """
        master, space = self._master, self._space
        true, is_boxed = master.dual_solution(solution.duals), self._is_boxed(solution)
        batches: list[Routes] = []
        for duals, planned in self._tries(solution.duals, is_boxed):
            effort = self._source.in_place_of(planned) if batches else planned
            effort = Effort.EXACT if self._wants_bound(planned) else effort
            priced = true if duals is solution.duals else master.dual_solution(duals)
            routes, least = self._source.price(priced, effort)
            bound = priced.bound(space, least) if effort is Effort.EXACT else -math.inf
            if prove(bound):
                return None
            self._centre, reduced = duals, reduced_costs(space, routes, true)
            is_new = (reduced < -IMPROVING) & master.lacks(routes)
            batches.append(routes.take(is_new))
            gain, count = -float(reduced.min(initial=0.0, where=is_new)), batches[-1].size
            is_good = gain > (
                BOX_GAIN * master.box.radius if is_boxed else TAIL_GAIN * self._last_gain
            )
            if effort >= self._surest and priced is true:
                self._surest, self._last_gain = effort, gain
            is_little = count < FEW_ROUTES or (count <= MANY_ROUTES and planned > Effort.LOOSE)
            self._effort = Effort.THIN if is_little or planned > Effort.THIN else Effort.LOOSE
            if effort is Effort.EXACT and priced is true and not (is_boxed and is_good):
                return joined(batches), Relaxed(solution, true, bound)
            if is_good:
                return joined(batches), None
        return joined(batches), Relaxed(solution, true, -math.inf)

    def _tries(self, duals: Floats, is_boxed: bool) -> Iterator[tuple[Floats, Effort]]:
        """From the cheapest that is worth a master's time to the exact one, with the true duals.

        Where the box binds, the cheap efforts are enough, for the box will move.
        """
        cheap = self._source.cheap_effort()
        if is_boxed or self._centre is None:  # under poor duals all arcs may take far longer
            cheap = min(cheap, Effort.THIN)
        efforts = [own for own in self._efforts if own >= max(self._effort, cheap)]
        efforts = efforts or [self._efforts[-1]]
        if is_boxed:
            efforts = [own for own in efforts if own <= Effort.THIN] or efforts
        if self._centre is not None and len(self._efforts) > 1:
            yield SMOOTHING * self._centre + (1 - SMOOTHING) * duals, efforts[0]
        yield from ((duals, effort) for effort in efforts)
