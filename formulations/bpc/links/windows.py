"""The windows of a node on the starts of linked customers, and the ways to split one."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from vrpmodel.analysis.links.lags import Lag
from vrpmodel.arrays import Floats

JUST_BEFORE = 1e-7  # more than the tolerance of a deadline

Visit = tuple[int, int]  # a period and a customer
Start = tuple[Visit, float, float]  # a visit, its time, and the value of its route in the master


class Split(NamedTuple):
    """A visit starts either by this time or from it on."""

    visit: Visit
    time: float


class Windows(NamedTuple):
    """Both ends are by period and place. `made` are the visits that all plans of the node make."""

    opens: Floats
    closes: Floats
    all_lags: Sequence[Lag]
    made: frozenset[Visit]

    @property
    def lags(self) -> list[Lag]:
        """The lags that are sure to hold."""
        return [lag for lag in self.all_lags if self.made.issuperset(_visits_of(lag))]

    def undecided(self, starts: Sequence[Start]) -> Visit | None:
        """Return a visit that plans may leave out, if these starts break a lag of it."""
        visited = {visit for visit, *_ in starts}
        lags = (lag for lag in self.all_lags if visited.issuperset(_visits_of(lag)))
        broken = (lag for lag in lags if splits([lag], starts, 1))
        return next((v for lag in broken for v in _visits_of(lag) if v not in self.made), None)

    def propagated(self) -> "Windows":
        """Narrow the windows along the lags. A cycle of them is followed only a few times."""
        opens, closes, lags = self.opens.copy(), self.closes.copy(), self.lags
        for _ in lags:
            has_moved = False
            for period, first, second, least in lags:
                if (time := opens[period, first] + least) > opens[period, second] + JUST_BEFORE:
                    opens[period, second], has_moved = time, True
                if (time := closes[period, second] - least) < closes[period, first] - JUST_BEFORE:
                    closes[period, first], has_moved = time, True
            if not has_moved:
                break
        return self._replace(opens=opens, closes=closes)

    def opening_at(self, starts: Iterable[Start]) -> "Windows":
        opens = self.opens.copy()
        for visit, time, _ in starts:
            opens[visit] = time
        return self._replace(opens=opens).propagated()

    def halves(self, split: Split) -> list["Windows"]:
        opens, closes = self.opens.copy(), self.closes.copy()
        opens[split.visit] = closes[split.visit] = split.time
        return [self._replace(closes=closes).propagated(), self._replace(opens=opens).propagated()]


def _visits_of(lag: Lag) -> list[Visit]:
    return [(lag.period, lag.first), (lag.period, lag.second)]


def splits(lags: Sequence[Lag], starts: Iterable[Start], count: int) -> list[Split]:
    """Return so many splits that each part two routes which break a lag, the likeliest first."""
    by_visit = defaultdict(list)
    for visit, *entry in starts:
        by_visit[visit].append(entry)
    scores: dict[Split, float] = {}
    for period, first, second, least in lags:
        (late, weights), (early, others) = (
            np.array(by_visit[period, c]).T for c in (first, second)
        )
        late, early, shares = late[:, None], early - least, np.outer(weights, others)
        if (times := ((late + early) / 2)[late - early > 4 * JUST_BEFORE]).size:
            parted = np.minimum(late - times[:, None, None], times[:, None, None] - early)
            by_time = (shares * np.maximum(parted, 0.0)).sum(axis=(1, 2))
            time, score = float(times[by_time.argmax()]), float(by_time.max())
            scores[Split((period, first), time)] = score
            # With this one, the second route feels all of its wait at once.
            next_start = late.min(where=late > time, initial=math.inf)
            scores[Split((period, first), float(next_start) - JUST_BEFORE)] = score / 2
    return sorted(scores, key=scores.__getitem__, reverse=True)[:count]
