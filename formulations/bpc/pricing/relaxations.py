"""The choice of how much of the rules a pricing problem takes into account.

Pricing starts with only the first resource of the resource graph. If the routes found prove
infeasible or dearer, it takes all resources, and after that the compiled rules themselves. Each
step solves a relaxation, so each gives a valid bound. A further resource multiplies the labels, and
often binds only under poor duals. So the first alone is tried again, with exponential back-off.
"""

from collections.abc import Callable
from functools import cache

from .. import parameters
from .labeller import Labeller


class PricingRelaxation:
    """The current relaxation. `labeller_with` makes a labeller for a number of resources."""

    def __init__(
        self, labeller_with: Callable[[int], Labeller], fewest: int, most: int, uses_rules: bool
    ) -> None:
        self._labeller_with, self._fewest, self._most = cache(labeller_with), fewest, most
        self._count, self.uses_rules = fewest, uses_rules
        self._has_failed, self._wait, self._backoff = False, 0, 0

    @property
    def labeller(self) -> Labeller:
        return self._labeller_with(self._count)

    def choose_for_pricing(self, has_all_arcs: bool) -> None:
        if self._has_failed and not self.uses_rules:
            if has_all_arcs:
                self._wait -= 1
            self._count = self._fewest if has_all_arcs and self._wait <= 0 else self._most

    def choose_for_fixing(self) -> None:
        if not self.uses_rules and self._backoff < parameters.MAX_BACKOFF_FOR_FIXING:
            self._count = self._fewest

    def confirm(self) -> None:
        """Record that the relaxation's routes were feasible and correctly priced."""
        if self._count == self._fewest:
            self._backoff //= 2

    def advance(self) -> None:
        """Move to the next tighter relaxation, because this one's routes were not accurate."""
        self.uses_rules = self._count == self._most
        self._count, self._has_failed = self._most, True
        self._wait = self._backoff = 2 * self._backoff + 1
