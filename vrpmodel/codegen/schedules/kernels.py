"""Each form of a scheduling problem has a kernel, which is compiled once for all models."""

import math
from collections.abc import Callable

import numba
import numpy as np

from vrpmodel.codegen.functions.kernels import Block, Kernel
from vrpmodel.codegen.jit import pointer_to
from vrpmodel.codegen.scenarios.kernel import POINTER
from vrpmodel.codegen.schedules.arguments import Setting
from vrpmodel.codegen.schedules.convex import Maxima, cheapest_convex_schedule
from vrpmodel.codegen.schedules.differences import shortest_schedule
from vrpmodel.codegen.schedules.forms import INSTRUCTION, Listing
from vrpmodel.codegen.schedules.general import cheapest_schedule
from vrpmodel.codegen.structs import Struct
from vrpmodel.lowering.waiting.convex import ConvexCosts
from vrpmodel.lowering.waiting.differences import Differences
from vrpmodel.lowering.waiting.function import ScheduleFunction
from vrpmodel.lowering.waiting.instructions import DECIDE, EXCESS, LE, MAX, Instructions


def schedule_kernel(function: ScheduleFunction) -> Kernel:
    setting = _setting(function)
    match function.form:
        case Differences():
            return _kernel(shortest_schedule, setting)
        case ConvexCosts(maxima=maxima):
            first_lines = np.cumsum([0, *map(len, maxima)], dtype=np.int64)
            return _kernel(
                cheapest_convex_schedule, Maxima(setting=setting, first_lines=first_lines)
            )
        case Instructions(instructions, n_deciding, results):
            listing = Listing(
                setting=setting,
                instructions=np.array([*map(tuple, instructions)], dtype=INSTRUCTION),
                n_deciding=n_deciding,
                results=np.array(results, dtype=np.int64),
                variables_per_stop=sum(
                    i.code in (DECIDE, EXCESS, LE, MAX) for i in instructions[:n_deciding]
                ),
            )
            return _kernel(cheapest_schedule, listing)
    return Kernel(obstacle="its rules need the checker's program")


def _setting(function: ScheduleFunction) -> Setting:
    model, block = function.model, Block.of(function)
    pickups = [model.pickup_of.get(place, 0) for place in range(len(model.places))]
    return Setting(
        n_outputs=function.outputs,
        n_scalars=block.scalars,
        pickup_of=np.array(pickups, dtype=np.int32),
        returns=model.returns,
        leaves_freely=bool(model.rules.free_departure),
        waits_freely=bool(model.rules.free_waiting),
        noise=16 * math.ulp(model.epoch) if model.epoch else 0.0,
    )


def _kernel(function: Callable[..., int], data: Struct) -> Kernel:
    compiled = pointer_to(function, numba.typeof(data), POINTER, numba.int64, POINTER)
    return Kernel(compiled.__wrapper_address__(), data)
