"""From one round's master to the next: idle cuts and routes go, and violated cuts come."""

from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from vrpmodel.arrays import Floats

from ..column_generation import Relaxed
from ..master.restricted_master import Box, MasterData, RestrictedMaster
from ..master.rows import Row
from ..master.subset_rows import SubsetRow
from ..pricing.label_storage import MAX_SUBSETS, LabelStorage
from .subset_row_cuts import violated_subsets

MAX_ROUTES = 1500  # carried over
RADIUS = 0.05  # of the box for the next duals, as a share of the mean of these
MAX_NEIGHBOURS = 20
SUBSETS_A_ROUND = 60
MAX_ENUMERATED_SUBSETS = 400
ENOUGH_CAPACITY_CUTS = 5  # in a round, for the subset rows to wait, as they slow the pricing


class Cuts(Enum):
    NONE = auto()
    ON_ARCS = auto()  # which leave the pricing as fast as it was
    ALL = auto()


def with_cuts(
    storage: LabelStorage,
    violated_rows: Callable[[Floats], list[Row]],
    master: RestrictedMaster,
    relaxed: Relaxed,
    n_fixed: int,
    is_enumerated: bool,
    cuts: Cuts,
) -> tuple[MasterData, bool]:
    """The next master, and whether it rules the solution out."""
    solution, master_data = relaxed.solution, master.master_data()
    binds = solution.duals != 0
    rows = [row for n, row in enumerate(master_data.rows) if n < n_fixed or binds[n]]
    subsets = [
        s for s, b in zip(master_data.subsets, binds[len(master_data.rows) :], strict=True) if b
    ]
    used = solution.shares > 1e-9
    routes, shares = master.routes.take(used), solution.shares[used]
    new_rows, new_subsets, has_grown = [], [], False
    if cuts is not Cuts.NONE:
        new_rows = violated_rows(master.flows(solution))
    if cuts is Cuts.ALL:
        has_grown = not is_enumerated and storage.neighbourhoods.forbid_cycles(
            routes, MAX_NEIGHBOURS
        )
        if is_enumerated or len(new_rows) < ENOUGH_CAPACITY_CUTS:
            room = (MAX_ENUMERATED_SUBSETS if is_enumerated else MAX_SUBSETS) - len(subsets)
            new_subsets = violated_subsets(
                storage.space, routes, shares, min(SUBSETS_A_ROUND, room)
            )
    subsets = _merged([*subsets, *new_subsets])
    if is_enumerated:
        subsets = [subset if subset.memory.all() else subset.in_full() for subset in subsets]
    kept = used.copy()
    kept[np.argsort(solution.reduced, kind="stable")[:MAX_ROUTES]] = True
    centre, radius = solution.duals[: storage.space.n_partitioning_rows], master_data.box.radius
    if not is_enumerated and centre.any():
        radius = max(RADIUS * float(np.abs(centre).mean()), radius / 8)
    box = Box(centre, radius)
    master_data = master_data._replace(rows=rows + new_rows, subsets=subsets, box=box).keeping(kept)
    return master_data, has_grown or bool(new_rows or new_subsets)


def _merged(subsets: list[SubsetRow]) -> list[SubsetRow]:
    """One row for each set of members, with all of their memory."""
    merged: dict[tuple[int, tuple[int, ...]], SubsetRow] = {}
    for subset in subsets:
        key = subset.period, subset.members
        merged[key] = (
            SubsetRow(*key, subset.memory | merged[key].memory) if key in merged else subset
        )
    return list(merged.values())
