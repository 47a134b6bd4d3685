"""What a bound says of a cost: a gap, a proof, or a fault in the solver that gave it."""

import math
import sys
import warnings

REFUTED = "{} ruled out a checked plan, which is a fault in it."
ABSOLUTE_GAP, RELATIVE_GAP = 1e-6, 1e-7  # of a proof
ZERO = 1e-9  # what float error leaves of a cost of 0


def is_proven(cost: float, bound: float) -> bool:
    """Whether a feasible plan of this cost is optimal, by this bound."""
    return math.isfinite(cost) and cost - bound <= proof_tolerance(cost)


def proof_tolerance(cost: float) -> float:
    return ABSOLUTE_GAP + RELATIVE_GAP * abs(cost)


def bound_in_full(bound: float, unit: float) -> float:
    """A bound that was found in this unit of cost. A larger unit enlarges its error too."""
    if bound == math.inf:
        return bound
    return min((bound - ABSOLUTE_GAP * (unit > 1)) * unit, sys.float_info.max)


def gap_to(reference: float | None, cost: float | None) -> float | None:
    """As a fraction: 0.02 is 2%."""
    if cost is None or reference is None or abs(reference) <= ZERO:
        return None
    return (cost - reference) / abs(reference)


def contradicts(bound: float, cost: float) -> bool:
    """`cost` is that of a feasible plan, or infinity."""
    return bound > cost + proof_tolerance(cost)


def trusted(solver: str, bound: float, cost: float) -> float:
    """The last guard against a false proof: the bound, or none, if a checked plan refutes it."""
    if contradicts(bound, cost):
        claim = "called the problem infeasible, beside"
        claim = claim if bound == math.inf else f"gave the bound {bound}, above"
        warnings.warn(
            f"{solver} {claim} a checked plan of {cost}. "
            "That is a fault in the solver, and the bound is dropped.",
            RuntimeWarning,
            stacklevel=4,
        )
        return -math.inf
    return -math.inf if math.isnan(bound) else bound
