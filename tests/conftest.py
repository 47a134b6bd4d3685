import gc
import signal
from fnmatch import fnmatchcase
from random import Random

import pytest

from vrpmodel.solving import failures

OBJECTS_PER_COLLECTION = 50_000


def pytest_addoption(parser):
    parser.addoption("--slow", type=float, default=0.0, help="the share of slow tests to run")


def pytest_configure():
    """A shell starts a background job with Ctrl-C ignored, and several tests press it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.set_threshold(OBJECTS_PER_COLLECTION)  # the default spends 6% of the time on garbage


@pytest.fixture(autouse=True)
def _proofs_do_not_fail(request, monkeypatch):
    """`auto` and `exact` outlive an exception in a proof, which must not hide it from a test."""

    def raise_again(_method, error):
        raise error

    if not request.node.get_closest_marker("failing_proof"):
        monkeypatch.setattr(failures, "describe", raise_again)


@pytest.fixture
def no_figures(monkeypatch):
    """Leave the figures out of a study's report. They take about two seconds to draw."""
    monkeypatch.setattr("vrpmodel.studies.report.figures.drawings.drawings", lambda *_: {})


@pytest.hookimpl(wrapper=True)
def pytest_pycollect_makeitem():
    made = yield
    if isinstance(made, list) and made:
        _mark_slow(made, "slow_if", if_matched=True)
        _mark_slow(made, "slow_unless", if_matched=False)
    return made


def _mark_slow(items, marker, if_matched):
    """Mark one function's tests by the ids of their parameters. Each pattern must match an id."""
    if not (mark := items[0].get_closest_marker(marker)):
        return
    matched = set()
    for pattern in mark.args:
        found = {item for item in items if fnmatchcase(item.callspec.id, pattern)}
        assert found, f'{items[0].originalname} has no parameters with the id "{pattern}".'
        matched |= found
    for item in items:
        if (item in matched) == if_matched:
            item.add_marker(pytest.mark.slow)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if not config.getoption("markexpr"):  # `-m` chooses for itself
        _sample_the_slow(config, items)
    if hasattr(config, "workerinput"):
        _order_for_two_workers(items)


def _sample_the_slow(config, items):
    """A slow test's name settles whether it is in the sample."""
    share = config.getoption("slow")
    slow = (item for item in items if item.get_closest_marker("slow"))
    left = {item for item in slow if Random(item.nodeid).random() >= share}
    config.hook.pytest_deselected(items=list(left))
    items[:] = [item for item in items if item not in left]


def _order_for_two_workers(items):
    """Let the workers compile different things at first, so that neither waits for the other.

    Each begins with one half of the list. The first compiles the searches, which most tests need.
    Meanwhile the second runs tests that need only the checker and the exact methods.
    """
    first, second, rest = [], [], []
    starts = {"heuristics": first, "checker": second, "lowering": second}
    for item in items:
        starts.get(item.nodeid.removeprefix("tests/").partition("/")[0], rest).append(item)
    others, half = first + rest, len(items) // 2
    items[:] = others[:half] + second + others[half:]
