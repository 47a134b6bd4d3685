"""Starts, amounts and links, as they are printed, drawn and typeset."""

import matplotlib
import pytest
from matplotlib import pyplot

import vrpmodel as vm
from tests.files.test_tex import equations
from tests.plots.test_schedule import bars
from tests.solving.scripted import result_of

SHARED = [
    {"stops": ["a"], "amounts": [3], "starts": [9]},
    {"stops": ["a", "b"], "amounts": [1, 2], "starts": [5, 20]},
]


class Stock(vm.Constraint):
    def declare_plan(self, plan):
        plan.charge(plan.received("b"))


def town(*rules, a=None, b=None):
    customers = [vm.Customer("a", x=3, y=0, **a or {}), vm.Customer("b", x=7, y=0, **b or {})]
    return vm.Problem([vm.Depot(0, x=0, y=0)], customers, [vm.Vehicle("van")], constraints=rules)


def shared(*more):
    rules = vm.TimeWindows(), vm.FlexibleWaiting(), vm.SplitDeliveries(), *more
    return town(*rules, a={"demand": 4, "earliest": 5}, b={"demand": 2, "max_visits": 1})


LINKED = town(vm.Synchronised(), b={"after": "a", "min_lag": 10})


@pytest.fixture(autouse=True)
def without_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def test_a_plan_prints_its_amounts_and_starts(monkeypatch):
    result = result_of(monkeypatch, shared(), SHARED)
    for shown in result, vm.check(shared(), SHARED):
        assert "a, b 1, 2 5, 20" in " ".join(str(shown).split())
        assert "Amounts" in shown._repr_html_()
    assert [row["amount"] for row in result.to_rows()] == [3, 0, 1, 2, 0]
    assert sum(amount for *_, amount in result.to_graph().in_edges("a", data="amount")) == 4


def test_a_problem_states_what_it_decides():
    text = " ".join(str(shared(Stock())).split())
    for words in ('received("b", 0)', "received = customer.demand", "visits ≤ customer.max_visits"):
        assert words in text
    assert "each service when that is cheapest" in text
    assert "to the one that its after names" in str(LINKED)


def test_a_schedule_tells_a_chosen_wait_from_a_forced_one(monkeypatch):
    [ax] = vm.plot_schedule(result_of(monkeypatch, shared(), SHARED)).axes
    assert (bars(ax)["waiting"], bars(ax)["chosen wait"]) == ([(3, 5)] * 2, [(5, 9), (9, 20)])
    assert ax.get_yticklabels()[0].get_text() == "a (brings 3)"


def test_a_link_is_an_arrow_between_the_starts(monkeypatch):
    [ax] = vm.plot_schedule(result_of(monkeypatch, LINKED, [["a"], ["b"]])).axes
    [arrow] = [text for text in ax.texts if not text.get_text()]
    assert (arrow.xyann, arrow.xy) == ((3, 0), (13, 2))


def test_a_map_names_the_amounts_and_rings_a_shared_customer(monkeypatch):
    [ax] = vm.plot_routes(result_of(monkeypatch, shared(), SHARED)).axes
    assert {"a (3 + 1)", "b (2)"} <= {text.get_text() for text in ax.texts}
    assert "shared by routes" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_model_has_amounts_and_free_starts():
    assert [row.formula for row in equations(shared(), "visits")] == [
        r"y_{jk} \le \delta_{jk} \le q_{j} \, y_{jk}",
        r"\delta_{jk} \in \mathbb{Z}",
        r"\Delta_{j} = \sum_{k \in K} \delta_{jk}",
        r"\Delta_{j} = q_{j}",
        r"\sum_{k \in K} y_{jk} \le \textsf{max\_visits}_{j}",
    ]
    assert r"B_{jk} \ge \max\{A_{jk}, e_{j}\}" in [r.formula for r in equations(shared(), "clock")]


def test_the_model_reads_a_start_on_whichever_route():
    formulas = [row.formula for row in equations(LINKED, "clock")]
    assert r"\eta_{j} = B_{jk}" in formulas
    assert any(r"\eta_{\textsf{after}(j)}" in formula for formula in formulas)
