"""The instructions of a route's timed values are run here, on affine forms or on plain times.

Each start, and each maximum of two forms, is the greater operand on the earliest schedule plus a
new variable, with a row that keeps it above the other operand. So all variables are 0 on the
earliest schedule, and the simplex method can start there.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from vrpmodel.arrays import Floats, Longs
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.schedules.arguments import (
    Arguments,
    Setting,
    at_stop,
    excess,
    of_route,
    pickup_position,
    tolerance,
)
from vrpmodel.codegen.structs import Struct
from vrpmodel.lowering.waiting import instructions as codes

OPEN, AT_MOST, ABOVE = range(3)  # what a branch has decided about the operands of an instruction
NOWHERE = -1
STRICTLY = 1e-7  # By this much a comparison fails, where its failing is wanted.

INSTRUCTION = np.dtype([(name, np.int64) for name in codes.Instruction._fields])
FORM = np.dtype([("constant", np.float64), ("first", np.int64), ("width", np.int64)])
PROGRESS = np.dtype(
    [
        ("n_factors", np.int64),
        ("n_variables", np.int64),
        ("open_test", np.int64),  # the first comparison of forms that no branch has decided
        ("is_linear", np.bool_),
    ],
    align=True,
)


class Listing(Struct):
    setting: Setting
    instructions: Any  # INSTRUCTION
    n_deciding: int
    results: Longs
    variables_per_stop: int  # at most


class Form(NamedTuple):
    """A constant, plus a factor for each of the first `width` variables, stored from `first` on."""

    constant: float
    first: int
    width: int


class Work(NamedTuple):
    """An *entry* is an instruction at a position, which is 0 at the depot."""

    values: Any  # FORM, by entry; the last is the violation of the branches' decisions
    branches: Any  # by entry
    factors: Floats
    gaps: Any  # FORM, by variable: it and the variable must add up to at least 0
    maxima: Longs  # by variable: the entry whose maximum it states, or NOWHERE
    start_forms: Any  # FORM, by position
    starts: Floats  # by position
    progress: Any  # PROGRESS, in one record


@hot
def run(listing: Listing, given: Arguments, work: Work, on_forms: bool) -> None:
    """Give each entry its value: as a form, or else for the times in `starts`."""
    progress, length = work.progress[0], given.length
    if on_forms:
        progress.n_factors, progress.n_variables = 0, 0
        store(work.values, len(work.values) - 1, _number(0.0))
    progress.open_test, progress.is_linear = NOWHERE, True
    count = listing.n_deciding if on_forms else len(listing.instructions)
    for step in range(length + 2):
        when = codes.BEFORE_STOPS + (step > 0) + (step > length)
        for number in range(count):
            if listing.instructions[number].when == when:
                entry = min(step, length) * len(listing.instructions) + number
                value = _value(listing, given, work, number, min(step, length), on_forms)
                store(work.values, entry, value)
        if progress.open_test != NOWHERE:
            return


@inlined
def value_of(listing: Listing, work: Work, number: int, position: int) -> Form:
    is_once = listing.instructions[number].when == codes.BEFORE_STOPS
    return load(work.values, number + (0 if is_once else position * len(listing.instructions)))


@inlined
def _value(
    listing: Listing, given: Arguments, work: Work, number: int, position: int, on_forms: bool
) -> Form:
    instruction = listing.instructions[number]
    code = instruction.code
    if code == codes.STOP_INPUT:
        return _number(at_stop(given, instruction.a, position - 1))
    if code == codes.ROUTE_INPUT:
        return _number(of_route(given, instruction.a))
    if code == codes.PREVIOUS:
        return value_of(
            listing, work, instruction.a if position > 1 else instruction.b, position - 1
        )
    if code == codes.AT_PICKUP:
        pickup = pickup_position(listing.setting, given, position - 1)
        return value_of(listing, work, instruction.a, pickup + 1) if pickup >= 0 else _number(0.0)
    a = value_of(listing, work, instruction.a, position)
    b = value_of(listing, work, instruction.b, position)
    if code == codes.WHERE:
        if a.width or math.isnan(a.constant):
            return _undefined(work, a.width > 0)
        return b if a.constant else value_of(listing, work, instruction.c, position)
    if code == codes.DECIDE:
        is_free = value_of(listing, work, instruction.c, position).constant != 0
        if on_forms:
            a = _at_least(work, a, b, NOWHERE, True) if is_free else a
            store(work.start_forms, position, a)
            return a
        return _number(max(max(a.constant, b.constant), work.starts[position])) if is_free else a
    if a.width == 0 and b.width == 0:
        return _number(_on_numbers(listing.setting, code, a.constant, b.constant))
    return _on_forms(
        listing.setting, work, code, a, b, position * len(listing.instructions) + number
    )


@inlined
def _on_numbers(setting: Setting, code: int, a: float, b: float) -> float:
    if code == codes.ADD:
        return a + b
    if code == codes.SUB:
        return a - b
    if code == codes.MUL:
        return a * b
    if code == codes.DIV:
        return a / b
    if math.isnan(a) or math.isnan(b):
        return math.nan
    if code == codes.MAX:
        return max(a, b)
    return excess(setting, a, b) if code == codes.EXCESS else 1.0 * (excess(setting, a, b) == 0)


@hot
def _on_forms(setting: Setting, work: Work, code: int, a: Form, b: Form, entry: int) -> Form:
    if not (math.isfinite(a.constant) and math.isfinite(b.constant)):
        if code == codes.MAX and min(a.constant, b.constant) == -math.inf:
            return a if a.width else b
        if code == codes.MUL:  # The form's sign decides, and may change.
            return _undefined(work, True)
        return _number(_on_numbers(setting, code, a.constant, b.constant))
    if code == codes.ADD or code == codes.SUB:
        return combined(work, a, b, 1.0 if code == codes.ADD else -1.0)
    if code == codes.MUL or code == codes.DIV:
        form, factor = (b, a) if code == codes.MUL and b.width else (a, b)
        scale = factor.constant if code == codes.MUL else 1 / factor.constant
        if factor.width or not math.isfinite(scale):
            return _undefined(work, True)
        return combined(work, _number(0.0), form, scale) if scale else _number(0.0)
    if code == codes.LE:
        return _number(_compared(setting, work, a, b, entry))
    if code == codes.EXCESS:
        a, b = combined(work, a, b, -1.0), _number(0.0)
    if work.branches[entry] == OPEN:
        return _at_least(work, a, b, entry, False)
    lesser, greater = (a, b) if work.branches[entry] == AT_MOST else (b, a)
    _require_at_most(work, lesser, greater)
    return greater


@inlined
def _compared(setting: Setting, work: Work, a: Form, b: Form, entry: int) -> float:
    holds = excess(setting, a.constant, b.constant) == 0
    if _never_falls(work, combined(work, b if holds else a, a if holds else b, -1.0)):
        return 1.0 * holds
    if work.branches[entry] == OPEN:
        if work.progress[0].open_test == NOWHERE:
            work.progress[0].open_test = entry
    elif work.branches[entry] == AT_MOST:
        _require_at_most(work, a, b)
    else:
        beyond = b.constant + STRICTLY + 2 * (tolerance(b.constant) + setting.noise)
        _require_at_most(work, Form(beyond, b.first, b.width), a)
    return 1.0 if work.branches[entry] == AT_MOST else 0.0


@hot
def _require_at_most(work: Work, a: Form, b: Form) -> None:
    by = _at_least(work, combined(work, a, b, -1.0), _number(0.0), NOWHERE, False)
    last = len(work.values) - 1
    store(work.values, last, combined(work, load(work.values, last), by, 1.0))


@hot
def _at_least(work: Work, a: Form, b: Form, entry: int, is_free: bool) -> Form:
    """Return a form that is at least both. It has no new variable if one is always the greater."""
    greater, lesser = (b, a) if b.constant > a.constant else (a, b)
    gap, progress = combined(work, greater, lesser, -1.0), work.progress[0]
    is_settled = _never_falls(work, gap)
    if (is_settled and not is_free) or not math.isfinite(greater.constant):
        return greater
    variable, first = progress.n_variables, progress.n_factors
    progress.n_variables, progress.n_factors = variable + 1, first + variable + 1
    store(work.gaps, variable, _number(0.0) if is_settled else gap)
    work.maxima[variable] = entry
    for j in range(variable):
        work.factors[first + j] = work.factors[greater.first + j] if j < greater.width else 0.0
    work.factors[first + variable] = 1.0
    return Form(greater.constant, first, variable + 1)


@hot
def combined(work: Work, a: Form, b: Form, scale: float) -> Form:
    """Return `a + scale × b`."""
    constant, progress = a.constant + scale * b.constant, work.progress[0]
    if not math.isfinite(constant):
        return _number(constant)
    if b.width == 0:
        return Form(constant, a.first, a.width)
    if a.width == 0 and scale == 1:
        return Form(constant, b.first, b.width)
    width, first, factors = max(a.width, b.width), progress.n_factors, work.factors
    summed, added = factors[first : first + width], factors[b.first : b.first + b.width]
    for j in range(width):
        summed[j] = factors[a.first + j] if j < a.width else 0.0
    for j in range(b.width):
        summed[j] += scale * added[j]
    while width and summed[width - 1] == 0:
        width -= 1
    progress.n_factors += width
    return Form(constant, first, width)


@inlined
def _never_falls(work: Work, form: Form) -> bool:
    for factor in work.factors[form.first : form.first + form.width]:  # noqa: SIM110 (for numba)
        if factor < 0:
            return False
    return True


@inlined
def at(work: Work, form: Form, variables: Floats) -> float:
    total = 0.0
    for j in range(form.width):
        total += work.factors[form.first + j] * variables[j]
    return form.constant + total


@inlined
def _undefined(work: Work, is_curved: bool) -> Form:
    work.progress[0].is_linear &= not is_curved
    return _number(math.nan)


@inlined
def _number(value: float) -> Form:
    return Form(value, 0, 0)


@inlined
def load(forms: Any, index: int) -> Form:
    return Form(forms[index].constant, forms[index].first, forms[index].width)


@inlined
def store(forms: Any, index: int, form: Form) -> None:
    stored = forms[index]
    stored.constant, stored.first, stored.width = form
