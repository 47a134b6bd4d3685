"""The recreate step: each listed customer gets visits until it has no deficit.

An order may so be divided among the routes that have room (Christiaens and Vanden Berghe, 2020).
The customers that supply other routes come last, once it is known what those routes draw.
"""

from vrpmodel.codegen.jit import hot, inlined

from ...primitives.randomness import below, shuffle, uniform
from ..network import ANY_DEPTH, NO_ARC, intake, release, set_limits, settle
from ..plan import remove_empty_visits, remove_visit
from .candidates import FORCED, NEEDED, OPENING, PROFITABLE
from .insertion import insert
from .state import Repair

# Each rate is the chance of what its comment says.
BY_UNIT_RATE = 0.85  # Insertions rank by their cost for each unit, and not by their cost.
DISCOUNT_RATE = 0.85  # A route in place of a closed one looks at least half as dear.
TRADING_RATE = 0.7  # A route may make room by passing units to one that shares a customer.
TOP_UP_RATE = 0.5  # Under rules outside the network, a customer's visits first bring what they can.
PROFIT_RATE = 0.5  # A customer is offered a visit that it does not need.
SHORT_CUT_RATE = 0.05  # Likewise where that can pay only as a short cut, or by a rule on amounts.
DROP_RATE, RARE_DROP_RATE = 0.9, 0.05  # Its visits are tested for being redundant.
MAX_VISIT_COST = 2.0  # in units of `scale`
ONE_ARC, ONE_TRADE = 1, 3  # the lengths of augmenting paths
MAX_HURRIED_VISITS = 100  # Once the time is up, a customer gets at most this many.
ECHELONS = 3  # The suppliers are served at most this many times.


@hot
def recreate(repair: Repair, varies: bool) -> bool:
    """Serve the listed customers. Return False if the slack runs out.

    If it `varies`, some visits are made at a loss, which may pay together with later ones.
    """
    network, rng = repair.plan.network, repair.rng
    _sort(repair)
    repair.ranks_by_unit = not varies or uniform(rng) < BY_UNIT_RATE
    repair.visit_cost = MAX_VISIT_COST * repair.scale * uniform(rng) ** 2
    repair.discount = 1 - uniform(rng) / 2 if uniform(rng) < DISCOUNT_RATE else 0.0
    opens = varies and uniform(rng) < repair.opening_rate
    forced_rate = uniform(rng) ** 2 if varies and uniform(rng) < repair.forcing_rate else 0.0
    if not repair.has_optional_amounts:
        network.depth = ONE_TRADE if uniform(rng) < TRADING_RATE else ONE_ARC
    network.borrows = len(repair.suppliers) > 0
    for place in repair.listed[: repair.n_listed]:
        if not repair.is_supplier[place] and repair.slack >= 0:
            reason = OPENING if opens else FORCED if uniform(rng) < forced_rate else NEEDED
            _serve(repair, place, reason)
            opens = False
    network.depth, is_whole = ANY_DEPTH, repair.slack >= 0
    if is_whole:
        _serve_suppliers(repair)
        remove_empty_visits(repair.plan, not repair.has_only_leg_costs)
    network.borrows = False
    return is_whole


@inlined
def _serve_suppliers(repair: Repair) -> None:
    suppliers = repair.listed[: len(repair.suppliers)]
    for k in range(len(suppliers)):
        suppliers[k] = repair.suppliers[k]
    shuffle(repair.rng, suppliers)
    for _ in range(ECHELONS):
        has_grown = False
        for place in suppliers:
            has_grown |= _serve(repair, place, NEEDED)
        if not has_grown:
            return


@hot
def _serve(repair: Repair, place: int, reason: int) -> bool:
    """Give a customer the visits that it needs, or that pay. Return whether it has a new one."""
    plan, rng = repair.plan, repair.rng
    is_early = reason == OPENING or (reason == FORCED and uniform(rng) < 0.5)
    last = insert(repair, place, reason) if is_early else NO_ARC
    made = int(last != NO_ARC)
    if not plan.reads_amounts or uniform(rng) < TOP_UP_RATE:
        for customer in range(place, len(plan.limits.most), plan.n_places):
            settle(plan.network, customer)
    while has_deficit(repair, place) and not (repair.is_hurried and made > MAX_HURRIED_VISITS):
        number = insert(repair, place, NEEDED)
        if number == NO_ARC:
            break
        last, made = number, made + 1
    is_flexible = repair.has_optional_amounts or repair.is_supplier[place]
    drop_rate = DROP_RATE if is_flexible and not plan.reads_amounts else RARE_DROP_RATE
    if made and reason == NEEDED and uniform(rng) < drop_rate:
        _drop_redundant(repair, place, last)
    if reason == FORCED and not is_early:
        insert(repair, place, FORCED)
    may_pay = plan.reads_amounts or plan.limits.cost_tolerance > 0
    if uniform(rng) < (PROFIT_RATE if repair.has_optional_amounts and may_pay else SHORT_CUT_RATE):
        insert(repair, place, PROFITABLE)
    return made > 0


@inlined
def has_deficit(repair: Repair, place: int) -> bool:
    plan, needed = repair.plan, 0
    for customer in range(place, len(plan.limits.most), plan.n_places):
        needed += intake(plan.network, customer)[0]
    return needed > 0


@inlined
def _drop_redundant(repair: Repair, place: int, kept: int) -> None:
    """Remove each visit but one whose units the others can bring. This ends cycles of splits."""
    plan, network = repair.plan, repair.plan.network
    depth, network.depth = network.depth, ANY_DEPTH
    for customer in range(place, len(plan.limits.most), plan.n_places):
        number = network.nodes[customer].first_in
        while number:
            visit, number = number, network.arcs[number].next_in
            if visit != kept and _is_redundant(repair, visit):
                remove_visit(plan, visit)
                repair.slack += repair.scale
    network.depth = depth


@hot
def _is_redundant(repair: Repair, visit: int) -> bool:
    """Try to do without a visit's units. If that fails, the visit may bring some again."""
    network, arc = repair.plan.network, repair.plan.network.arcs[visit]
    lower, upper = arc.lower, arc.upper
    set_limits(network, visit, 0, 0)
    release(network, arc.tail)
    release(network, arc.head)
    if settle(network, arc.head):
        return True
    set_limits(network, visit, lower, upper)
    settle(network, arc.head)
    settle(network, arc.tail)
    return False


@inlined
def _sort(repair: Repair) -> None:
    """Sort the customers at random, by their orders, far first or close first (odds 4:4:2:1)."""
    listed, keys, order = repair.listed, repair.keys, below(repair.rng, 11)
    for i in range(repair.n_listed):
        place, key = listed[i], 1e-3 * uniform(repair.rng)
        if order >= 8:
            key += repair.geography.remoteness[place] * (1 if order == 10 else -1)
        elif order >= 4:
            key -= repair.plan.limits.most[place]
        j = i
        while j > 0 and keys[j - 1] > key:
            listed[j], keys[j] = listed[j - 1], keys[j - 1]
            j -= 1
        listed[j], keys[j] = place, key
