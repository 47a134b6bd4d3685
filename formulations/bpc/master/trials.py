"""The trials of strong branching: a few pivots of a linear program with one more row."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import highspy
import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.solving.lp.highs import solve_lp
from vrpmodel.solving.run import Run

from .. import parameters


class ExtraRow(NamedTuple):
    lower: float
    upper: float
    columns: Ints
    entries: Floats


def values_with(highs: Any, rows: Sequence[ExtraRow], run: Run) -> list[float]:
    """Return the objective with each row in turn. Each extra thread works on a copy of the LP."""
    threads, quiet = min(run.threads or 1, len(rows)), run.part(reports=False)
    values = np.empty(len(rows))
    with ThreadPoolExecutor(threads) as pool:
        shares = {
            number: pool.submit(_try, _copy_of(highs), rows[number::threads], quiet)
            for number in range(1, threads)
        }
        values[::threads] = _try(highs, rows[::threads], run)
        for number, share in shares.items():
            values[number::threads] = share.result()
    return list(values.tolist())


def _copy_of(highs: Any) -> Any:
    copy = highspy.Highs()
    copy.passOptions(highs.getOptions())
    copy.passModel(highs.getLp())
    copy.setBasis(highs.getBasis())
    return copy


def _try(highs: Any, rows: Sequence[ExtraRow], run: Run) -> list[float]:
    basis, last, values = highs.getBasis(), np.array([highs.getNumRow()], dtype=np.int32), []
    highs.setOptionValue("simplex_iteration_limit", parameters.TRIAL_PIVOTS)
    for row in rows:
        highs.addRow(row.lower, row.upper, len(row.columns), row.columns, row.entries)
        solve_lp(highs, run)
        values.append(highs.getObjectiveValue())
        highs.deleteRows(1, last)
        highs.setBasis(basis)
    highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
    return values
