"""Exact methods, generated from the recorded rules."""

from os import PathLike
from typing import TYPE_CHECKING

from vrpmodel.analysis.features import Feature
from vrpmodel.model.model import Model
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.features import require_features

if TYPE_CHECKING:
    from .milp.pulp_model import PulpModel

__all__ = ["to_pulp", "write_milp"]


def to_pulp(problem: Problem) -> "PulpModel":
    """The model of the solver `milp`, to add rows to or to give to any solver that PuLP has.

    `.model` is the `pulp.LpProblem`, and `.plan()` reads the routes off it once it is solved.
    `.drives(a, b)`, `.visits(a)` and `.routes()` are expressions for rows of your own.
    """
    from .milp.pulp_model import PulpModel  # PuLP is loaded only when it is needed

    return PulpModel(_on_arcs(problem))


def write_milp(problem: Problem, path: str | PathLike[str]) -> None:
    """Write the model that the solver `milp` solves to an `.lp` or `.mps` file."""
    from .milp.problem import export_model

    export_model(_on_arcs(problem), path)


def _on_arcs(problem: Problem) -> Model:
    from .compact.formulation import ARC_FEATURES

    taken = *ARC_FEATURES, Feature.FEWEST_ROUTES
    return require_features("The arc model", model_of(problem), taken)
