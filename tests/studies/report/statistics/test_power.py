"""How large a difference a study could have shown."""

import numpy as np
import pytest
from scipy import stats

from vrpmodel.studies.report import InstanceRecord, RunRecord
from vrpmodel.studies.report.sentences import conclusion
from vrpmodel.studies.report.statistics.results import Results
from vrpmodel.studies.report.statistics.significance import compare


def compared(instances, spread, seeds=4):
    """Two solvers with the same made-up costs: half are `spread` above 100, and half below."""
    costs = [100 + spread, 100 - spread] * (seeds // 2)
    names = [f"i{k}" for k in range(instances)]
    runs = [
        RunRecord(n, s, k, "feasible", c) for n in names for s in "ab" for k, c in enumerate(costs)
    ]
    known = [InstanceRecord(n, 5, reference=100.0, reference_kind="best known") for n in names]
    return compare(Results(runs, known, 0.01))


@pytest.mark.parametrize("instances", [12, 60])
def test_wilcoxons_test_finds_the_detectable_lead_four_times_in_five(instances):
    (pair,) = compared(instances, 3).pairs
    deviation = np.sqrt(2 * 12 / 4) / 100  # a variance of 12, two solvers, four seeds
    draws = np.random.default_rng(1).normal(pair.detectable, deviation, (400, instances))
    assert np.mean(stats.wilcoxon(draws, axis=1).pvalue < 0.05) == pytest.approx(0.8, abs=0.07)


def test_on_one_instance_the_seeds_alone_speak():
    comparison = compared(1, 3)
    assert comparison.pairs[0].detectable == pytest.approx((3.182 + 0.978) * 0.0245, rel=1e-3)
    assert conclusion(comparison)[-1].endswith("on the study's 1 instance alone, is 10.19%.")


def test_more_seeds_show_less():
    assert compared(12, 3, seeds=40).pairs[0].detectable < compared(12, 3).pairs[0].detectable / 3
