"""The steps in which a method calls the local search, if it is a hybrid.

Methods call it through a pointer, so that it is compiled once and only when it is wanted.
"""

from collections.abc import Callable

import numba

from vrpmodel.codegen.jit import hot, pointer_to
from vrpmodel.codegen.structs import Struct

from ..encoding.edits import keep, undo, value_before
from ..encoding.plans import copy_plan, evaluate, is_better, randomise, value_of
from ..encoding.population import Population
from .descent import descend, mark_changed


class Hybrid(Struct):
    is_on: bool
    improve: Callable[[Population, int, bool], None]  # `descend`, or nothing


def hybrid_of(population: Population, is_on: bool) -> Hybrid:
    """Compile the local search if it is wanted, unless the cache has it."""
    types = numba.typeof(population), numba.int64, numba.boolean
    return Hybrid(is_on=is_on, improve=pointer_to(descend if is_on else _leave, *types))


@hot
def _leave(population: Population, plan: int, everywhere: bool) -> None:
    pass


@hot
def scout(population: Population, hybrid: Hybrid, plan: int) -> None:
    """Replace a plan by a random one."""
    randomise(population, plan)
    hybrid.improve(population, plan, True)


@hot
def accept_if_better(
    population: Population, hybrid: Hybrid, plan: int, rival: int, target: int
) -> bool:
    """Finish a move on `plan`, and store the neighbour in `target` if it beats `rival`.

    Both `rival` and `target` may be `plan`. Unless it is overwritten, `plan` is restored to what it
    was before the move.
    """
    evaluate(population, plan)
    if hybrid.is_on:
        copy_plan(population, plan, population.spare)
        for k in range(population.journal.n_rows):
            mark_changed(population, population.journal.vehicles[k])
        undo(population, plan)
        hybrid.improve(population, population.spare, False)
        wins = is_better(value_of(population, population.spare), value_of(population, rival))
        if wins:
            copy_plan(population, population.spare, target)
        return wins
    bar = value_before(population) if rival == plan else value_of(population, rival)
    wins = is_better(value_of(population, plan), bar)
    if wins and target == plan:
        keep(population)
        return True
    if wins:
        copy_plan(population, plan, target)
    undo(population, plan)
    return wins
