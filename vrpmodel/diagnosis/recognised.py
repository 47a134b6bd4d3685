"""`vm.explain` reports the shape that each requirement has, and what the solvers gain by it."""

from dataclasses import dataclass

from vrpmodel.analysis.features import Feature, structures_in
from vrpmodel.analysis.term_shapes import requirement_name
from vrpmodel.errors import UnsupportedError
from vrpmodel.language.route_functions import RouteFunction
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.lower import lower
from vrpmodel.lowering.program import IMPLIED, STRUCTURE
from vrpmodel.lowering.scenarios.function import ScenarioFunction
from vrpmodel.lowering.waiting.function import ScheduleFunction
from vrpmodel.model.model import Model

FUNCTION = "a function of the route"
_STRUCTURE_NAMES = {
    Feature.PAIRS: "pairs",
    Feature.GROUPS: "groups",
    Feature.END_DEPOTS: "end depots",
    Feature.FACILITIES: "calls",
}
_RESOURCE = "bpc: a resource, with completion bounds"
_CAPACITY_CUTS = f"{_RESOURCE} and capacity cuts"
_BOUNDED = "cpsat, milp: fewer arcs and tighter bounds"
_SPLICED = "lns: an insertion is tested in constant time"
_PLAIN = "explain: plain causes"
GAINS = {
    "capacity": (_CAPACITY_CUTS, _BOUNDED, _SPLICED, _PLAIN, "pyvrp, ortools, hgs: a load"),
    "distance limit": (_CAPACITY_CUTS, _BOUNDED, _SPLICED, _PLAIN, "pyvrp, ortools, hgs: a limit"),
    "limit on a total": (_CAPACITY_CUTS, _BOUNDED, _SPLICED, _PLAIN),
    "duration limit": (
        f"{_RESOURCE}, if the departure is fixed",
        _BOUNDED,
        _PLAIN,
        "pyvrp, ortools: a limit",
    ),
    "time windows": (_RESOURCE, _BOUNDED, _PLAIN, "pyvrp, ortools: time windows"),
    "load with pickups": ("bpc: two resources, with capacity cuts", "pyvrp: a load with pickups"),
    "forbidden arcs": (
        "bpc, cpsat, milp: those arcs are left out",
        _PLAIN,
        "pyvrp, ortools: likewise",
    ),
    "pairs": (
        "lns: a pair is removed and inserted as one",
        "cpsat, milp: a flow for each pair",
        "bpc: labels hold their open pairs",
    ),
    "groups": ("lns: an insertion takes the best member", "bpc: a row for the group"),
    "end depots": ("bpc: the last arc leads there",),
    "calls": (
        "lns: calls come and go with customers",
        "cpsat, milp: copies of facilities",
        "bpc: calls lie on the arcs between customers",
    ),
    "general": ("no peer takes it; the other solvers evaluate it as it is written",),
}


@dataclass(frozen=True)
class Shape:
    """This says what one of a rule's requirements or functions was recognised as."""

    rule: str
    shape: str
    gains: list[str]


def shapes_in(model: Model) -> list[Shape]:
    try:
        program = lower(model)
    except UnsupportedError:
        return []
    ranges = Ranges(model, program)
    names = [
        (term.rule, requirement_name(program, ranges, term.node))
        for term in program.requirements
        if term.source not in (STRUCTURE, IMPLIED)
    ]
    names += [(rule, _STRUCTURE_NAMES[feature]) for feature, rule in structures_in(model).items()]
    shapes = [Shape(rule, name, list(GAINS[name])) for rule, name in dict.fromkeys(names)]
    functions = dict.fromkeys(item.value.function for item in program.functions)
    return [*shapes, *(Shape(f.rule, FUNCTION, [_how_it_runs(f)]) for f in functions)]


def _how_it_runs(function: RouteFunction) -> str:
    from vrpmodel.codegen.functions.kernels import kernel_of

    if isinstance(function, ScheduleFunction):
        return f"each distinct route is scheduled {function.method}"
    if isinstance(function.function, ScenarioFunction):
        return "the scenarios run side by side in compiled code, once for each distinct route"
    if obstacle := kernel_of(function).obstacle:
        return (
            f"{function.name} runs as Python, once for each distinct route. Numba says: {obstacle}"
        )
    return f"{function.name} is compiled by numba"
