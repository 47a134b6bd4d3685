"""A program's times are shifted to count from the model's epoch, so solvers see small numbers.

Every node can be had *plain* or *shifted*, that is less the epoch. The clock and the slots that
hold times are kept shifted, and data is shifted where it meets them. Any choice of what is a time
gives the same costs and tests; a good one leaves no large number in the program.
"""

import copy
from dataclasses import replace
from functools import partial

import numpy as np

from vrpmodel.data.speeds import Speeds
from vrpmodel.language.arithmetic import RELATIVE_TOLERANCE, tolerance
from vrpmodel.language.nodes import ZERO, Node, Op, constant, is_column, node
from vrpmodel.lowering.program import Program
from vrpmodel.model.epoch import is_near, since
from vrpmodel.model.model import Model


def from_epoch(model: Model, program: Program) -> Program:
    """Return a program with the same costs and requirements, whose times count from the epoch.

    A program that shares values through a link table stays as it is.
    """
    return _Shift(model, program).program() if model.epoch and not program.shared else program


class _Shift:
    def __init__(self, model: Model, program: Program) -> None:
        self._model = model
        self._program = program
        self._epoch = constant(model.epoch)
        self._since = partial(since, model.epoch)
        self._limit = partial(_shifted_limit, model.epoch)
        self._speeds: dict[Speeds, Speeds] = {}
        self._known: dict[tuple[Node, bool], Node] = {}
        self._is_time: dict[Node, bool] = {}
        self._timed: set[int] = set()  # the slots that are kept shifted
        while found := {
            number
            for number, slot in enumerate(program.slots)
            if number not in self._timed and (self.is_time(slot.start) or self.is_time(slot.step))
        }:
            self._timed, self._is_time = self._timed | found, {}
        # A total of times is no time.
        self._timed = {n for n in self._timed if self.is_time(program.slots[n].step)}
        self._is_time = {}

    def program(self) -> Program:
        old = self._program
        forms = [self.shifted if n in self._timed else self.plain for n in range(len(old.slots))]
        return replace(
            old.with_nodes(self.plain),
            slots=tuple(
                slot._replace(start=form(slot.start), step=form(slot.step))
                for slot, form in zip(old.slots, forms, strict=True)
            ),
            opening=self.shifted(old.opening),
        )

    def is_time(self, item: Node) -> bool:
        if item not in self._is_time:
            self._is_time[item] = self._looks_like_time(item)
        return self._is_time[item]

    def _looks_like_time(self, item: Node) -> bool:
        if is_column(item):
            return bool(is_near(self._model.tables.of(item), self._model.epoch).any())
        match item.op:
            case Op.BEFORE | Op.FINAL:
                return item.value in self._timed
            case Op.ADD:
                return sum(map(self.is_time, item.args)) == 1
            case Op.SUB:
                return self.is_time(item.args[0]) and not self.is_time(item.args[1])
            case Op.MIN | Op.MAX | Op.WHERE | Op.LATER | Op.LINKED | Op.LINKED_PEAK:
                return any(map(self.is_time, item.args[-2:]))
        return item.op in (Op.LEAVING, Op.ARRIVE)

    def plain(self, item: Node) -> Node:
        if (item, False) not in self._known:
            self._known[item, False] = self._plain(item)
        return self._known[item, False]

    def shifted(self, item: Node) -> Node:
        if (item, True) not in self._known:
            self._known[item, True] = self._shifted(item)
        return self._known[item, True]

    def _plain(self, item: Node) -> Node:
        if item.is_static:
            return item
        if self.is_time(item):
            return node(Op.ADD, self.shifted(item), self._epoch)
        if item.op is Op.SUB and all(map(self.is_time, item.args)):
            return node(Op.SUB, *map(self.shifted, item.args))
        is_timed = any(self.is_time(arg) and not arg.is_static for arg in item.args)
        match item.op, item.args:
            case Op.LE, (a, b) if is_timed:
                return self._at_most(a, b)
            case Op.EQ, (a, b) if is_timed:
                return node(Op.AND, self._at_most(a, b), self._at_most(b, a))
            case Op.EXCESS, (a, b) if is_timed:
                return node(Op.EXCESS, *(test := self._at_most(a, b)).args, value=test.value)
        return node(item.op, *map(self.plain, item.args), value=item.value)

    def _shifted(self, item: Node) -> Node:
        if item.op is Op.CONSTANT:
            return constant(self._since(item.value))
        if is_column(item):
            return node(Op.APPLY, _as_number(item), value=self._since)
        if not self.is_time(item):
            return node(Op.SUB, self.plain(item), self._epoch)
        match item.op, item.args:
            case Op.ADD | Op.SUB, args:
                parts = (self.shifted(a) if self.is_time(a) else self.plain(a) for a in args)
                return node(item.op, *parts)
            case Op.MIN | Op.MAX | Op.WHERE, (*test, a, b):
                return node(item.op, *map(self.plain, test), self.shifted(a), self.shifted(b))
            case Op.LATER | Op.LINKED | Op.LINKED_PEAK, (time,):
                return node(item.op, self.shifted(time), value=item.value)
            case Op.ARRIVE, (left, distance):
                speeds = self._shifted_speeds(item.value)
                return node(Op.ARRIVE, self.shifted(left), distance, value=speeds)
        return item

    def _at_most(self, value: Node, limit: Node) -> Node:
        """Compare shifted times.

        The limit is raised by the relative tolerance that shifting loses.
        """
        lost = RELATIVE_TOLERANCE * self._model.epoch
        if is_column(limit):
            raised = node(Op.APPLY, _as_number(limit), value=self._limit)
        else:
            raised = node(Op.ADD, self.shifted(limit), constant(lost))
        return node(Op.LE, self.shifted(value), raised, value=lost)

    def _shifted_speeds(self, speeds: Speeds) -> Speeds:
        if speeds not in self._speeds:
            self._speeds[speeds] = shifted = copy.copy(speeds)
            shifted.breaks = np.array(
                [self._since(time) for time in speeds.breaks], dtype=np.float64
            )
        return self._speeds[speeds]


def _shifted_limit(epoch: float, limit: float) -> float:
    shifted = since(epoch, limit)
    return shifted + (tolerance(limit) - tolerance(shifted))


def _as_number(item: Node) -> Node:
    """Add 0, so that `APPLY` passes an absent attribute to its function as 0, and calls it."""
    return node(Op.ADD, item, ZERO)
