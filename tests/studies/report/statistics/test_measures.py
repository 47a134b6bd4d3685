import math

import numpy as np
import pytest

from tests.studies.report.made_up import results_of, run_of
from vrpmodel.errors import InputError
from vrpmodel.studies.report import InstanceRecord, RunLimits
from vrpmodel.studies.report.statistics.curves import mean_primal_gaps, profile
from vrpmodel.studies.report.statistics.measures import (
    Baseline,
    horizon_of,
    primal_integral,
    time_to_target,
)
from vrpmodel.studies.report.statistics.results import Results

OPTIMUM = Baseline(100, "optimal")
INSTANCE = InstanceRecord("i", 5, reference=100, reference_kind="optimal")
RUN = run_of(100, seconds=10, history=[(0.5, 0, None), (1, 0, 200), (3, 9, 125), (7, 20, 100)])


def test_the_primal_integral_is_the_mean_height_of_the_gap():
    assert primal_integral(RUN, OPTIMUM, 10) == pytest.approx((1 + 2 * 0.5 + 4 * 0.2) / 10)
    assert primal_integral(RUN, OPTIMUM, 2) == pytest.approx((1 + 0.5) / 2)
    assert primal_integral(run_of(None), OPTIMUM, 10) == 1


@pytest.mark.parametrize(
    ("value", "cost", "gap"), [(-100, -80, 0.2), (-1, 1, 1), (0, 0, 0), (0, 5, 1), (100, 90, 0)]
)
def test_the_primal_gap_is_defined_for_every_sign(value, cost, gap):
    assert Baseline(value, "best known").primal_gap(cost) == pytest.approx(gap)


def test_the_time_to_target_is_that_of_the_first_plan_within_it():
    assert [time_to_target(RUN, OPTIMUM, within) for within in (0, 0.25, 1)] == [7, 3, 1]
    assert time_to_target(RUN, Baseline(90, "bound"), 0.01) == math.inf
    assert time_to_target(run_of(-99.5, seconds=4), Baseline(-100, "optimal"), 0.01) == 4


def test_a_history_cannot_claim_more_than_the_checked_plan():
    assert time_to_target(run_of(150, history=[(0.1, 0, 100)]), OPTIMUM, 0.01) == math.inf


def test_the_horizon_is_the_budget_or_else_the_longest_run_that_ended():
    assert horizon_of([run_of(1, seconds=5.2, budget=RunLimits(seconds=5))]) == 5
    assert horizon_of([run_of(1, seconds=2), run_of(1, seconds=3), run_of(None, seconds=60)]) == 3


def test_a_summary_is_over_feasible_runs_and_a_rate_over_all():
    runs = [run_of(cost, seed=seed) for seed, cost in enumerate([100, 110, 120, None])]
    results = Results([*runs, run_of(50, seed=9, status="unknown")], [INSTANCE], 0.01)
    sample, pool = results.samples["i"]["s"], results.pool("s")
    assert (sample.best, sample.mean, sample.deviation) == (100, 110, 10)
    assert (pool.feasible, pool.runs, pool.on_target, pool.time_to_target) == (3, 5, 1, math.inf)
    assert (pool.mean_gap, pool.hit_rate) == pytest.approx((0.1, 0.2))


def test_a_gap_is_to_the_references_size_and_absent_at_zero():
    assert results_of({"s": [-90]}, [-100]).pool("s").mean_gap == pytest.approx(0.1)
    pool = results_of({"s": [[0, 5]]}, [0]).pool("s")
    assert (pool.mean_gap, pool.hit_rate) == (None, 0.5)


def test_a_bound_has_no_hit_rate():
    assert results_of({"s": [100]}, [100], "bound").pool("s").hit_rate is None


def test_a_printed_reference_is_hit_to_its_last_digit():
    printed = Baseline(524.61, "best known", 0.005)
    assert (printed.is_reached(524.6111), printed.is_reached(524.62)) == (True, False)


def test_sizes_are_never_pooled_across_kinds_of_reference():
    groups = results_of({"s": [5, 5]}, [4, None]).by_size()
    names = {kind: [i.name for i in sizes[10]] for kind, sizes in groups.items()}
    assert names == {"optimal": ["i0"], "best found": ["i1"]}


def test_the_convergence_curve_counts_a_failure_as_the_whole_gap():
    results = Results([RUN, run_of(None, seed=1)], [INSTANCE], 0.01)
    curve = mean_primal_gaps(results, "s", np.array([0.9, 1, 5, 10]))
    assert curve == pytest.approx([1, 0.75, 0.6, 0.5])


def test_the_profile_stops_short_by_the_failures():
    results = results_of({"a": [[100, 110], [-50, None]], "b": [[100, 100], [-100, -100]]})
    assert np.array(profile(results, "a")) == pytest.approx(
        np.array([[0, 0.1, 0.5], [0.25, 0.5, 0.75]])
    )


@pytest.mark.parametrize(
    ("runs", "instances", "said"),
    [
        ([RUN, RUN], [INSTANCE], "2 runs"),
        ([RUN], [], "not among the instances"),
        ([RUN], [INSTANCE, INSTANCE], "Two instances"),
        ([RUN], [InstanceRecord("i", 5, reference=3)], "with its kind"),
    ],
)
def test_inconsistent_records_are_refused(runs, instances, said):
    with pytest.raises(InputError, match=said):
        Results(runs, instances, 0.01)
