"""The penalty evaluator, and the searches that it drives."""

from typing import TYPE_CHECKING, Any

from .evaluator import Arrays, Evaluation, Evaluator, price_plan, price_route

if TYPE_CHECKING:
    from .population.neighbourhood import Candidate, Neighbourhood
    from .pymoo_problem import to_pymoo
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
    "to_pymoo",
]


def __getattr__(name: str) -> Any:
    """Import the code of the population methods and of random keys only when it is used."""
    if name in ("Candidate", "Neighbourhood"):
        from .population import neighbourhood

        return getattr(neighbourhood, name)
    if name == "RandomKeys":
        from .random_keys import RandomKeys

        return RandomKeys
    if name == "to_pymoo":
        from .pymoo_problem import to_pymoo

        return to_pymoo
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
