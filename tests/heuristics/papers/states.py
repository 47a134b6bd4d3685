"""A method's own state, to be stepped by hand."""

import sys
from unittest import mock

import pytest

from tests.heuristics.population.pools import parts_for
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.registry import load
from vrpmodel.solving.run import Outcome, Run

METHODS = ["bco", "bees", "abc", "ga", "aco", "ga-aco", "pso"]
each_method = pytest.mark.parametrize("method", METHODS)
plain_and_hybrid = pytest.mark.parametrize("local_search", [False, True], ids=["plain", "hybrid"])


def stepper(name, problem, **options):
    """The state, and a function that makes so many more iterations. The weights stay at 10."""
    solver = load(name)
    with mock.patch.object(
        sys.modules[solver.__module__], "run_method", return_value=Outcome()
    ) as run_method:
        solver(model_of(problem), Run(), **options)
    _, _, method, local_search, *_ = run_method.call_args.args
    parts = parts_for(problem, method.plans, local_search, move=method.move)
    state = method.new_state(parts)

    def iterate(count=1):
        parts.population.best.counters.pause_at += count
        method.iterate(state)

    return state, iterate
