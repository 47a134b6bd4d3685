"""What keeps `bpc` from a proof: known before it starts, or seen when it has stopped."""

from vrpmodel.codegen.machine import Machine
from vrpmodel.language.nodes import Op, node
from vrpmodel.lowering.monotonicity import Monotonicities, Monotonicity
from vrpmodel.lowering.one_pass.directions import in_one_pass
from vrpmodel.lowering.program import slots_read
from vrpmodel.model.model import Model
from vrpmodel.solving.run import Run

from .pricing.graphs.timing import needs_whole_routes
from .search import Search

MAX_ARCS = 1_000_000  # over all vehicle types


def count_arcs(model: Model) -> int:
    return model.n_vehicle_types * len(model.places) ** 2


def how_it_ended(run: Run) -> str:
    if run.timeline.interrupted:
        return "was interrupted"
    return "stopped" if run.remaining() else "ran out of time"


def refusal_of(model: Model) -> str | None:
    if count_arcs(model) > MAX_ARCS:
        return f"bpc has room for {MAX_ARCS:,} legs, over all vehicle types and periods"
    return None


def weakness_in(model: Model) -> str | None:
    """Why `bpc` may come to try routes or plans one by one, which other methods do better."""
    machine = Machine(model, lambda _: in_one_pass(model).program)
    program = machine.program
    if needs_whole_routes(machine):
        ahead = (slot.rule for slot in program.slots if slot.until or slots_read(slot.start))
        if rule := next(ahead, None):
            return f"{rule} looks ahead in a way that leaves no two labels comparable"
        return f"under {model.rules.free_departure}, these rules leave no two labels comparable"
    monotonicities = Monotonicities.in_program(program, machine.ranges)
    for number, measure in enumerate(program.measures):
        may_help = Monotonicity.DECREASING in monotonicities.of(node(Op.MEASURE, value=number))
        if measure.op is Op.PLAN_PEAK and not measure.node.is_static and may_help:
            return f"{measure.rule} may gain by a greater peak, which no row can express"
    return None


def held_back(search: Search) -> str:
    """One line on a search that has ended without a proof."""
    storage, run, machine = search.storage, search.storage.run, search.storage.machine
    nodes = search.tree.n_nodes if search.tree else 0
    end = how_it_ended(run)
    is_pricing = storage.seconds > run.elapsed() / 3
    work = "pricing" if is_pricing else "the master" if nodes <= 1 else "branching"
    where = f"bpc {end} in {work}, " + ("at the root" if nodes <= 1 else f"after {nodes:,} nodes")
    slots, _, n_one_way = storage.dominance.of_routes
    follows_rules = is_pricing and any(problem.follows_rules for problem in search.problems)
    if weakness := weakness_in(machine.model):
        return f"{where}: {weakness}."
    if follows_rules and len(slots) > n_one_way:
        return f"{where}: {machine.slots[slots[-1]].rule} is not monotone, so few labels compare."
    if search.plan_rules.rules and (nodes > 1 or not is_pricing):
        return f"{where}: {search.plan_rules.rules[0]} spans routes, and is hard for the master."
    if is_pricing and (pairing := machine.model.rules.pairing) and machine.model.delivery_of:
        return f"{where}: under {pairing.rule}, labels differ in the pairs that they have open."
    if follows_rules and slots:
        rules = ", ".join(dict.fromkeys(machine.slots[slot].rule for slot in slots))
        return f"{where}: labels must be compared in the states of {rules}."
    return f"{where}."
