import numpy as np
import pytest
from scipy import stats

from tests.studies.report.made_up import results_of
from vrpmodel.studies.report.statistics.seeds import SEEDS_NEEDED, mann_whitney


def outcome(first, second):
    samples = results_of({"a": [list(first)], "b": [list(second)]}).samples["i0"]
    return mann_whitney(samples["a"], samples["b"])


@pytest.mark.parametrize(
    ("first", "second", "p", "sign"),
    [
        ([1, 2, 3, 4], [5, 6, 7, 8], 2 / 70, "+"),
        ([5, 6, 7, 8], [1, 2, 3, 4], 2 / 70, "-"),
        ([1, 2, 3, 5], [4, 6, 7, 8], 4 / 70, "="),
        ([1, 1, 1], [2, 2, 2], 2 / 20, "="),  # the normal approximation would say 0.047
        ([9, 9, 9, 9], [None] * 4, 2 / 70, "+"),
        ([0.1 + 0.2] * 5, [0.3] * 5, 1, "="),
        ([None] * 40, [None] * 40, 1, "="),
    ],
)
def test_p_is_the_share_of_orders_that_are_as_extreme(first, second, p, sign):
    test = outcome(first, second)
    assert (test.p, test.sign) == (pytest.approx(p), sign)
    assert SEEDS_NEEDED == 4


@pytest.mark.parametrize(("size", "method"), [(7, "exact"), (30, "exact"), (40, "asymptotic")])
def test_p_is_scipys(size, method):
    rng = np.random.default_rng(size)
    first, second = rng.normal(100, 1, size), rng.normal(100.5, 1, size - 2)
    expected = stats.mannwhitneyu(first, second, method=method).pvalue
    assert outcome(first, second).p == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_p_with_ties_is_that_of_scipys_permutation_test(seed):
    rng = np.random.default_rng(seed)
    first, second = rng.integers(1, 4, 5).tolist(), rng.integers(2, 5, 4).tolist()
    expected = stats.mannwhitneyu(first, second, method=stats.PermutationMethod()).pvalue
    assert outcome(first, second).p == pytest.approx(expected)
