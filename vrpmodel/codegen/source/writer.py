"""The writers of generated functions share the base class and the helpers in this module."""

from collections.abc import Callable, Iterable

from vrpmodel.codegen.emitter import Emitter
from vrpmodel.codegen.layout import Layout
from vrpmodel.codegen.machine import Machine
from vrpmodel.language.nodes import Node

NAN_SO_FAR = -1e200  # stands for the NaN charges of a partial route, since labelling needs a number


class Writer:
    """Each public method of a subclass returns the text of one or more generated functions."""

    def __init__(self, machine: Machine, layout: Layout) -> None:
        self.machine = machine
        self.layout = layout

    def emitter(
        self, leaf: Callable[[Node], str] | None = None, *, inward: bool = False
    ) -> Emitter:
        machine, leaf = self.machine, leaf or in_state
        return Emitter(
            machine.model,
            self.layout,
            leaf,
            machine.result_slots,
            inward=inward,
            passes_nan=machine.may_be_nan,
        )

    def decoding(self, *others: str) -> list[str]:
        """Return the lines that turn the visits `stop` and `others` into places and choices."""
        if not self.machine.model.rules.choices:
            return []
        places = [f"{name} = place_of({name}, True)" for name in ("stop", *others)]
        return ["combination = combination_of(stop, AT_STOP)", *places]


def in_state(item: Node) -> str:
    return f"state[{item.value}]"


def tuple_of(values: Iterable[str]) -> str:
    return "(" + "".join(f"{value}, " for value in values).rstrip() + ")"


def function(head: str, lines: list[str], result: str) -> str:
    return "\n    ".join([f"def {head}:", *lines, f"return {result}"])
