"""The reasons why `bpc` refuses a model, is weak on it, or has ended without a proof."""

from functools import cached_property

from vrpmodel.codegen.machine import Machine
from vrpmodel.language.nodes import Op, node
from vrpmodel.lowering.monotonicity import Monotonicities, Monotonicity
from vrpmodel.lowering.one_pass.directions import Directed, in_one_pass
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


class PreparedModel:
    """A model, with what `bpc` derives from it before it starts. Each part is computed once."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.refusal: str | None = None  # why `bpc` cannot take the model
        if count_arcs(model) > MAX_ARCS:
            self.refusal = f"bpc has room for {MAX_ARCS:,} legs, over all vehicle types and periods"

    @cached_property
    def directed(self) -> Directed:
        """The rules in a form that labelling can evaluate in one direction."""
        return in_one_pass(self.model)

    @cached_property
    def weakness(self) -> str | None:
        """Why `bpc` may have to try routes or plans one by one, which other methods do better."""
        return _weakness_in(Machine(self.model, lambda _: self.directed.program))


def _weakness_in(machine: Machine) -> str | None:
    model, program = machine.model, machine.program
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


def why_unproven(search: Search, weakness: str | None) -> str:
    """Explain in one sentence why a search has ended without a proof."""
    storage, run, machine = search.storage, search.storage.run, search.storage.machine
    nodes = search.tree.n_nodes if search.tree else 0
    end = how_it_ended(run)
    is_pricing = storage.seconds > run.elapsed() / 3
    work = "pricing" if is_pricing else "the master" if nodes <= 1 else "branching"
    where = f"bpc {end} in {work}, " + ("at the root" if nodes <= 1 else f"after {nodes:,} nodes")
    slots, _, n_one_way = storage.dominance.of_routes
    uses_rules = is_pricing and any(problem.uses_rules for problem in search.problems)
    if weakness:
        return f"{where}: {weakness}."
    if uses_rules and len(slots) > n_one_way:
        return f"{where}: {machine.slots[slots[-1]].rule} is not monotone, so few labels compare."
    if search.plan_rules.rules and (nodes > 1 or not is_pricing):
        return f"{where}: {search.plan_rules.rules[0]} spans routes, and is hard for the master."
    if is_pricing and (pairing := machine.model.rules.pairing) and machine.model.delivery_of:
        return f"{where}: under {pairing.rule}, labels differ in the pairs that they have open."
    if uses_rules and slots:
        rules = ", ".join(dict.fromkeys(machine.slots[slot].rule for slot in slots))
        return f"{where}: labels must be compared in the states of {rules}."
    return f"{where}."
