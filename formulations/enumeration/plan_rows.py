"""Rules across routes as rows and costs of the master, where they are linear."""

import numpy as np
from scipy import sparse

from vrpmodel.arrays import Floats
from vrpmodel.language.arithmetic import ABSOLUTE_TOLERANCE, ARITHMETIC, RELATIVE_TOLERANCE
from vrpmodel.language.nodes import Node, Op
from vrpmodel.lowering.program import Program

from ..common.errors import NotLinearError
from ..common.linear_program import LinearProgram
from .master import Master

# HiGHS drops coefficients below 1e-9, and is unreliable with these far apart.
MIN_COEFFICIENT, MAX_COEFFICIENT = 1e-6, 1e7


def with_plan_rules(master: Master, rules: Program) -> LinearProgram:
    """Return the master's linear program with the rules across routes.

    A *form* holds a coefficient for each measure and then a constant. A peak is one more column, at
    least as large as the value of the route that covers each partitioning row. That is exact where
    no value is negative and a larger peak never helps.
    """
    base = master.program()
    if not (rules.plan_charges or rules.plan_requirements):
        return base
    count = len(rules.measures)
    is_peak = np.array([measure.op is Op.PLAN_PEAK for measure in rules.measures], dtype=bool)
    with np.errstate(all="ignore"):
        cost = sum((form_of(term.node, count) for term in rules.plan_charges), np.zeros(count + 1))
        limits = [form for term in rules.plan_requirements for form in limits_of(term.node, count)]
        forms = np.array([cost, *limits])
        totals = forms[:, :-1][:, ~is_peak] @ master.measures[:, ~is_peak].T
    peaks, on_peaks = master.measures[:, is_peak].T, forms[:, :-1][:, is_peak]
    if (peaks < 0).any() or (on_peaks < 0).any():
        raise NotLinearError
    if not all(np.isfinite(values).all() for values in (forms, totals, peaks)):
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


def limits_of(test: Node, count: int) -> list[Floats]:
    """Return forms that are all at most 0 exactly if the test holds."""
    if test.op is Op.AND:
        return [form for part in test.args for form in limits_of(part, count)]
    if test.op not in (Op.LE, Op.EQ):
        raise NotLinearError
    excess = form_of(test.args[0], count) - form_of(test.args[1], count)
    return [excess] if test.op is Op.LE else [excess, -excess]


def form_of(item: Node, count: int) -> Floats:
    units = np.eye(count + 1)
    form: Floats
    parts = [form_of(arg, count) for arg in item.args]
    fixed = [not part[:-1].any() for part in parts]
    if item.op is Op.MEASURE:
        form = units[item.value]
    elif all(fixed):
        values = (float(part[-1]) for part in parts)
        form = units[-1] * (ARITHMETIC[item.op](*values) if parts else item.value)
    elif item.op in (Op.ADD, Op.SUB):
        form = parts[0] + parts[1] if item.op is Op.ADD else parts[0] - parts[1]
    elif item.op is Op.MUL and any(fixed):
        form = parts[0] * parts[1][-1] if fixed[1] else parts[1] * parts[0][-1]
    elif item.op is Op.DIV and fixed[1]:
        form = parts[0] / parts[1][-1]
    else:
        raise NotLinearError
    return form
