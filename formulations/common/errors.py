"""The exceptions that more than one exact method raises or catches."""

from vrpmodel.errors import UnsupportedError


class NotLinearError(Exception):
    """The rules across routes cannot be stated in a linear master."""


class TooManyRoutesError(UnsupportedError):
    def __init__(self, limit: int) -> None:
        super().__init__(
            f"This problem has too many routes for enumerate, which has room for {limit:,} partial "
            "ones at most. It suits few customers, or rules that keep routes short. Use the "
            "solver exact or heuristic, take fewer customers, or raise the option max_labels."
        )
