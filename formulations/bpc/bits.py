"""Sets as bit masks."""

import numpy as np

from vrpmodel.arrays import Flags, Longs


def packed(flags: Flags) -> Longs:
    """Pack each row of flags into words of 64 bits."""
    padded = np.zeros((len(flags), -(-flags.shape[1] // 64) * 64), dtype=bool)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<i8").astype(np.int64)
