"""This module lists the sequences of facility visits that may stand between two customers."""

import numpy as np

from vrpmodel.arrays import Ints
from vrpmodel.errors import UnsupportedError
from vrpmodel.model.choices import STOP_SHIFT, place_mask
from vrpmodel.model.model import Model

NO_CALL = -1
MAX_SEQUENCES = 1_000_000


def call_sequences(model: Model) -> Ints:
    """Return a row for each sequence of facility visits, padded with NO_CALL.

    The first sequence is the empty one. Each entry is a code as in `choices.py`: a facility and the
    combination of the choices made there.
    """
    sequences: list[tuple[int, ...]] = [()]
    combinations, mask = range(model.rules.combinations()), place_mask(model.rules)
    calls = [
        place | combination << STOP_SHIFT
        for place in model.facilities
        for combination in combinations
    ]
    for sequence in sequences:
        if len(sequence) < model.max_calls:
            sequences += [
                (*sequence, call) for call in calls if not sequence or (call ^ sequence[-1]) & mask
            ]
        if len(sequences) > MAX_SEQUENCES:
            raise UnsupportedError(
                f"{len(model.facilities):,} facilities, {model.max_calls} in a row, make too many "
                "ways from one customer to the next. Lower facilities_in_a_row, or use lns."
            )
    padded = [[*sequence, *[NO_CALL] * (model.max_calls - len(sequence))] for sequence in sequences]
    return np.array(padded, dtype=np.int32).reshape(len(sequences), model.max_calls)
