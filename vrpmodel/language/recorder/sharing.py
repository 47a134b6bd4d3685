"""The rules of a problem can share values with each other while they are recorded."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import Any


class Shared:
    """The values that rules share, by topic, in one pass over the constraints.

    A rule may ask for a topic before a later rule adds to it. The pass is then repeated, and
    `known` holds all that the previous pass collected.
    """

    def __init__(self, known: Mapping[Hashable, Sequence[Hashable]]) -> None:
        self._known = known
        self._answers: set[tuple[Hashable, tuple[Hashable, ...]]] = set()
        self.values: defaultdict[Hashable, list[Hashable]] = defaultdict(list)

    def add(self, topic: Hashable, value: Hashable) -> int:
        """Share a value, and return its position in its topic."""
        self.values[topic].append(value)
        return len(self.values[topic]) - 1

    def get(self, topic: Hashable) -> tuple[Any, ...]:
        so_far = self.values[topic]
        answer = (*so_far, *self._known.get(topic, ())[len(so_far) :])
        self._answers.add((topic, answer))
        return answer

    @property
    def is_settled(self) -> bool:
        """Whether every rule that asked for a topic was told all of it."""
        return all(answer == tuple(self.values[topic]) for topic, answer in self._answers)
