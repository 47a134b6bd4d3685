"""The tests' shared checks can fail, and the cases that are said to share a shape do."""

from types import SimpleNamespace

import pytest

from tests.support import SHARED_SHAPES, case, never_contradicts
from vrpmodel.codegen.rules import Rules
from vrpmodel.problem.problem import model_of


@pytest.mark.parametrize(
    ("status", "cost", "bound", "best"),
    [
        ("unknown", None, None, 10),
        ("unknown", None, None, None),
        ("unknown", None, 11, 10),
        ("infeasible", None, None, 10),
        ("feasible", 9, 8, 10),
        ("feasible", 12, 8, None),
        ("optimal", 12, 10, 10),
    ],
)
def test_no_claim_or_a_false_one_is_a_contradiction(status, cost, bound, best):
    result = SimpleNamespace(status=status, cost=cost, bound=bound, feasible=cost is not None)
    result.problem = case("core/cap").problem
    with pytest.raises(AssertionError):
        never_contradicts(result, best)


def test_each_row_of_shared_shapes_is_one_shape():
    shapes = [{Rules(model_of(case(name).problem)).source for name in row} for row in SHARED_SHAPES]
    assert [len(sources) for sources in shapes] == [1] * len(SHARED_SHAPES)
