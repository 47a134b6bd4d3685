"""The exceptions that more than one exact method raises or catches."""

from vrpmodel.errors import UnsupportedError
from vrpmodel.solving.run import Run


class SearchLimitError(Exception):
    """The time or memory limit was reached, or HiGHS failed. The bounds so far remain valid."""


def check_time(run: Run) -> None:
    """Raise `SearchLimitError` if the run has no time left. Long loops call this often."""
    if run.remaining() <= 0:
        raise SearchLimitError


class NotLinearError(Exception):
    """The rules across routes cannot be stated in a linear master."""


class TooManyRoutesError(UnsupportedError):
    def __init__(self, limit: int) -> None:
        super().__init__(
            f"This problem has too many routes for enumerate, which has room for {limit:,} partial "
            "ones at most. It suits few customers, or rules that keep routes short. Use the "
            "solver exact or heuristic, take fewer customers, or raise the option max_labels."
        )
