"""A depot, customer or vehicle is found here by an id that went through a file or a table."""

from collections import Counter
from collections.abc import Iterable

from vrpmodel.data.attributes import frozen, is_whole


def is_blank(value: object) -> bool:
    """Whether a value is text without a visible character, as an empty cell of a table is."""
    return isinstance(value, str) and not value.strip()


def text_of(id: object) -> str:
    """Return an id as text, which is the same for 7, 7.0 and "7"."""
    plain = frozen(id)
    return str(int(plain) if is_whole(plain) else plain)


class Positions:
    """The position of each id. Spaces around an id count only where they tell two apart."""

    def __init__(self, ids: Iterable[object]) -> None:
        self.ids = [text_of(id) for id in ids]
        counts = Counter(id.strip() for id in self.ids)
        self._exact = {id: position for position, id in enumerate(self.ids)}
        self._stripped = {
            id.strip(): position for id, position in self._exact.items() if counts[id.strip()] == 1
        }

    def find(self, id: object) -> int | None:
        text = text_of(id)
        return self._exact.get(text, self._stripped.get(text.strip()))
