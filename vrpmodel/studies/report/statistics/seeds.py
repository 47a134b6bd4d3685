"""The Mann-Whitney test (Wilcoxon's rank-sum test) of two solvers' runs on one instance."""

from fractions import Fraction
from itertools import count
from math import comb
from typing import NamedTuple

import numpy as np
from scipy import stats

from vrpmodel.studies.report.statistics.measures import feasible_cost, measure_of
from vrpmodel.studies.report.statistics.results import RunSample
from vrpmodel.studies.report.statistics.significance import ALPHA, Score, ranked

MAX_EXACT = 60  # with more runs than this in both samples, the normal approximation is used
# If each of n runs beats each of n others, p is 2 / C(2n, n).
SEEDS_NEEDED = next(n for n in count(1) if 2 / comb(2 * n, n) < ALPHA)


class MannWhitney(NamedTuple):
    p: float
    first_leads: bool

    @property
    def sign(self) -> str:
        """This is "+" if the first solver is significantly better, and "-" if it is worse."""
        if self.p >= ALPHA:
            return "="
        return "+" if self.first_leads else "-"


def mann_whitney(first: RunSample, second: RunSample) -> MannWhitney:
    """Run the two-sided test on the measures. The runs without a plan tie for last place."""
    runs = (*first.runs, *second.runs)
    scores = [Score(Fraction(feasible_cost(run) is None), measure_of(run) or 0.0) for run in runs]
    ranks = np.array(ranked(scores))
    size = len(first.runs)
    if np.ptp(ranks) == 0:
        return MannWhitney(1.0, first_leads=False)
    if len(ranks) > MAX_EXACT:
        p = float(stats.mannwhitneyu(ranks[:size], ranks[size:], method="asymptotic").pvalue)
    else:
        p = _exact_p(ranks, size)
    return MannWhitney(p, first_leads=bool(ranks[:size].mean() < ranks[size:].mean()))


def _exact_p(ranks: np.ndarray, size: int) -> float:
    """Count the ways to choose `size` of the ranks, by their sum. SciPy's count allows no ties."""
    doubled = np.rint(2 * ranks).astype(int)  # tied ranks end in .5
    ways = np.zeros((size + 1, doubled.sum() + 1))  # by the number of ranks chosen, and their sum
    ways[0, 0] = 1
    for rank in doubled:
        ways[1:, rank:] = ways[1:, rank:] + ways[:-1, :-rank]
    seen = doubled[:size].sum()
    tail = min(ways[size, : seen + 1].sum(), ways[size, seen:].sum())
    return min(2 * float(tail) / comb(len(ranks), size), 1.0)
