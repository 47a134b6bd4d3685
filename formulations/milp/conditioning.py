"""Scaling a linear model to the sizes that suit HiGHS's tolerances.

HiGHS drops an entry below 1e-9, refuses one above 1e15, and judges rows by absolute tolerances.
Columns and rows are therefore divided by powers of two, which is exact. Scaling cannot help a row
whose terms differ too much in size. Such a row is loosened, which keeps every bound valid, and the
checker rejects any infeasible route that results.
"""

import math

from vrpmodel.solving.lp.highs import unit_of

from ..compact.linear import LinearModel, LinearRow, Sum

RESIDUE = 1e-8  # terms that add up to less are covered by the feasibility tolerance
WIDE = 1e-5  # a term this much smaller than the largest makes its row unsafe
NEGLIGIBLE = 1e-7  # of the largest term: by how much an unsafe row is loosened


class Scaling:
    """The unit of each variable, by which it is divided. An integer variable's unit is 1."""

    def __init__(self, linear: LinearModel) -> None:
        self._sizes = [max(-variable.low, variable.high) for variable in linear.variables]
        self.units = [
            1.0 if variable.integer else unit_of(size)
            for variable, size in zip(linear.variables, self._sizes, strict=True)
        ]

    def terms(self, terms: Sum, unit: float = 1.0) -> Sum:
        return {
            number: coefficient * self.units[number] / unit for number, coefficient in terms.items()
        }

    def row(self, row: LinearRow, *, may_loosen: bool) -> LinearRow:
        reaches = {
            number: abs(coefficient) * self._sizes[number]
            for number, coefficient in row.terms.items()
        }
        largest = max(reaches.values())
        unit, terms, margin = unit_of(largest), row.terms, 0.0
        small = math.fsum(reach for reach in reaches.values() if reach < WIDE * largest)
        if may_loosen and (small > RESIDUE * unit or (small and unit > 1)):
            least = NEGLIGIBLE * largest
            terms = {
                number: coefficient
                for number, coefficient in terms.items()
                if reaches[number] >= least
            }
            margin = least + math.fsum(reach for reach in reaches.values() if reach < least)
        low, high = (row.low - margin) / unit, (row.high + margin) / unit
        return LinearRow(row.name, self.terms(terms, unit), low, high)
