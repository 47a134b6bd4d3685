"""The routes and cuts that one root node hands to the next, among the subproblems of a front."""

from collections.abc import Sequence

from vrpmodel.model.model import Tour

from . import parameters
from .cuts.rounds import merged_subsets
from .master.feature_space import FeatureSpace
from .master.restricted_master import MasterData
from .master.subset_rows import SubsetRow


class Carryover:
    """The last master of a root node, for models that differ only in their costs and limits.

    The next search evaluates the routes again. Subset-row cuts hold for any costs and limits.
    """

    def __init__(self) -> None:
        self._space: FeatureSpace | None = None
        self._master: MasterData | None = None

    def tours(self) -> list[Tour]:
        """Return the routes that visit no place twice."""
        if self._space is None or self._master is None:
            return []
        tours = self._space.tours(self._master.routes)
        return [tour for tour in tours if len(set(tour.stops)) == len(tour.stops)]

    def exchange(self, space: FeatureSpace, master: MasterData) -> MasterData:
        """Keep a root's next master. In its first round of cuts, add those of the root before."""
        if self._master is not None and space is not self._space:
            subsets: Sequence[SubsetRow] = merged_subsets([*master.subsets, *self._master.subsets])
            master = master._replace(subsets=subsets[: parameters.MAX_SUBSETS])
        self._space, self._master = space, master
        return master
