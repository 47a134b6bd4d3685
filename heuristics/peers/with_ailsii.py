"""The solver `ailsii`: AILS-II (Máximo, Cordeau and Nascimento, 2024), with its own settings."""

import os
import shutil
from pathlib import Path

from vrpmodel.data.legs import Metric
from vrpmodel.errors import InputError, UnsupportedError
from vrpmodel.model.model import Model
from vrpmodel.solving.budget import Budget
from vrpmodel.solving.features import takes
from vrpmodel.solving.run import Outcome, Run

from .instance import Capability, refusal
from .running import library, refuse_limits
from .scaling import in_whole_numbers
from .translation import instance_of

TAKES: frozenset[Capability] = frozenset()
MAX_INT = 2**31 - 1
MIN_CUSTOMERS = 10  # AILS-II may fail on fewer.
ONE_THREAD = ("-XX:+UseSerialGC",)


@takes()
def ailsii(model: Model, run: Run, /) -> Outcome:
    """Adaptive iterated local search for the capacitated problem. It needs Java 21."""
    refuse_limits(run, "ailsii", "iterations", "evaluations", "stall", "target")
    if run.start:
        raise InputError("The solver ailsii takes no start.")
    real = instance_of(model, "ailsii")
    real.refuse_all_but("ailsii", TAKES)
    legs = model.network.distances[0]
    if len(model.fleet) > 1 or real.count[0] < len(real.customers):
        raise refusal("ailsii", "this fleet", "it has one vehicle type, without a limit")
    if not (
        isinstance(legs, Metric) and legs.name == "euclidean" and model.problem.rounding != "trunc1"
    ):
        raise refusal("ailsii", "these distances", "it measures Euclidean ones itself")
    loads = in_whole_numbers(real, "ailsii").instance.loads
    places = [real.depot[0], *real.customers]
    if len(places) <= MIN_CUSTOMERS or not loads or loads[0].delivery.sum() > MAX_INT:
        raise refusal(
            "ailsii",
            "this problem",
            f"it needs {MIN_CUSTOMERS} customers, and one load of modest size",
        )
    peer = library(run, "ailsii", "ailsii")
    demands = loads[0].delivery[places]
    demands[0] = 0  # the depot's
    data = {
        "x_coordinates": legs.points[places, 0],
        "y_coordinates": legs.points[places, 1],
        "demands": demands,
    }
    data["vehicle_capacity"] = min(loads[0].capacity[0], demands.sum())
    seconds = max(Budget(run).seconds_left, 1e-3)
    settings = peer.AlgorithmParameters(
        timeLimit=seconds, rounded=model.problem.rounding == "nearest"
    )
    try:
        routes = (
            peer.Solver(settings, java_path=_java(), jvm_args=ONE_THREAD).solve_cvrp(data).routes
        )
    except RuntimeError as error:
        if run.timeline.interrupted:  # Ctrl-C at a terminal ends Java too
            return Outcome()
        raise UnsupportedError(
            f"The solver ailsii, which needs Java 21, failed: {str(error)[:400]}"
        ) from None
    return Outcome([model.tour(0, [places[n] for n in route]) for route in routes] or None)


def _java() -> str:
    home = os.environ.get("JAVA_HOME")
    return (home and shutil.which(Path(home, "bin", "java"))) or "java"
