"""Facts about the measures: the values of each route that the rules across routes read."""

import numpy as np

from vrpmodel.arrays import Flags
from vrpmodel.language.nodes import Op, walk
from vrpmodel.lowering.program import Program


def peak_measures(program: Program) -> Flags:
    """For each measure, tell whether the plan takes its maximum over the routes, or its sum."""
    return np.array([measure.op is Op.PLAN_PEAK for measure in program.measures], dtype=bool)


def measures_read_depot(program: Program) -> bool:
    """Whether any measure depends on the depot that a route leaves from."""
    return any(item.op is Op.HOME for item in walk(measure.node for measure in program.measures))
