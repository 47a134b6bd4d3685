"""Rules across routes as rows and costs of the master, where they are linear."""

import numpy as np
from scipy import sparse

from vrpmodel.analysis.measures import peak_measures
from vrpmodel.analysis.plan_rules import linear_plan_rules
from vrpmodel.arrays import Floats
from vrpmodel.codegen.machine import Machine
from vrpmodel.language.arithmetic import ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE

from ..common.errors import NotLinearError
from ..common.linear_program import LinearProgram
from .master import Master

# HiGHS drops coefficients below 1e-9, and is unreliable with these far apart.
MIN_COEFFICIENT, MAX_COEFFICIENT = 1e-6, 1e7


def with_plan_rules(master: Master, machine: Machine) -> LinearProgram:
    """Return the master's linear program with the rules across routes.

    A peak is one more column, at least as large as the value of the route that covers each
    partitioning row. That is exact where no value is negative and a larger peak never helps.
    """
    base = master.program()
    if not (machine.program.plan_charges or machine.program.plan_requirements):
        return base
    if (linear := linear_plan_rules(machine)) is None:
        raise NotLinearError
    (cost, limits), is_peak = linear, peak_measures(machine.program)
    forms = np.array([cost, *limits])
    with np.errstate(all="ignore"):
        totals = forms[:, :-1][:, ~is_peak] @ master.measures[:, ~is_peak].T
    peaks, on_peaks = master.measures[:, is_peak].T, forms[:, :-1][:, is_peak]
    if (peaks < 0).any() or (on_peaks < 0).any():
        raise NotLinearError
    if not all(np.isfinite(values).all() for values in (totals, peaks)):
        raise NotLinearError
    limit_rows = sparse.csc_array(np.hstack([totals, on_peaks])[1:])
    rows = sparse.vstack([limit_rows, *_peak_rows(master, peaks)], "csc")
    sizes = np.abs(rows.data[rows.data != 0])
    if (sizes < MIN_COEFFICIENT).any() or (sizes > MAX_COEFFICIENT).any():
        raise NotLinearError
    upper = np.zeros(rows.shape[0])
    sides = -forms[1:, -1]
    upper[: len(limits)] = sides + ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * np.abs(sides)
    padded = sparse.hstack([base.matrix, sparse.csc_array((len(base.lower), len(peaks)))], "csc")
    return LinearProgram(
        matrix=sparse.vstack([padded, rows], "csc"),
        costs=np.concatenate([base.costs + totals[0], on_peaks[0]]),
        lower=np.concatenate([base.lower, np.full(len(upper), -np.inf)]),
        upper=np.concatenate([base.upper, upper]),
        most=np.concatenate([base.most, peaks.max(axis=1, initial=0.0)]),
        n_binary=base.n_binary,
        offset=float(cost[-1]),
    )


def _peak_rows(master: Master, peaks: Floats) -> list[sparse.csc_array]:
    return [
        sparse.hstack(
            [master.cover * values, sparse.csc_array(np.tile(-unit, (master.rows.n_rows, 1)))]
        )
        for values, unit in zip(peaks, np.eye(len(peaks)), strict=True)
    ]
