"""This module lists the sequences of facility visits that may stand between two customers."""

import numpy as np

from vrpmodel.arrays import Ints
from vrpmodel.errors import UnsupportedError
from vrpmodel.model.model import Model
from vrpmodel.model.visits import AT_STOP, Visit, place_of, with_combination

NO_CALL = -1
MAX_SEQUENCES = 1_000_000


def call_sequences(model: Model) -> Ints:
    """Return a row for each sequence of facility visits, padded with NO_CALL.

    The first sequence is the empty one. Each entry is a visit: a facility and the combination of
    the choices made there.
    """
    sequences: list[tuple[Visit, ...]] = [()]
    calls = [
        with_combination(place, AT_STOP, combination)
        for place in model.facilities
        for combination in range(model.combinations())
    ]
    for sequence in sequences:
        if len(sequence) < model.max_calls:
            last = place_of(sequence[-1], model.has_choices) if sequence else NO_CALL
            sequences += [
                (*sequence, call) for call in calls if place_of(call, model.has_choices) != last
            ]
        if len(sequences) > MAX_SEQUENCES:
            raise UnsupportedError(
                f"{len(model.facilities):,} facilities, {model.max_calls} in a row, make too many "
                "ways from one customer to the next. Lower facilities_in_a_row, or use lns."
            )
    padded = [[*sequence, *[NO_CALL] * (model.max_calls - len(sequence))] for sequence in sequences]
    return np.array(padded, dtype=np.int32).reshape(len(sequences), model.max_calls)
