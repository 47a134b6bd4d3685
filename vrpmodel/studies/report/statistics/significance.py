"""Friedman's test, then Wilcoxon's with Holm's correction, over maps (Demšar, 2006).

Wilcoxon's test is run on each pair of solvers, or on a control and each of its rivals.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, count
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import stats

from vrpmodel.solving.bounds import ZERO
from vrpmodel.studies.report.inputs import InstanceRecord
from vrpmodel.studies.report.statistics.power import chances_of_sums, detectable
from vrpmodel.studies.report.statistics.results import Results, RunSample

ALPHA = 0.05
MAX_EXACT = 50  # with more instances than this, the normal approximation is used


class Score(NamedTuple):
    """Lower is better. Scores are compared by failure rate first, and then by cost."""

    failures: Fraction
    cost: float

    def ties(self, other: "Score") -> bool:
        noise = ZERO + 1e-12 * abs(self.cost)
        return self.failures == other.failures and abs(self.cost - other.cost) <= noise


class Friedman(NamedTuple):
    statistic: float
    p: float


class Wilcoxon(NamedTuple):
    """Wins are the first solver's, and `effect` is the rank-biserial correlation in its favour."""

    wins: int
    ties: int
    losses: int
    statistic: float
    p: float
    effect: float


@dataclass(frozen=True)
class Pair:
    first: str
    second: str
    test: Wilcoxon
    adjusted_p: float
    differs: bool
    detectable: float | None = None  # the detectable difference, if none is significant

    @property
    def better(self) -> str:
        return self.first if self.test.effect > 0 else self.second

    @property
    def worse(self) -> str:
        return self.second if self.test.effect > 0 else self.first


@dataclass(frozen=True)
class Comparison:
    instances: int
    mean_ranks: Mapping[str, float]  # best first
    friedman: Friedman | None  # needs three solvers and two instances
    pairs: Sequence[Pair]
    unit: str = "instance"  # or "map", where `instances` counts the copies of each as one
    control: str | None = None  # the first solver of every pair

    @property
    def instances_needed(self) -> int:
        return instances_needed(len(self.pairs))

    def groups(self) -> list[list[str]]:
        """Return the maximal sets in which no pair differs. They need not be adjacent in rank.

        With a control there is at most one set: it and the rivals that do not differ from it.
        """
        order = list(self.mean_ranks)
        if self.control is not None:
            differing = {pair.second for pair in self.pairs if pair.differs}
            group = [solver for solver in order if solver not in differing]
            return [group] if len(group) > 1 else []
        alike = nx.Graph([(pair.first, pair.second) for pair in self.pairs if not pair.differs])
        cliques = sorted(sorted(map(order.index, clique)) for clique in nx.find_cliques(alike))
        return [[order[place] for place in clique] for clique in cliques]


def instances_needed(comparisons: int) -> int:
    """Find the fewest instances on which a pair can differ. Winning all n has p = 2 / 2^n."""
    return next(n for n in count(1) if comparisons * 2 / 2**n < ALPHA)


def tested_pairs(solvers: Sequence[str], control: str | None) -> list[tuple[str, str]]:
    if control is None:
        return list(combinations(solvers, 2))
    return [(control, rival) for rival in solvers if rival != control]


def compare(results: Results) -> Comparison:
    if not results.complete:
        return Comparison(0, {}, None, [])
    solvers, maps = results.solvers, results.maps()
    sums = [np.sum([ranks_on(results, instance) for instance in copies], axis=0) for copies in maps]
    ranks = stats.rankdata(sums, axis=1)
    by_solver = zip(solvers, ranks.mean(axis=0).tolist(), strict=True)
    mean_ranks = dict(sorted(by_solver, key=lambda entry: entry[1]))
    overall = friedman(ranks) if len(solvers) > 2 and len(ranks) > 1 else None
    may_differ = overall is None or overall.p < ALPHA

    names = tested_pairs(list(mean_ranks), results.control)
    tests = [
        wilcoxon([_mean_difference(results, copies, *pair) for copies in maps]) for pair in names
    ]
    pairs = [
        Pair(first, second, test, p, differs=may_differ and p < ALPHA)
        for (first, second), test, p in zip(names, tests, holm([t.p for t in tests]), strict=True)
    ]
    pairs = [
        pair
        if pair.differs
        else replace(
            pair, detectable=detectable(results, pair.first, pair.second, ALPHA / len(pairs))
        )
        for pair in pairs
    ]
    unit = "map" if len(maps) < len(results.complete) else "instance"
    return Comparison(len(ranks), mean_ranks, overall, pairs, unit, results.control)


def ranks_on(results: Results, instance: InstanceRecord) -> list[float]:
    return ranked([_score(sample) for sample in results.samples[instance.name].values()])


def ranked(scores: Sequence[Score]) -> list[float]:
    """Rank from 1. Scores within rounding error of the lowest of them share their mean rank."""
    levels: dict[Score, int] = {}
    lowest, level = None, 0
    for score in sorted(scores):
        if lowest is None or not lowest.ties(score):
            lowest, level = score, level + 1
        levels[score] = level
    return [float(rank) for rank in stats.rankdata([levels[score] for score in scores])]


def friedman(ranks: np.ndarray) -> Friedman:
    """Run Friedman's test on a row for each instance. If all ranks tie, SciPy would divide by 0."""
    if np.ptp(ranks) == 0:
        return Friedman(0.0, 1.0)
    statistic, p = stats.friedmanchisquare(*ranks.T)
    return Friedman(max(float(statistic), 0.0), float(p))


def wilcoxon(differences: Sequence[Score | None]) -> Wilcoxon:
    """Run the two-sided signed-rank test. A negative difference is a win, and None is a tie."""
    decided = [difference for difference in differences if difference is not None]
    ties = len(differences) - len(decided)
    if not decided:
        return Wilcoxon(0, ties, 0, 0.0, 1.0, 0.0)
    sizes = np.array(ranked([Score(abs(d.failures), abs(d.cost)) for d in decided]))
    won = np.array([(d.failures or d.cost) < 0 for d in decided])
    signed = np.where(won, sizes, -sizes)
    statistic = float(min(sizes[won].sum(), sizes[~won].sum()))
    p = _two_sided_p(signed, statistic)
    effect = float(signed.sum() / sizes.sum())
    return Wilcoxon(int(won.sum()), ties, int((~won).sum()), statistic, p, effect)


def holm(p_values: Sequence[float]) -> list[float]:
    adjusted, highest = list(p_values), 0.0
    for done, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        highest = max(highest, (len(p_values) - done) * p_values[index])
        adjusted[index] = min(highest, 1.0)
    return adjusted


def _two_sided_p(signed: np.ndarray, statistic: float) -> float:
    """SciPy's exact method assumes that no ranks tie, and its permutation test takes seconds."""
    if len(signed) > MAX_EXACT:
        return float(stats.wilcoxon(signed, method="approx").pvalue)
    if len(set(np.abs(signed))) == len(signed):
        return float(stats.wilcoxon(signed, method="exact").pvalue)
    chances = chances_of_sums(np.rint(2 * np.abs(signed)).astype(int))  # tied ranks end in .5
    return min(2 * float(chances[: round(2 * statistic) + 1].sum()), 1.0)


def _score(sample: RunSample) -> Score:
    return Score(sample.failure_rate, sample.mean or 0.0)


def _mean_difference(
    results: Results, copies: Sequence[InstanceRecord], first: str, second: str
) -> Score | None:
    decided = [score for copy in copies if (score := _difference(results, copy, first, second))]
    failures = sum((score.failures for score in decided), Fraction(0)) / len(copies)
    cost = 0.0 if failures else sum(score.cost for score in decided) / len(copies)
    return Score(failures, cost) if failures or cost else None


def _difference(
    results: Results, instance: InstanceRecord, first: str, second: str
) -> Score | None:
    """Return the difference in failure rate or else in mean gap, which is free of units."""
    samples, baseline = results.samples[instance.name], results.baselines[instance.name]
    one, other = _score(samples[first]), _score(samples[second])
    if baseline is None or one.ties(other):
        return None
    if one.failures != other.failures:
        return Score(one.failures - other.failures, 0.0)
    scale = abs(baseline.value)
    if scale <= ZERO:
        scale = max(abs(one.cost), abs(other.cost))
    return Score(Fraction(0), (one.cost - other.cost) / scale)
