"""Collecting the garbage of a compilation before the clock runs again.

Compiling, loading and importing leave hundreds of thousands of objects. Python's collector would
otherwise walk through them early in the search, which can take all the time of a short run.
"""

import gc
import sys

MIN_SECONDS = 0.01  # a shorter compilation leaves too few objects to matter
# Python makes a full collection once the old objects have grown by a quarter. This comes first.
MAX_GROWTH = 1.15

_blocks_after_full_collection = 0


def collect_after_compiling(seconds: float) -> None:
    """Collect the young objects, or all of them if the heap has grown by much."""
    global _blocks_after_full_collection
    if seconds < MIN_SECONDS or not gc.isenabled():
        return
    if sys.getallocatedblocks() > MAX_GROWTH * _blocks_after_full_collection:
        gc.collect()
        _blocks_after_full_collection = sys.getallocatedblocks()
    else:
        gc.collect(1)
