"""Made-up problems carry more data than any one choice of constraints reads."""

import vrpmodel as vm
from vrpmodel.problem.problem import ignoring, objected_names


def lenient(*lists, **arguments):
    """A problem that ignores whatever its constraints do not read."""
    problem = vm.Problem(*lists, **arguments)
    return ignoring(problem, objected_names(problem))
