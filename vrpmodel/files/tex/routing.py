"""The parts of a formulation that belong to no single rule: the flow, the visits and the times."""

from collections.abc import Iterator

from vrpmodel.files.tex.amounts import equations, is_due
from vrpmodel.files.tex.data import END, START, At
from vrpmodel.files.tex.notation import Latex
from vrpmodel.files.tex.scopes import ARCS
from vrpmodel.files.tex.symbols import code
from vrpmodel.files.tex.writer import ARC, USED, VEHICLES, Context, Equation, at_stops
from vrpmodel.language.formulas.notations import Binds
from vrpmodel.language.nodes import DEPOT_OPENS, ZERO, Attribute, Node, Op, Reads, combine, node

CALLS = r"\cup F"
ALL_ARCS = rf"{VEHICLES},\ {ARCS}"


def define_graph(context: Context) -> None:
    model, define = context.model, context.symbols.define
    rules, calls = model.rules, bool(model.facilities)
    define("Sets", "N", "the customers")
    if calls:
        define("Sets", "F", "copies of the facilities, as many of each as a route can call at it")
    fleet = r"the vehicles: of each type as many as its \texttt{count}, or $|N|$ without one"
    if rules.amounts:
        fleet = fleet.replace("$|N|$", "as a plan can use")
    define("Sets", "K", f"{fleet}, in each period" if model.periods > 1 else fleet)
    end = "a copy of its end depot" if rules.end else "a copy of that depot"
    end = end if rules.returns else "a dummy that is no stop"
    vertices = rf"N{' ' + CALLS if calls else ''} \cup \{{{START}, {END}\}}"
    define(
        "Sets",
        "V_k",
        rf"${vertices}$: vehicle $k$ starts at its depot ${START}$ and ends at ${END}$, {end}",
    )
    barred = [f"into ${START}$", f"out of ${END}$", f"from ${START}$ to ${END}$"]
    if calls:
        ends = "facilities" if model.max_calls == 1 else "copies of a facility"
        barred.append(f"between two {ends}")
    if calls and not rules.returns:
        barred.append(f"from a facility to ${END}$")
    if any(model.barriers):
        barred.append("that a matrix forbids")
    define(
        "Sets",
        r"\mathcal{A}_k",
        f"the arcs on $V_k$, but for those {', '.join(barred[:-1])}, and {barred[-1]}",
    )
    define("Variables", "x_{ijk}", "1 if vehicle $k$ drives from $i$ to $j$, and else 0")
    define("Variables", "y_{jk}", "1 if vehicle $k$ visits $j$, and else 0")
    define("Variables", "z_k", "1 if vehicle $k$ is used, and else 0")
    define("Variables", "u_{jk}", "the position of $j$ on the route of vehicle $k$")


def flow(context: Context) -> Iterator[Equation]:
    """Subtours are ruled out as by Miller, Tucker and Zemlin (1960)."""
    model = context.model
    yield Equation(
        rf"\sum_{{i : {ARCS}}} x_{{ijk}} = y_{{jk}}",
        rf"{VEHICLES},\ j \in V_k \setminus \{{{START}\}}",
    )
    yield Equation(
        rf"\sum_{{j : {ARCS}}} x_{{ijk}} = y_{{ik}}",
        rf"{VEHICLES},\ i \in V_k \setminus \{{{END}\}}",
    )
    yield Equation(f"y_{{{START},k}} = y_{{{END},k}} = z_k", VEHICLES)
    yield Equation(r"u_{jk} \ge u_{ik} + 1 - |V_k| \, (1 - x_{ijk})", ALL_ARCS)
    if model.facilities:
        yield Equation(r"z_k \le \sum_{j \in N} y_{jk}", VEHICLES)
    if model.max_calls > 1:
        context.symbols.define(
            "Variables", r"\nu_{jk}", "the calls at facilities in a row, up to $j$"
        )
        yield Equation(r"\nu_{jk} = [j \in F] \cdot (\nu_{ik} + 1)", ALL_ARCS, ARC)
        yield Equation(rf"\nu_{{jk}} \le {model.max_calls}", rf"{VEHICLES},\ j \in F")
    yield Equation(r"x_{ijk},\ y_{jk},\ z_k \in \{0, 1\}", ALL_ARCS)


def visits(context: Context) -> Iterator[Equation]:
    rules, define = context.model.rules, context.symbols.define
    members, served = _members(context), rf"\sum_{{{VEHICLES}}} y_{{jk}}"
    if rules.amounts:
        served = is_due(context) if rules.calendar or rules.skipping or rules.grouping else ""
    if rules.pairing:
        define(
            "Sets",
            "N^-",
            rf"the deliveries, which {code(rules.pairing.attribute)} names; "
            r"the pickup of $j$ is $\pi(j)$",
        )
        yield Equation(r"y_{jk} = y_{\pi(j),k}", rf"{VEHICLES},\ j \in N^-")
        yield Equation(r"u_{jk} \ge u_{\pi(j),k} + 1", rf"{VEHICLES},\ j \in N^-")
        if rules.amounts and served:
            domain = r"j \in N^-" + (r",\ p \in P" if rules.calendar else "")
            yield Equation(f"{served} = " + is_due(context, r"\pi(j)"), domain)
    if rules.calendar:
        define(
            "Sets",
            "P",
            "the periods, from 0; vehicle $k$ drives in period $p_k$, "
            "and has that period's attributes",
        )
        define(
            "Sets",
            "R_j",
            f"the {code(rules.calendar.patterns)} of customer $j$, each a set of periods; "
            r"$\{P\}$ where it has none",
        )
        define(
            "Variables", r"\theta_{jr}", "1 if customer $j$ is served by pattern $r$, and else 0"
        )
        in_period = served if rules.amounts else rf"\sum_{{{VEHICLES} : p_k = p}} y_{{jk}}"
        yield Equation(
            rf"{in_period} = \sum_{{r \in R_j : p \in r}} \theta_{{jr}}",
            rf"j \in {members},\ p \in P",
        )
        served = r"\sum_{r \in R_j} \theta_{jr}"
    if rules.skipping:
        left_out = "the group of $j$ is left out" if rules.grouping else "customer $j$ is left out"
        define(
            "Variables",
            r"\omega_j",
            f"1 if {left_out}, and else 0; it is 0 where that costs $\\infty$",
        )
        served += r" + \omega_j"
    if rules.grouping:
        define(
            "Sets",
            r"\mathcal{G}",
            f"the groups: sets of ${members}$ with one {code(rules.grouping.attribute)}, "
            "or of one customer without",
        )
        served = rf"\Big( {served} \Big)" if rules.skipping else served
        yield Equation(
            rf"\sum_{{j \in G}} {served} = 1",
            r"G \in \mathcal{G}",
        )
    elif served:
        yield Equation(f"{served} = 1", rf"j \in {members}")
    if rules.amounts:
        yield from equations(context, rules.amounts)


def skipping_cost(context: Context, price: Node) -> str:
    """A group's members have one price, and any one of them pays it for all."""
    factor = context.writer().number(price, Binds.PRODUCT)
    return rf"\sum_{{j \in {_members(context)}}} {factor} \, \omega_j"


def clock(context: Context) -> Iterator[Equation]:
    rules, time, scopes = context.model.rules, context.data.time, context.scopes
    write = context.writer()
    arrival, start, departure = (time(op, "j") for op in (Op.ARRIVAL, Op.START, Op.DEPARTURE))
    opening = _latest(context, [DEPOT_OPENS, *(term.node for term in rules.openings)], Reads.ROUTE)
    sign = r"\ge" if rules.free_departure else "="
    yield Equation(f"{time(Op.DEPARTURE, START)} {sign} {opening}", VEHICLES, USED)
    left, driven = time(Op.DEPARTURE, "i"), rf"{VEHICLES},\ {scopes.stops.arcs}"
    if rules.speeds:
        context.symbols.define(
            "Parameters",
            r"\sigma_{ij}(\tau)",
            r"speed from $i$ to $j$ at time $\tau$, a step function",
        )
        distance = context.data.of_leg("distance", At())
        yield Equation(
            rf"\int_{{{left}}}^{{{arrival}}} \sigma_{{ij}}(\tau) \, \mathrm{{d}}\tau = {distance}",
            driven,
            ARC,
        )
    else:
        yield Equation(
            f"{arrival} = {left} + {write.number(node(Op.TRAVEL), Binds.SUM)}", driven, ARC
        )
    waits = [node(Op.ARRIVAL), *(term.node for term in rules.waits)]
    sign = r"\ge" if rules.free_waiting else "="
    yield at_stops(f"{start} {sign} {_latest(context, waits)}", scopes.on_the_way, *waits)
    stays = [
        node(Op.START),
        node(Op.STOP, value=Attribute("service", 0.0)),
        *(t.node for t in rules.stays),
    ]
    holds = [combine(Op.ADD, stays, ZERO), *(term.node for term in rules.holds)]
    yield at_stops(f"{departure} = {_latest(context, holds)}", scopes.on_the_way, *holds)
    if rules.returns:
        yield Equation(
            " = ".join(time(op, END) for op in (Op.DEPARTURE, Op.START, Op.ARRIVAL)), VEHICLES
        )
    else:
        yield Equation(
            f"{time(Op.ARRIVAL, END)} = {left}", rf"{VEHICLES},\ i \in N", f"x_{{i,{END},k}} = 1"
        )


def _latest(context: Context, times: list[Node], spells: Reads = Reads.NOTHING) -> str:
    write = context.writer(spells=spells)
    return (
        write.number(times[0])
        if len(times) == 1
        else Latex().call("max", [*map(write, times)]).text
    )


def _members(context: Context) -> str:
    return r"N \setminus N^-" if context.model.rules.pairing else "N"
