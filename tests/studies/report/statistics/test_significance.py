from itertools import combinations, product

import numpy as np
import pytest

from tests.studies.report.made_up import results_of
from vrpmodel.studies.report.statistics.significance import compare, holm

# The AUCs of four classifiers on 14 data sets, from Demšar (2006), as SciPy's tests record them
# with their tie-corrected statistic, which they checked against R and MATLAB.
AUC = {
    "C4.5": "763 599 954 628 882 936 661 583 775 1000 940 619 972 957",
    "m": "768 591 971 661 888 931 668 583 838 1000 962 666 981 978",
    "cf": "771 590 968 654 886 916 609 563 866 1000 965 614 975.1 946",
    "m+cf": "798 569 967 657 898 931 685 625 875 1000 962 669 975 970",
}


def compared(costs, references=None):
    return compare(results_of(costs, references))


def demsar(*names):
    costs = {name: [-float(auc) / 1000 for auc in AUC[name].split()] for name in names}
    return compared(costs, [-1] * 14)


def test_friedman_matches_demsars_example_with_its_ties():
    assert demsar(*AUC).friedman.statistic == pytest.approx(10.2283464566929)


def test_wilcoxon_on_demsars_pair_is_exact_despite_ties():
    # Two differences are 0. The losses are 0.005, which shares ranks 1 and 2, and 0.008 (rank 5).
    ranks = [1.5, 1.5, *range(3, 13)]
    as_extreme = sum(np.dot(ranks, signs) <= 6.5 for signs in product((0, 1), repeat=12))
    (pair,) = demsar("C4.5", "m").pairs
    assert (pair.better, pair.differs) == ("m", True)
    assert pair.test == pytest.approx((10, 2, 2, 6.5, 2 * as_extreme / 2**12, (71.5 - 6.5) / 78))


def test_wilcoxon_matches_the_corn_plants_of_scipys_manual():
    heights = [6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75]
    (pair,) = compared({"a": [100] * 15, "b": [100 + h for h in heights]}, [10] * 15).pairs
    assert (pair.test.statistic, pair.test.p) == pytest.approx((24, 0.041259765625))


def test_differences_of_one_size_give_the_sign_test():
    # At most 4 losses in 16 tosses: 1 + 16 + 120 + 560 + 1820 ways.
    (pair,) = compared({"a": [10] * 16, "b": [11] * 12 + [9] * 4}, [5] * 16).pairs
    assert pair.test.p == pytest.approx(2 * 2517 / 2**16)


def test_many_differences_take_the_normal_approximation():
    # 40 wins and 24 losses of one size: z = (40 - 24) / sqrt(64) = 2.
    (pair,) = compared({"a": [10] * 64, "b": [11] * 40 + [9] * 24}, [5] * 64).pairs
    assert pair.test.p == pytest.approx(0.0455, abs=1e-4)


def test_friedman_by_hand():
    # Ranks 1 2 3, 1 2 3 and 1.5 1.5 3 sum to 3.5, 5.5 and 9. Uncorrected, 123.5 / 3 - 36 = 31 / 6;
    # the tie divides that by 1 - 6 / 72. With two degrees of freedom, p = exp(-statistic / 2).
    comparison = compared({"a": [1, 1, 1], "b": [2, 2, 1], "c": [3, 3, 3]})
    assert comparison.mean_ranks == pytest.approx({"a": 3.5 / 3, "b": 5.5 / 3, "c": 3})
    assert comparison.friedman == pytest.approx((62 / 11, np.exp(-31 / 11)))


def test_holm_multiplies_by_the_tests_left_and_never_falls():
    assert holm([0.04, 0.01, 0.03, 0.005]) == pytest.approx([0.06, 0.03, 0.06, 0.02])
    assert holm([0.9, 0.6]) == [1, 1]


def test_solvers_that_differ_by_float_noise_are_identical():
    comparison = compared({"a": [0.1 + 0.2] * 12, "b": [0.3] * 12, "c": [0.3 + 1e-13] * 12})
    assert comparison.friedman == (0, 1)
    assert {pair.test for pair in comparison.pairs} == {(0, 12, 0, 0, 1, 0)}
    assert comparison.groups() == [["a", "b", "c"]]


def test_one_unit_in_a_billion_is_not_noise():
    assert compared({"a": [1e9 + 1], "b": [1e9]}).mean_ranks == {"b": 1, "a": 2}


def test_fewer_failures_beat_any_cost():
    costs = {"never": [[None, None]], "once": [[1, None]], "always": [[900, 800]]}
    assert compared(costs).mean_ranks == {"always": 1, "once": 2, "never": 3}


def test_a_failure_outweighs_every_difference_in_cost():
    (pair,) = compared({"a": [1, 1, None], "b": [500, 900, 1]}).pairs
    assert (pair.first, pair.test.statistic, pair.test.effect) == ("a", 3, 0)  # 1 + 2 against 3


def test_an_instances_units_carry_no_weight():
    # The loss is by far the largest difference in cost, and the smallest in gap.
    (pair,) = compared({"a": [10, 10, 1_010_000], "b": [11, 12, 1_000_000]}).pairs
    assert pair.test.statistic == 1


def test_negative_costs_and_a_reference_of_zero_keep_their_order():
    (pair,) = compared({"a": [-20, 0, -1], "b": [-10, 3, 1]}, [-20, 0, None]).pairs
    assert (pair.better, pair.test.wins, pair.test.effect) == ("a", 3, 1)


def test_seeds_do_not_count_as_evidence():
    (pair,) = compared({"a": [[1] * 50] * 3, "b": [[2] * 50] * 3}).pairs
    assert pair.test.p == pytest.approx(2 / 2**3)


@pytest.mark.parametrize(("solvers", "needed"), [(2, 6), (3, 7), (8, 11)])
def test_a_clean_sweep_is_significant_from_the_needed_number_of_instances(solvers, needed):
    for count in (needed - 1, needed):
        comparison = compared(
            {f"s{k}": [100 + k * (i + 1) for i in range(count)] for k in range(solvers)}
        )
        assert comparison.instances_needed == needed
        assert {pair.differs for pair in comparison.pairs} == {count == needed}


def test_no_pair_differs_unless_friedman_finds_a_difference():
    # b always loses narrowly to a, while c is first or last: rank sums 12, 20, 16 give 4 < 5.99.
    costs = {"a": [10] * 8, "b": [10.1 + i / 100 for i in range(8)], "c": [5, 20] * 4}
    comparison = compared(costs)
    assert comparison.friedman.statistic == pytest.approx(4)
    assert min(pair.adjusted_p for pair in comparison.pairs) == pytest.approx(3 * 2 / 2**8)
    assert not any(pair.differs for pair in comparison.pairs)


def test_two_solvers_share_a_bar_exactly_when_they_do_not_differ():
    rng = np.random.default_rng(0)
    for _ in range(5):
        costs = {f"s{k}": rng.normal(100 + k, rng.choice([0.3, 4]), 20).tolist() for k in range(6)}
        comparison = compared(costs)
        joined = {pair for group in comparison.groups() for pair in combinations(group, 2)}
        assert joined == {(p.first, p.second) for p in comparison.pairs if not p.differs}
        assert 0 < len(joined) < 15
