"""Statistical power: the smallest difference between two solvers that a study could detect."""

from collections.abc import Iterable, Sequence
from functools import cache
from statistics import fmean

import numpy as np
from scipy import stats

from vrpmodel.solving.bounds import ZERO
from vrpmodel.studies.report.inputs import InstanceRecord
from vrpmodel.studies.report.statistics.results import Results

POWER = 0.8
TRIALS = 1000
HALVINGS = 14
MAX_SIMULATED = 50  # with more maps than this, the normal approximation is used


def detectable(results: Results, first: str, second: str, level: float) -> float | None:
    """Return the difference in mean gap that a two-sided test detects with probability POWER.

    The test is Wilcoxon's, with the noise between seeds and the spread between maps that the runs
    have. Where the maps are too few for it, it is a t-test on the seeds, for these maps alone.
    """
    by_map = (_on_map(results, copies, first, second) for copies in results.maps())
    known = [estimate for estimate in by_map if estimate]
    if not known:
        return None
    differences, noise, freedom = np.array(known).T
    n = len(known)
    if 2 / 2 ** len(results.maps()) >= level:
        if not freedom.all():
            return None
        quantiles = stats.t.ppf([1 - level / 2, POWER], freedom.sum())
        return float(quantiles.sum() * np.sqrt(noise.sum()) / n)
    if 2 / 2**n >= level:
        return None
    deviations = np.sqrt(noise + max(differences.var(ddof=1) - noise.mean(), 0.0))
    if n > MAX_SIMULATED:  # Wilcoxon's test is 3 / π as efficient as the t-test
        quantiles = stats.norm.ppf([1 - level / 2, POWER])
        return float(quantiles.sum() * np.sqrt((deviations**2).mean() / n * np.pi / 3))
    return _simulated(deviations, level)


def _on_map(
    results: Results, copies: Sequence[InstanceRecord], *solvers: str
) -> tuple[float, float, float] | None:
    """Return the difference in mean gap, its variance over seeds, and the degrees of freedom."""
    rows = []
    for instance in copies:
        one, other = (results.samples[instance.name][solver] for solver in solvers)
        scale = abs(one.baseline.value) if one.baseline else 0.0
        if one.mean is not None and other.mean is not None and scale > ZERO:
            noise = sum(
                (sample.deviation or 0.0) ** 2 / len(sample.measures) for sample in (one, other)
            )
            freedom = min(len(one.measures), len(other.measures)) - 1
            rows.append(((one.mean - other.mean) / scale, noise / scale**2, freedom))
    if not rows:
        return None
    difference, variance, degrees = map(fmean, zip(*rows, strict=True))
    return difference, variance / len(rows), degrees * len(rows)


def _simulated(deviations: np.ndarray, level: float) -> float:
    errors = np.random.default_rng(0).standard_normal((TRIALS, len(deviations))) * deviations
    critical, ranks = _critical_sum(len(deviations), level), np.arange(1, len(deviations) + 1)
    low, high = 0.0, 4 * float(deviations.max())
    for _ in range(HALVINGS):
        seen = errors + (lead := (low + high) / 2)
        is_lost = np.take_along_axis(seen, np.argsort(np.abs(seen)), axis=1) < 0
        low, high = (low, lead) if np.mean(is_lost @ ranks <= critical) >= POWER else (lead, high)
    return high


@cache
def _critical_sum(n: int, level: float) -> int:
    """Return the largest rank sum of the losses that is significant."""
    return int(np.searchsorted(2 * np.cumsum(chances_of_sums(range(1, n + 1))), level)) - 1


def chances_of_sums(ranks: Iterable[int]) -> np.ndarray:
    """Return the null distribution of the signed-rank sum, in which each sign is a coin toss."""
    chances = np.ones(1)
    for rank in ranks:
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    return chances
