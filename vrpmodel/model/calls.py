"""The calls at facilities that may stand between two customers of a route."""

import numpy as np

from vrpmodel.arrays import Ints
from vrpmodel.errors import UnsupportedError
from vrpmodel.model.choices import STOP_SHIFT, place_mask
from vrpmodel.model.model import Model

NO_CALL = -1
MAX_SEQUENCES = 1_000_000


def call_sequences(model: Model) -> Ints:
    """By sequence and position, padded with NO_CALL. The first sequence is the empty one.

    A call has its combination of choices in it, as a code does.
    """
    sequences: list[tuple[int, ...]] = [()]
    combinations, mask = range(model.rules.combinations()), place_mask(model.rules)
    calls = [f | own << STOP_SHIFT for f in model.facilities for own in combinations]
    for own in sequences:
        if len(own) < model.most_calls:
            sequences += [(*own, call) for call in calls if not own or (call ^ own[-1]) & mask]
        if len(sequences) > MAX_SEQUENCES:
            raise UnsupportedError(
                f"{len(model.facilities):,} facilities, {model.most_calls} in a row, make too many "
                "ways from one customer to the next. Lower facilities_in_a_row, or use lns."
            )
    padded = [[*own, *[NO_CALL] * (model.most_calls - len(own))] for own in sequences]
    return np.array(padded, dtype=np.int32).reshape(len(sequences), model.most_calls)
