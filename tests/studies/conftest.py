import pytest

from vrpmodel.studies import study
from vrpmodel.studies.workers import worker


class InProcess:
    """The worker's own code, without the second that a process takes to start."""

    def __init__(self, size):
        pass

    def results(self, jobs):
        return ((job, worker.attempt(job, lambda paused: None)) for job in jobs)

    def close(self):
        pass


@pytest.fixture
def in_process(monkeypatch):
    monkeypatch.setattr(study, "LocalExecutor", InProcess)
    # Unpacking a class in the process that it came from would rebind its methods.
    monkeypatch.setattr("vrpmodel.studies.serialisation.is_user_module", lambda name: False)
