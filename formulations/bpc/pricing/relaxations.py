"""How much of the rules a subproblem's pricing heeds.

It begins with the least: the resource graph's first resource. When the routes found so prove false,
it takes all resources, and then the rules themselves. Each stage is a relaxation, so each gives a
valid bound. A further resource multiplies the labels, and often binds only under poor duals. So the
first alone is tried again, ever more seldom if it fails.
"""

from collections.abc import Callable
from functools import cache

from .labeller import Passes

OFTEN_FALSE = 4  # rounds of patience, at which the first resource alone no longer fixes arcs


class Stages:
    """`passes_with` takes a number of resources. `passes` are those of the stage in hand."""

    def __init__(
        self, passes_with: Callable[[int], Passes], fewest: int, most: int, follows_rules: bool
    ) -> None:
        self._passes_with, self._fewest, self._most = cache(passes_with), fewest, most
        self._count, self.follows_rules = fewest, follows_rules
        self._has_failed, self._wait, self._patience = False, 0, 0

    @property
    def passes(self) -> Passes:
        return self._passes_with(self._count)

    def choose_for_pricing(self, has_all_arcs: bool) -> None:
        if self._has_failed and not self.follows_rules:
            self._wait -= has_all_arcs
            self._count = self._fewest if has_all_arcs and self._wait <= 0 else self._most

    def choose_for_fixing(self) -> None:
        if not self.follows_rules and self._patience < OFTEN_FALSE:
            self._count = self._fewest

    def confirm(self) -> None:
        """Its routes were true."""
        self._patience //= 2 if self._count == self._fewest else 1

    def advance(self) -> None:
        """Its routes were false."""
        self.follows_rules, self._count, self._has_failed = (
            self._count == self._most,
            self._most,
            True,
        )
        self._wait = self._patience = 2 * self._patience + 1
