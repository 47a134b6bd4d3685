import signal
from random import Random

import pytest

from vrpmodel.solving import failures


def pytest_addoption(parser):
    parser.addoption("--slow", type=float, default=0.0, help="the share of slow tests to run")


def pytest_configure():
    """A shell starts a background job with Ctrl-C ignored, and several tests press it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _proofs_do_not_fail(request, monkeypatch):
    """`auto` and `exact` outlive an exception in a proof, which must not hide it from a test."""

    def raise_again(_method, error):
        raise error

    if not request.node.get_closest_marker("failing_proof"):
        monkeypatch.setattr(failures, "describe", raise_again)


def pytest_collection_modifyitems(config, items):
    """A slow test's name settles whether it is in the sample. `-m` chooses for itself."""
    if config.getoption("markexpr"):
        return
    share = config.getoption("slow")
    slow = (item for item in items if item.get_closest_marker("slow"))
    left = {item for item in slow if Random(item.nodeid).random() >= share}
    config.hook.pytest_deselected(items=list(left))
    items[:] = [item for item in items if item not in left]
