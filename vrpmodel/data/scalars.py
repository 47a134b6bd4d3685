"""These helpers convert the scalars of NumPy and pandas, without importing pandas."""

from datetime import date, time, timedelta
from typing import Any

import numpy as np

from vrpmodel.arrays import Floats

TIME_ADVICE = (
    "Times are plain numbers, all in one unit: for minutes, divide a span by "
    "timedelta(minutes=1), and from a moment first subtract the start of the day."
)


def is_missing(value: object) -> bool:
    """Whether the value is None, NaN, NaT, pandas' NA or a masked entry."""
    if isinstance(value, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(value != value)
    return value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType")


def is_time(value: object) -> bool:
    return isinstance(value, date | time | timedelta | np.datetime64 | np.timedelta64)


def is_narrow(values: Any) -> bool:
    """Whether a NumPy number or array is in single or half precision."""
    return bool(values.dtype.kind == "f" and values.dtype.itemsize < 8)


def widened(values: Any) -> Floats:
    """Convert narrow floats to the short decimals that they stand for: 0.3, not 0.30000001192.

    A decimal is taken only if it has no more digits than the type always preserves, and rounds
    to the very same float. Any other value is widened exactly.
    """
    exact = np.asarray(values, dtype=np.float64)
    with np.errstate(all="ignore"):
        decimals = np.finfo(values.dtype).precision - 1 - np.floor(np.log10(np.abs(exact)))
        scale = 10.0 ** np.maximum(decimals, 0)
        short = np.round(exact * scale) / scale
        return np.where(short.astype(values.dtype) == np.asarray(values), short, exact)


def to_python(values: Any) -> Any:
    """Convert a NumPy number or array to Python values, with None where it is masked."""
    if values.dtype.kind in "mM":  # in nanoseconds, `tolist` would give integers
        return values.astype(f"{values.dtype.kind}8[us]").tolist()
    if values.dtype.kind == "f":
        wide = widened(values) if is_narrow(values) else np.asarray(values, dtype=np.float64)
        values = np.ma.array(wide, mask=values.mask) if np.ma.isMaskedArray(values) else wide
    return values.tolist()


def was_single_precision(value: object) -> bool:
    """Whether a float has the long tail of digits that widening a float32 leaves."""
    if not isinstance(value, float) or not 1e-30 < abs(value) < 2**23:
        return False
    bits = abs(value.as_integer_ratio()[0]).bit_length()
    return 16 < bits <= 24 and float(f"{value:.10g}") != value
