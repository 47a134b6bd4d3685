"""These messages say when the limit on facilities in a row may be why there is no plan."""

from vrpmodel.model.model import Model
from vrpmodel.model.reach.search import calls_needed


def limits_calls(model: Model) -> bool:
    """Return whether a route could call at more facilities in a row without the limit."""
    return model.max_calls < len(model.facilities)


def short_of_calls(model: Model) -> str | None:
    """Return a sentence on a customer that was reached only with more calls than are allowed."""
    if model.problem.facilities_in_a_row is None:
        return None
    calls, customer = calls_needed(model, at_least=model.max_calls)
    if customer is None:
        return None
    return (
        f"facilities_in_a_row is {model.max_calls}, and a route to {model.places[customer]} "
        f"was found only with {calls}. Set facilities_in_a_row={calls}, or leave it out."
    )


def calls_advice(model: Model) -> str:
    """Return a sentence on the limit, to follow a proof that there is no plan."""
    source = " by default" if model.problem.facilities_in_a_row is None else ""
    return short_of_calls(model) or (
        f"facilities_in_a_row is {model.max_calls}{source}, and a higher one may allow a plan."
    )
