"""Reduced-cost fixing of each arc's window on the first resource.

An arc that some good route drives is still of no use to any at most times or loads. The window in
which it is does the job of eliminating bucket arcs (Sadykov, Uchoa and Pessoa, 2021; Bianchessi,
Gschwind and Irnich, 2024).
"""

import math

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.codegen.jit import inlined

from ..graphs.arcs import slack
from ..graphs.arrays import FLOOR, LIMIT, USE
from .goals import Goal
from .joins import completion
from .labels import COST, FIRST_KEY, Labels

EARLIEST, LATEST = range(2)  # the last axis of the windows, which are of the key at an arc's head


def no_windows(size: int) -> Floats:
    """Empty, for a pass to widen."""
    return np.tile([math.inf, -math.inf], (size, size, 1))


@inlined
def widen(goal: Goal, labels: Labels, other: Labels) -> None:
    """The window of the next label's last arc, to all its completions. It must have one."""
    new = labels.size
    own, window = (
        labels.values[new],
        goal.windows[labels.places[labels.parents[new]], labels.places[new]],
    )
    key = own[FIRST_KEY]
    window[EARLIEST] = min(window[EARLIEST], key)
    while window[LATEST] < math.inf:
        own[FIRST_KEY] = max(key, np.nextafter(window[LATEST], math.inf))
        partner = completion(labels, new, other, own[COST], goal.threshold, False)[1]
        if partner < 0:
            break
        window[LATEST] = -other.values[partner, FIRST_KEY]
    own[FIRST_KEY] = key


def narrowed(arcs: Floats, windows: Floats, is_backward: bool) -> Floats:
    """One direction's arcs, within the windows. An arc without one stays as it is."""
    windows = windows.transpose(1, 0, 2) if is_backward else windows
    has_window = windows[:, :, EARLIEST] <= windows[:, :, LATEST]
    earliest, latest = windows[has_window].T
    arcs, first = arcs.copy(), arcs[:, :, 0][has_window]
    limit, floor = latest + slack(latest) - first[:, USE], earliest - slack(earliest)
    limit, floor = (-floor, -limit) if is_backward else (limit, floor)
    first[:, LIMIT], first[:, FLOOR] = (
        np.minimum(first[:, LIMIT], limit),
        np.maximum(first[:, FLOOR], floor),
    )
    arcs[:, :, 0][has_window] = first
    return arcs
