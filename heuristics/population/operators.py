"""The move and the crossover that a method uses: built-in ones, or the user's own.

The user's are reached through pointers, so that each method is compiled once for all of them.
"""

from collections import Counter
from collections.abc import Callable
from typing import Any, Literal

import numba
import numpy as np

from vrpmodel.arrays import Ints
from vrpmodel.codegen.jit import hot, pointer_to
from vrpmodel.codegen.rules import INT
from vrpmodel.codegen.structs import Struct
from vrpmodel.errors import InputError

from ..primitives.compiling import pasted
from ..primitives.randomness import below
from .encoding.population import Population
from .moves import ANY, OPERATORS, random_move, vary, wants_to_vary
from .user_operators.compilation import CROSSOVER, MOVE, Crossover, Move, compile_own, name_of
from .user_operators.rewriting import (
    IDLE,
    MOVING,
    NoRearrangementError,
    Own,
    cross_by_own,
    move_by_own,
)

MoveName = Literal["swap", "insert", "inverse", "mixed"]
MAX_SHOWN = 30  # entries of a string, in a message


class Operators(Struct):
    built_in: int  # the move, where the user has none
    has_move: bool
    has_crossover: bool
    own: Own
    move: Callable[[Population, Own, int, int], bool]
    cross: Callable[[Population, Own, int, int], None]


def operators_of(
    population: Population, move: str | Move | None, crossover: Crossover | None
) -> Operators:
    """Compiles what the user gives. Their generator is seeded from the population's."""
    places, has_move = population.options.shape[1], callable(move)
    given, mother, father, result = np.zeros((4, len(population.symbols)), dtype=np.int32)
    own = Own(
        move=compile_own(move, MOVE) if has_move else pointer_to(_no_move, *MOVE.values()),
        crossover=compile_own(crossover, CROSSOVER)
        if crossover
        else pointer_to(_no_crossover, *CROSSOVER.values()),
        rng=np.random.default_rng(int(population.rng[0])),
        given=given,
        mother=mother,
        father=father,
        result=result,
        position=np.zeros(places + len(population.fleet.vehicle_type), dtype=np.int32),
        n_places=places,
    )
    types = numba.typeof(population), numba.typeof(own), INT, INT
    return Operators(
        built_in=OPERATORS[move] if isinstance(move, str) else ANY,
        has_move=has_move,
        has_crossover=crossover is not None,
        own=own,
        move=pointer_to(move_by_own if has_move else _stay, *types),
        cross=pointer_to(cross_by_own if crossover else _leave, *types),
    )


@pasted
def make_move(population: Population, operators: Operators, plan: int) -> bool:
    """As `random_move`. What no string holds stays with the method's own moves."""
    if not operators.has_move:
        return random_move(population, plan, operators.built_in)
    return (
        vary(population, plan)
        if wants_to_vary(population)
        else own_move(population, operators, plan)
    )


@pasted
def own_move(population: Population, operators: Operators, plan: int) -> bool:
    period = below(population.rng, population.lengths.shape[1])
    can_change = population.lengths[plan, period] > 2
    return can_change and operators.move(population, operators.own, plan, period)


def fault_of(own: Own, error: Exception, move: Any, crossover: Any) -> InputError | None:
    """What the user's operator did wrong, if this error is its doing."""
    if own.state == IDLE:
        return None
    old, new = own.given[: own.length].tolist(), own.result[: own.length].tolist()
    name, given = (move, "the string") if own.state == MOVING else (crossover, "the mother")
    said = f"The operator {name_of(name)}, given {given} {_shown(old)},"
    if not isinstance(error, NoRearrangementError):
        return InputError(f"{said} raised {type(error).__name__}: {error}")
    lost, extra = (list((Counter(a) - Counter(b)).elements()) for a, b in ((old, new), (new, old)))
    why = (
        f"It has {_shown(extra)} in place of {_shown(lost)}."
        if lost
        else "The first entry must stay."
    )
    return InputError(f"{said} made {_shown(new)}, which is no rearrangement. {why}")


def _shown(entries: list[int]) -> str:
    return str(entries[:MAX_SHOWN])[:-1] + ", ..." * (len(entries) > MAX_SHOWN) + "]"


@hot
def _no_move(string: Ints, rng: np.random.Generator) -> None:
    pass


@hot
def _no_crossover(mother: Ints, father: Ints, child: Ints, rng: np.random.Generator) -> None:
    pass


@hot
def _stay(population: Population, own: Own, plan: int, period: int) -> bool:
    return False


@hot
def _leave(population: Population, own: Own, child: int, father: int) -> None:
    pass
