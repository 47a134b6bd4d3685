"""The exception that ends a search early."""


class SearchLimitError(Exception):
    """The time or memory limit was reached, or HiGHS failed. The bounds so far remain valid."""
