import json

import pytest

from tests.recorded.runs import FILE, RUNS, outcome_of

RECORDED = json.loads(FILE.read_text())


@pytest.mark.slow_if("milp variants/SimultaneousPickup")
@pytest.mark.parametrize("run", RUNS)
def test_a_seeded_run_is_as_it_was_recorded(run):
    assert outcome_of(run) == RECORDED[run]
