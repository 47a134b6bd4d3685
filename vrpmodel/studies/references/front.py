"""The reference front, and the quality indicators that moocore computes against it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from vrpmodel.arrays import Flags, Floats
from vrpmodel.plots.attainment import ComparedFronts
from vrpmodel.solving.fronts.archive import Archive, just_above, tolerance
from vrpmodel.text.terminal import ABSENT

FrontKind = Literal["exact front", "union"]

FRONT_NAMES = {"exact front": "exact front", "union": "union of all runs"}
REFERENCE_POINT = 1.1  # in each normalised objective


class Indicators(NamedTuple):
    """The hypervolume, IGD+ and the additive epsilon indicator are in normalised objectives."""

    hypervolume: float
    gap: float  # the share of the reference front's hypervolume that is lost
    igd_plus: float
    epsilon: float
    found: float  # the share of the reference front's points that are found


@dataclass(frozen=True, eq=False)
class ReferenceFront:
    """The reference is the exact front if that is proven complete, and else the union of all runs.

    `note` says what held the proof back. `method` and `seconds` are those of the exact solver.
    """

    objectives: tuple[str, ...]
    kind: FrontKind
    values: Floats = field(repr=False)  # a row for each point, of which there is at least one
    worst: Floats = field(repr=False)  # the greatest value of each objective in any run
    note: str | None = None
    method: str | None = None
    seconds: float | None = None

    @cached_property
    def ideal(self) -> Floats:
        return np.asarray(self.values.min(axis=0))

    @cached_property
    def nadir(self) -> Floats:
        return np.asarray(self.values.max(axis=0))

    @cached_property
    def is_constant(self) -> Flags:
        """For each objective, whether it has only one value on this front."""
        return self.nadir <= just_above(self.ideal)

    @cached_property
    def scale(self) -> Floats:
        """The range of each objective, or else the size of its one value, or else 1."""
        size = np.where(np.abs(self.ideal) > tolerance(self.ideal), np.abs(self.ideal), 1.0)
        return np.where(self.is_constant, size, self.nadir - self.ideal)

    @cached_property
    def point(self) -> Floats:
        """The reference point of the hypervolume, in the objectives' own units."""
        return self.ideal + REFERENCE_POINT * self.scale

    @cached_property
    def hypervolume(self) -> float:
        return _hypervolume(self._normalised(self.values))

    def indicators(self, values: Floats) -> Indicators:
        """Measure a run's points. A run without any counts as one point that is worst in all."""
        import moocore

        reference = self._normalised(self.values)
        if len(values):
            points = self._normalised(self._snapped(values))
        else:
            points = np.maximum(self._normalised(self.worst[None, :]), REFERENCE_POINT)
        hypervolume = _hypervolume(points)
        return Indicators(
            hypervolume=hypervolume,
            gap=1 - hypervolume / self.hypervolume,
            igd_plus=float(moocore.igd_plus(points, ref=reference)),
            epsilon=float(moocore.epsilon_additive(points, ref=reference)),
            found=float(are_attained(self.values, values).mean()),
        )

    def compared(self, title: str, runs: Mapping[str, Sequence[Floats]]) -> ComparedFronts:
        """Return what a picture of each solver's runs needs."""
        ranked = {
            label: sorted(fronts, key=lambda values: (self.indicators(values).gap, not len(values)))
            for label, fronts in runs.items()
        }
        return ComparedFronts(title, self.objectives, self.values, FRONT_NAMES[self.kind], ranked)

    def _normalised(self, values: Floats) -> Floats:
        return (values - self.ideal) / self.scale

    def _snapped(self, values: Floats) -> Floats:
        """Replace each value that counts as equal to one of this front's by that very value."""
        columns = []
        for given, known in zip(values.T, self.values.T, strict=True):
            nearest = known[np.abs(given[:, None] - known).argmin(axis=1)]
            columns.append(np.where(np.abs(given - nearest) <= tolerance(nearest), nearest, given))
        return np.column_stack(columns)


def by_name(indicators: Indicators | None) -> dict[str, float | None]:
    return indicators._asdict() if indicators else dict.fromkeys(Indicators._fields)


def non_dominated(fronts: Iterable[Floats], n_objectives: int) -> Floats:
    """Return the non-dominated points of these fronts together, by rising first objective."""
    archive = Archive[None](n_objectives)
    for values in fronts:
        for point in values:
            archive.offer(point, None)
    archive.sort()
    return archive.values


def are_attained(points: Floats, front: Floats) -> Flags:
    """For each point, whether the front has one that is no worse in any objective."""
    return np.array([(front <= just_above(p)).all(axis=1).any() for p in points], dtype=bool)


def normalisation(references: Sequence[ReferenceFront], *, with_failures: bool) -> list[str]:
    """Say how the indicators are computed, so that a reader can compute them again."""
    said = [
        "Each objective is normalised so that the reference front's ideal point is 0 and its "
        f"nadir point is 1. The hypervolume's reference point is {REFERENCE_POINT} in each."
    ]
    if any(reference.is_constant.any() for reference in references):
        said.append(
            "An objective with one value on the reference front is measured from that value, "
            "in units of its size, or of 1 if it is 0."
        )
    if with_failures:
        said.append(
            "A run without a plan counts as one point that has, in each objective, the worst "
            "value of all runs and of the reference point."
        )
    return said


def indicator_text(value: float | None) -> str:
    """Format an indicator with four decimals. A tiny positive one is not shown as 0."""
    if value is None:
        return ABSENT
    return "<0.0001" if 1e-12 < value < 5e-5 else f"{value:z.4f}"


def _hypervolume(points: Floats) -> float:
    """The points are sorted, so that equal sets give equal sums."""
    import moocore

    corner = np.full(points.shape[1], REFERENCE_POINT)
    return float(moocore.hypervolume(np.unique(points, axis=0), ref=corner))
