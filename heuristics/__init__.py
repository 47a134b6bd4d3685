"""The penalty evaluator, and the searches that it drives."""

from typing import TYPE_CHECKING, Any

from .evaluator import Arrays, Evaluation, Evaluator, price_plan, price_route

if TYPE_CHECKING:
    from .population.neighbourhood import Candidate, Neighbourhood
    from .random_keys import RandomKeys

__all__ = [
    "Arrays",
    "Candidate",
    "Evaluation",
    "Evaluator",
    "Neighbourhood",
    "RandomKeys",
    "price_plan",
    "price_route",
]


def __getattr__(name: str) -> Any:
    """Import the code of the population methods and of random keys only when it is used."""
    if name in ("Candidate", "Neighbourhood"):
        from .population import neighbourhood

        return getattr(neighbourhood, name)
    if name == "RandomKeys":
        from .random_keys import RandomKeys

        return RandomKeys
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
