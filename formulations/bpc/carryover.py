"""The routes and cuts that one root node hands to the next, among the subproblems of a front."""

from collections.abc import Sequence

from vrpmodel.model.model import Tour

from . import parameters
from .cuts.rounds import merged_subsets
from .master.feature_space import FeatureSpace
from .master.restricted_master import MasterData
from .master.subset_rows import SubsetRow
from .routes import RouteBatch


class Carryover:
    """The last master of a root node, for models that differ only in their costs and limits.

    The next search evaluates the routes again. Subset-row cuts hold for any costs and limits.
    Those of an enumerated master are kept apart, as their full memory would slow the labelling.
    """

    def __init__(self) -> None:
        self._routes: tuple[FeatureSpace, RouteBatch] | None = None
        self._subsets: dict[bool, tuple[FeatureSpace, Sequence[SubsetRow]]] = {}

    def tours(self) -> list[Tour]:
        """Return the routes that visit no place twice."""
        if self._routes is None:
            return []
        space, routes = self._routes
        return [tour for tour in space.tours(routes) if len(set(tour.stops)) == len(tour.stops)]

    def exchange(self, space: FeatureSpace, master: MasterData, is_enumerated: bool) -> MasterData:
        """Keep a root's next master. In its first round of cuts, add those of the root before."""
        source, subsets = self._subsets.get(is_enumerated, (space, ()))
        if source is not space:
            room = max(parameters.MAX_SUBSETS - len(master.subsets), 0)
            master = master._replace(subsets=merged_subsets([*master.subsets, *subsets[:room]]))
        self._routes, self._subsets[is_enumerated] = (space, master.routes), (space, master.subsets)
        return master
