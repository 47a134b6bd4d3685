"""The compiled code around the generated function that runs a route in all scenarios."""

from math import inf, nan
from typing import Any

import numba

from vrpmodel.arrays import Floats
from vrpmodel.codegen.functions.hook import Hook, allocate, release, try_call
from vrpmodel.codegen.generated import run_scenarios, template
from vrpmodel.codegen.jit import inlined
from vrpmodel.codegen.primitives import at, pick
from vrpmodel.codegen.structs import Struct

POINTER = numba.types.CPointer(numba.float64)


class ScenarioData(Struct):
    numbers: Floats  # the certain data, as a `Layout` packs it, with offsets into `vectors`
    vectors: Floats  # the uncertain data, with the scenarios side by side
    weights: Floats
    hook: Hook  # for the users' functions that are called in each scenario


@template
def scenario_kernel(data: ScenarioData, block: Any, length: int, results: Any) -> int:
    """Fill the results from a block of arguments. Return 0 if a user's function has failed."""
    arrays = data.numbers, data.vectors, data.weights
    return int(run_scenarios(arrays, data.hook, block, length, results))


@inlined
def clear(vector: Floats) -> None:
    for scenario in range(len(vector)):
        vector[scenario] = 0.0


@inlined
def weighted_sum(values: Floats, weights: Floats) -> float:
    total = 0.0
    for scenario in range(len(values)):
        total += at(values, scenario) * at(weights, scenario)
    return total


@inlined
def greatest(values: Floats) -> float:
    """Return the maximum, or NaN if a value is NaN."""
    most, is_nan = -inf, False
    for scenario in range(len(values)):
        value = at(values, scenario)
        most, is_nan = pick(value > most, value, most), is_nan | (value != value)
    return nan if is_nan else most


@inlined
def call_in_each(hook: Hook, number: int, blocks: Floats, length: int, results: Floats) -> bool:
    """Call a function on each scenario's block of arguments, and stop if a call fails."""
    size = len(blocks) // len(results)
    for scenario in range(len(results)):
        block = blocks[scenario * size : (scenario + 1) * size]
        if not try_call(hook, number, block, length, results[scenario : scenario + 1]):
            return False
    return True


_CALLED = allocate, release, clear, weighted_sum, greatest, call_in_each
# What the generated function may use, beside the names of all generated code.
SCENARIO_VOCABULARY = {"inf": inf, **{function.__name__: function for function in _CALLED}}
