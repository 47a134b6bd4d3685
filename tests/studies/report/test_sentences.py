from dataclasses import replace

import pytest

from tests.studies.report.made_up import records_of, results_of
from vrpmodel.studies.report import RunLimits
from vrpmodel.studies.report.sentences import cautions, conclusion, p_value
from vrpmodel.studies.report.statistics.results import Results
from vrpmodel.studies.report.statistics.significance import compare

GOOD, BAD = [100] * 10, list(range(101, 111))


@pytest.mark.parametrize(
    ("costs", "said"),
    [
        ({"a": GOOD}, "only one solver"),
        ({"a": GOOD[:5], "b": BAD[:5]}, "too few instances"),
        ({"a": [1], "b": [2], "c": [3]}, "at least 7 instances"),
        ({"a": GOOD, "b": GOOD, "c": GOOD}, "tie on every instance"),
        ({"a": [None] * 10, "b": [None] * 10}, "tie on every instance"),
        ({"b": BAD, "a": GOOD}, "(p = 0.0020) finds a better than b"),  # 2 / 2^10
        ({"a": BAD, "b": BAD[::-1]}, "no significant difference between"),
        ({"a": BAD, "b": BAD[::-1], "c": BAD}, "no significant difference among"),
        ({"a": GOOD, "b": BAD, "c": BAD}, "a is better than all the others. No other pair"),
        ({"a": GOOD, "b": GOOD, "c": BAD}, "a is better than c; b is better than c."),
        ({"a": GOOD, "b": GOOD, "c": BAD[:5] + GOOD[:5]}, "cannot say which"),
    ],
)
def test_the_conclusion_says_what_the_tests_allow(costs, said):
    text = " ".join(conclusion(compare(results_of(costs))))
    assert said in text
    assert ("better" in text) == ("better" in said)


def test_a_clean_study_needs_no_caution():
    assert cautions(results_of({"a": [10], "b": [11]}, [10])) == []


def test_a_plan_below_the_optimum_is_called_out():
    (caution,) = cautions(results_of({"a": [9]}, [10]))
    assert "plan of 9 beats the optimum of 10" in caution


def test_an_instance_that_a_solver_never_ran_is_left_out_and_said_to_be():
    results = results_of({"a": [2, 1], "b": [1]})
    assert compare(results).mean_ranks == {"b": 1, "a": 2}
    assert "leaves out 1 instance" in cautions(results)[0]


def test_unequal_budgets_are_called_out():
    (one, other), instances = records_of({"a": [1], "b": [1]})
    results = Results([one, replace(other, budget=RunLimits(seconds=9))], instances, 0.01)
    assert "same budget" in cautions(results)[0]


def test_a_significant_p_is_never_rounded_up_to_the_level():
    assert [p_value(p) for p in (0.049996, 0.05, 1e-9)] == ["0.0499", "0.0500", "<0.0001"]
