"""The points of `vm.piecewise` are checked here where they depend on the data."""

import numpy as np

from vrpmodel.errors import RuleError
from vrpmodel.language.nodes import Op, Reads, walk
from vrpmodel.model.scenarios.tables import InScenarios
from vrpmodel.model.tables import at_most


def refuse_unordered_points(model: InScenarios) -> None:
    """Places that lack an attribute of the points are left out, as the rule leaves them out."""
    for term in model.rules.piece_widths:
        widths = model.scenario_tables.stacked(term.node)
        is_wrong = ~(np.isfinite(widths) & at_most(0.0, widths))
        for item in walk([term.node]):
            if item.op is Op.STOP and item.value.default is None:
                is_wrong &= [place.get(item.value.name) is not None for place in model.places]
        for _, vehicle, _, place in np.argwhere(is_wrong)[:1]:
            owner = model.places[place] if term.node.reads & Reads.STOP else model.fleet[vehicle]
            raise RuleError(
                f"{term.source}: for {owner}, the points of vm.piecewise are not finite and in the "
                "order of x. Change its attributes, or the order of the points."
            )
