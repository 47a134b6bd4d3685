"""Binary variables need a limit on the times, which must lie beyond every breakpoint.

Far out, each variable follows a linear form in the times, up to a bounded offset. A breakpoint then
concerns one time, or sets times apart by an offset, a ratio or the period of a rounding. The first
kind gives a latest moment, and the others are chained on to it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from vrpmodel.checker.decisions.affine import Affine, constant_of, factors_of
from vrpmodel.checker.decisions.lexicographic import UndecidedError
from vrpmodel.checker.decisions.program import Kind, Program, Variable

NEGLIGIBLE = 1e-9  # a smaller slope is what rounding leaves of terms that cancel
MAX_GROWTH = 1e5  # by which ratios and periods may stretch the horizon
MAX_DENOMINATOR = 10_000  # of a period


class Asymptote(NamedTuple):
    slopes: dict[int, float]  # by the number of a time
    offset: float  # the most by which the value differs from that form


def horizon_of(program: Program) -> float:
    """Return a time by which some best schedule ends, if there is a best one."""
    variables, forms = program.variables, list[Asymptote]()
    for number, variable in enumerate(variables):
        is_time = variable.is_time
        forms.append(Asymptote({number: 1.0}, 0.0) if is_time else _of_variable(variable, forms))
    openings = [abs(variable.lower) for variable in variables if variable.is_time]
    latest, chained, ratios = max(openings, default=0.0), 0.0, [1.0]
    for slopes, offset in (_of_value(piece, forms) for piece in _pieces(program)):
        sizes = [*map(abs, slopes.values())]
        if len(sizes) == 1:
            latest = max(latest, offset / sizes[0])
        elif sizes:
            chained += offset / min(sizes)
            if min(slopes.values()) < 0 < max(slopes.values()):
                ratios.append(max(sizes) / min(sizes))
    powers = [*map(math.log, ratios)]
    power = min(sum(powers), len(openings) * max(powers))
    period, stretch = _common_period(variables, forms)
    if power + math.log(stretch) > math.log(MAX_GROWTH):
        raise UndecidedError("the rules may set the times too far apart")
    return 2 * math.exp(power) * (latest + chained + len(openings) * period) + 1


def _pieces(program: Program) -> Iterator[Any]:
    """Yield the values at whose zeros the program has a limit, a kink or a jump."""
    yield from program.rows
    for number, variable in enumerate(program.variables):
        if variable.kind is Kind.TEST:
            yield variable.args[0]
        elif variable.kind is Kind.MAXIMUM and variable.is_time:
            yield from (Affine({number: 1.0}) - arg for arg in variable.args)
        elif variable.kind is Kind.MAXIMUM:
            first, *others = variable.args
            yield from (first - arg for arg in others)


def _of_variable(variable: Variable, forms: Sequence[Asymptote]) -> Asymptote:
    if variable.kind in (Kind.DECISION, Kind.TEST):
        return Asymptote({}, max(abs(variable.lower), abs(variable.upper)))
    args = variable.args[1:] if variable.kind is Kind.SELECTION else variable.args
    parts = [_of_value(arg, forms) for arg in args]

    def steepness(slopes: dict[int, float]) -> tuple[float, int]:
        rise = sum(slopes.values())
        return rise if variable.kind is Kind.MAXIMUM else abs(rise), len(slopes)

    offset = max(part.offset for part in parts) + (variable.kind is Kind.FLOOR)
    return Asymptote(max((part.slopes for part in parts), key=steepness), offset)


def _of_value(value: Any, forms: Sequence[Asymptote]) -> Asymptote:
    slopes, offset = defaultdict[int, float](float), abs(constant_of(value))
    for number, factor in factors_of(value).items():
        offset += abs(factor) * forms[number].offset
        for time, slope in forms[number].slopes.items():
            slopes[time] += factor * slope
    return Asymptote({t: slope for t, slope in slopes.items() if abs(slope) > NEGLIGIBLE}, offset)


def _common_period(
    variables: Sequence[Variable], forms: Sequence[Asymptote]
) -> tuple[float, float]:
    """Return the longest time after which all roundings of one time repeat.

    The second value is the most by which such a time exceeds the longest period in it, as a factor.
    """
    periods = defaultdict[int, set[float]](set)
    for variable, form in zip(variables, forms, strict=True):
        for time, slope in form.slopes.items() if variable.kind is Kind.FLOOR else ():
            periods[time].add(1 / abs(slope))
    longest, stretch = 0.0, 1.0
    for own in periods.values():
        shares = (Fraction(p / max(own)).limit_denominator(MAX_DENOMINATOR) for p in own)
        multiple = math.lcm(*(share.numerator or 1 for share in shares))
        longest, stretch = max(longest, multiple * max(own)), max(stretch, multiple)
    return longest, stretch
