"""How many decimals a value can have.

This settles strict comparisons, shows that a value has few cases, and lets CP-SAT be exact.
"""

import math

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.language.nodes import ONE, TESTS, Node, Op, node
from vrpmodel.lowering.lower import lower
from vrpmodel.lowering.program import Program
from vrpmodel.model.model import Model

MAX_DECIMALS = 6
RESIDUE = 2e-14  # what float arithmetic leaves on a short decimal, as in 32.3 - 30.2


class Precision:
    def __init__(self, model: Model, program: Program) -> None:
        self._model = model
        self._program = program
        self._static: dict[Node, float] = {}
        self._known: dict[Node, float] = {}
        self._slots = [0.0] * len(program.slots)
        while True:
            self._known = {}
            grown = [max(self._of(slot.start), self._of(slot.step)) for slot in program.slots]
            if grown == self._slots:
                break
            self._slots = grown

    def decimals(self, *items: Node) -> int | None:
        """Return enough decimals for every finite value of these nodes, or None if unknown."""
        most = max(map(self._of, items))
        return int(most) if most < math.inf else None

    def _of(self, item: Node) -> float:
        known = self._static if item.is_static else self._known
        if item not in known:
            found = self._compute(item)
            known[item] = found if found <= MAX_DECIMALS else math.inf
        return known[item]

    def _compute(self, item: Node) -> float:
        if item.is_static:
            return decimals_in(self._model.tables.of(item))
        match item.op:
            case Op.INDEX | Op.ROUTE_INDEX | Op.FLOOR | Op.CEIL | Op.IS_LINKED | Op.SAME_ROUTE:
                return 0
            case Op.AMOUNT | Op.RECEIVED if self._model.amounts:
                return decimals_in(np.array([self._model.amounts.unit], dtype=np.float64))
            case Op.BEFORE | Op.FINAL:
                return self._slots[int(item.value)]
            case Op.MEASURE:
                return self._of(self._program.measures[item.value].node)
            case Op.ADD | Op.SUB | Op.MIN | Op.MAX | Op.ABS | Op.EXCESS:
                return max(map(self._of, item.args))
            case Op.LINKED | Op.LINKED_PEAK:
                return self._of(item.args[0])
            case Op.WHERE:
                return max(map(self._of, item.args[1:]))
            case Op.MUL:
                return sum(map(self._of, item.args))
            case Op.DIV if item.args[1].is_static:
                return self._of(item.args[0]) + self._of(node(Op.DIV, ONE, item.args[1]))
        return 0 if item.op in TESTS else math.inf


def decimals_in(table: Floats) -> float:
    values = table[np.abs(table) < 2**53]  # the others are whole, or not numbers
    room = np.maximum(RESIDUE, 4 * np.spacing(np.abs(values))) * (np.abs(values) > 1e-7)
    for decimals in range(MAX_DECIMALS + 1):
        error = np.abs(values - values.round(decimals))
        if (error <= (room if decimals else 0)).all():
            return decimals
    return math.inf


def cost_steps_per_unit(model: Model) -> float | None:
    """Return the inverse of a step that divides every cost, or None if no step is known.

    The step is a power of ten, times the greatest common divisor if all costs are given as data.
    """
    program = lower(model)
    charges = [term.node for term in program.charges]
    decimals = Precision(model, program).decimals(*charges)
    if decimals is None or (most := max(decimals, decimals_in(model.skip_prices))) == math.inf:
        return None
    if not all(charge.is_static for charge in charges):
        return float(10.0**most)
    costs = np.concatenate([model.skip_prices, *map(model.tables.of, charges)], axis=None)
    sizes, scale = np.abs(costs[np.isfinite(costs)]), float(10.0**most)
    if sizes.max(initial=0) >= 2**50 / scale:
        return scale
    return scale / (int(np.gcd.reduce(np.rint(sizes * scale).astype(np.int64))) or 1)
