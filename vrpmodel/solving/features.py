"""The list of features that a solver takes, and the refusal of all others."""

from collections.abc import Callable, Collection
from typing import TypeVar

from vrpmodel.analysis.features import GENERAL_FEATURES, SEARCH_FEATURES, Feature, features_beyond
from vrpmodel.errors import UnsupportedError
from vrpmodel.model.model import Model

Function = TypeVar("Function")

# What the tools take that evaluate whole routes, or only print the rules.
TAKEN_BY_TOOLS = (*SEARCH_FEATURES, Feature.FEWEST_ROUTES)


def takes(*features: Feature) -> Callable[[Function], Function]:
    """Mark a solver with the features that it takes. Without a mark it takes none.

    A solver that does not list `FEWEST_ROUTES` is given a surcharge on each route in its place.
    """

    def mark(solver: Function) -> Function:
        vars(solver)["features"] = frozenset(features)
        return solver

    return mark


def features_taken(solver: object) -> Collection[Feature]:
    return getattr(solver, "features", ())


def require_features(
    who: str, model: Model, taken: Collection[Feature] = (*GENERAL_FEATURES, Feature.FEWEST_ROUTES)
) -> Model:
    """Return the model, or raise for its first feature that is not taken, with the rule's name."""
    for feature, rule in features_beyond(model, taken).items():
        advice = " The solver lns takes any rule." if feature in SEARCH_FEATURES else ""
        raise UnsupportedError(f"{who} cannot state {rule}: it has no {feature}.{advice}")
    return model
