"""Runs that used more than their budget, which a comparison must not pass over."""

from collections.abc import Iterable, Mapping

# A run may exceed each limit by this share plus this amount, to end its iteration and be checked.
LEEWAY = {"evaluations": (0.01, 0.0), "iterations": (0.01, 0.0), "seconds": (0.1, 0.1)}

Work = Mapping[str, float | None]


def overruns(solver: str, runs: Iterable[tuple[Work, Work]]) -> list[str]:
    """Return a sentence for each exceeded limit. Each run is a pair of its usage and its limits."""
    listed, sentences = list(runs), []
    for name, (share, amount) in LEEWAY.items():
        pairs = [(used.get(name) or 0, limits.get(name)) for used, limits in listed]
        over = [
            (u, limit)
            for u, limit in pairs
            if limit is not None and u > limit * (1 + share) + amount
        ]
        if over:
            used, limit = max(over)
            sentences.append(
                f"{solver} overran its budget in {len(over)} of {len(listed)} runs, with up to "
                f"{round(used, 2):,} {name} where {round(limit, 2):,.10g} were allowed."
            )
    return sentences
