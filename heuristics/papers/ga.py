"""The solver `ga`: the genetic algorithm of section 3.A of Aboueldahab and Farag (2022).

"Solving the Multiple Vehicle Routing Problem with Heterogeneous Vehicles and a Soft Time Window
Using Genetic Algorithm and Ant Colony Optimization".
"""

from functools import partial

import numpy as np

from vrpmodel.analysis.features import SEARCH_FEATURES
from vrpmodel.arrays import Flags, Floats, Ints
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.structs import Struct
from vrpmodel.model.model import Model
from vrpmodel.solving.features import takes
from vrpmodel.solving.options import require_between
from vrpmodel.solving.run import Outcome, Run

from ..population.encoding.edits import keep
from ..population.encoding.plans import copy_plan, evaluate, evaluate_routes, review_weights
from ..population.encoding.population import END, Population
from ..population.local_search.hybrid import Hybrid, scout
from ..population.operators import MoveName, Operators, make_move
from ..population.preparing import Parts
from ..population.running import DEFAULT_DELTA, MAX_PLANS, Method, run_method
from ..population.selection import rank, tournament
from ..population.user_operators.compilation import Crossover, Move
from ..primitives.compiling import numba_inlined
from ..primitives.randomness import below, uniform
from ..search.driver import keeps_going

GENERATIONS = 1000


class GaState(Struct):
    population: Population
    hybrid: Hybrid
    operators: Operators
    crossover: float
    mutation: float
    elites: int
    members: Ints  # plans; best first after each generation
    offspring: Ints  # plans to write the next generation into
    values: Floats
    is_wanted: Flags  # scratch, by symbol; the separators count from the end


@takes(*SEARCH_FEATURES)
def ga(
    model: Model,
    run: Run,
    /,
    *,
    population: int = 150,
    crossover: float = 0.85,
    mutation: float = 0.15,
    elites: int = 1,
    mutation_operator: MoveName | Move = "mixed",
    crossover_operator: Crossover | None = None,
    weight: float | None = None,
    delta: float = DEFAULT_DELTA,
    local_search: bool = False,
) -> Outcome:
    """A genetic algorithm. `crossover` and `mutation` are chances for each child.

    A `crossover_operator` takes the place of the order crossover.
    """
    require_ga(population, crossover, mutation, elites)
    new = partial(
        new_ga_state, size=population, crossover=crossover, mutation=mutation, elites=elites
    )
    method = Method(
        "ga", 2 * population, GENERATIONS, new, evolve, mutation_operator, crossover_operator
    )
    return run_method(model, run, method, local_search, weight, delta)


def require_ga(population: int, crossover: float, mutation: float, elites: int) -> None:
    require_between("population", population, 2, MAX_PLANS)
    require_between("crossover", crossover, 0, 1)
    require_between("mutation", mutation, 0, 1)
    require_between("elites", elites, 0, population - 1)


def new_ga_state(
    parts: Parts, size: int, crossover: float, mutation: float, elites: int
) -> GaState:
    """Make the algorithm's state, which uses the first 2 × `size` plans of the population."""
    symbols = len(parts.machine.model.places) + len(parts.population.fleet.vehicle_type)
    return GaState(
        population=parts.population,
        hybrid=parts.hybrid,
        operators=parts.operators,
        crossover=crossover,
        mutation=mutation,
        elites=elites,
        members=np.arange(size, dtype=np.int32),
        offspring=np.arange(size, 2 * size, dtype=np.int32),
        values=np.zeros(size),
        is_wanted=np.zeros(symbols, dtype=bool),
    )


@hot
def evolve(state: GaState) -> None:
    counters = state.population.best.counters
    while keeps_going(counters):  # steps 4 and 5
        generation(state)
        counters.iterations += 1


@numba_inlined
def generation(state: GaState) -> None:
    population, members, offspring = state.population, state.members, state.offspring
    if population.best.counters.iterations == 0:  # steps 1 and 2
        state.hybrid.improve(population, 0, True)
        for member in members[1:]:
            scout(population, state.hybrid, member)
        rank(population, members, state.values)
    for k in range(state.elites, len(members)):  # step 3
        mother, father = tournament(population, members), tournament(population, members)  # 3a
        breed(state, offspring[k], mother, father)
    for k in range(state.elites, len(members)):  # step 3d
        members[k], offspring[k] = offspring[k], members[k]
    review_weights(population, members)
    rank(population, members, state.values)


@numba_inlined
def breed(state: GaState, child: int, mother: int, father: int) -> None:
    population = state.population
    copy_plan(population, mother, child)
    is_new = uniform(population.rng) < state.crossover  # step 3b
    if is_new:
        if state.operators.has_crossover:
            state.operators.cross(population, state.operators.user, child, father)
        else:
            for period in range(population.lengths.shape[1]):
                order_crossover(state, child, father, period)
        evaluate_routes(population, child)
    if uniform(population.rng) < state.mutation:  # step 3c
        is_new |= make_move(population, state.operators, child)
        keep(population)
    if is_new:
        evaluate(population, child)
        state.hybrid.improve(population, child, True)


@inlined
def order_crossover(state: GaState, child: int, father: int, period: int) -> None:
    """Put the symbols of a random section of the child's string into the father's order."""
    population, is_wanted = state.population, state.is_wanted
    string, length = population.strings[child, period], population.lengths[child, period]
    if length < 3:
        return
    one, other = 1 + below(population.rng, length - 1), 1 + below(population.rng, length - 1)
    position = min(one, other)
    for symbol in string[position : max(one, other) + 1]:
        is_wanted[symbol] = True
    for symbol in population.strings[father, period]:
        if symbol != END and is_wanted[symbol]:
            string[position], is_wanted[symbol] = symbol, False
            position += 1
