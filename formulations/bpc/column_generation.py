"""Column generation: the bound of one master, over all the routes of a source."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from vrpmodel.arrays import Floats
from vrpmodel.solving.highs import GREATEST_COST

from .feature_space import FeatureSpace
from .master import Box, DualSolution, RestrictedMaster, Solution, StuckError
from .pricing import Effort
from .sources import Source, reduced_costs

SMOOTHING = 0.8  # the share of the earlier duals in those that are priced (Neame, 1999)
IMPROVING = 1e-9  # a reduced cost
SURELY_SHORT = 1e-6
BOX_GROWTH = 2.0
MOVES_BEFORE_DOUBT = 10  # of the box, after which the master is tested for having no solution
MOST_ROUTES = 2000  # in the master, before half of them go


class Relaxed(NamedTuple):
    """The master's optimum, its duals, and the bound that those very duals prove."""

    solution: Solution
    dual_solution: DualSolution
    bound: float


class ColumnGeneration:
    """`prove` takes each valid bound, and says whether that is enough. `see` gets each solution.

    `wants_bound` is asked before each heuristic effort, and may call for exact pricing instead.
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
    ) -> None:
        self._efforts = efforts or source.efforts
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
        """Where the box binds, the cheap efforts are enough, for the box will move."""
        master, pruned_at = self._master, math.inf
        centre: Floats | None = None
        while True:
            solution = master.solve()
            self._see(master, solution)
            true = master.dual_solution(solution.duals)
            for duals, planned in self._tries(centre, solution.duals):
                effort = self._source.in_place_of(planned)
                effort = Effort.EXACT if self._wants_bound(planned) else effort
                dual_solution = true if duals is solution.duals else master.dual_solution(duals)
                routes, least = self._source.price(dual_solution, effort)
                bound = (
                    dual_solution.bound(self._space, least) if effort is Effort.EXACT else -math.inf
                )
                if prove(bound):
                    return None
                centre, improving = duals, reduced_costs(self._space, routes, true) < -IMPROVING
                added = master.add(routes.take(improving))
                if added or (effort is Effort.EXACT and dual_solution is true):
                    break
            is_boxed = master.weight and solution.is_short
            if not added or (is_boxed and planned is Effort.WIDE):
                return Relaxed(solution, true, bound)
            # Only after progress, or the same routes might come and go for ever.
            if len(solution.shares) > MOST_ROUTES and solution.value < pruned_at - SURELY_SHORT:
                master.prune(solution, MOST_ROUTES // 2)
                pruned_at = solution.value

    def _tries(self, centre: Floats | None, duals: Floats) -> Iterator[tuple[Floats, Effort]]:
        """From the cheapest to the exact one, which is with the duals as they are."""
        efforts = self._efforts
        if centre is not None:
            for share in (SMOOTHING, SMOOTHING**4):
                yield from ((share * centre + (1 - share) * duals, e) for e in efforts[:-2])
        yield from ((duals, effort) for effort in (efforts if centre is None else efforts[-3:]))
