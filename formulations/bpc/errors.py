"""The exception that ends a search early."""


class StuckError(Exception):
    """Time or memory is used up, or the numbers are beyond HiGHS. The bounds so far stand."""
