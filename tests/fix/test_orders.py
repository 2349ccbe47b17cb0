"""Orders from QuickFIX, which checks every reply against the standard dictionary and our own."""

import signal
from contextlib import contextmanager

import pytest

from tests.support.fix import BUY, SELL, QuickFix, now
from tests.support.live import unique, wait_for

STATE = "ExecType OrdStatus OrderQty CumQty LeavesQty AvgPx"
CHAIN = "MsgType ClOrdID OrigClOrdID"
REFUSAL = "MsgType OrdStatus CxlRejResponseTo CxlRejReason"


@pytest.fixture
def x(stack):
    return stack.market()


def book(stack, market):
    shown = stack.call("GET", f"/v1/markets/{market}/book")
    return [f"{side} {qty}@{price}" for side in ("bids", "asks") for price, qty in shown[side]]


@contextmanager
def host_paused(stack):
    stack.signal("book", signal.SIGSTOP)
    try:
        yield
    finally:
        stack.signal("book", signal.SIGCONT)


def test_fills_add_up_to_the_average_price(stack, ann, rival):
    x = stack.market(taker_fee="0.001")
    rival(x, "sell", 1, "100")
    rival(x, "sell", 2, "100.01")
    id = ann.order(x, BUY, 10, "100.05", Account="desk 7", HandlInst=1, Currency="USD")
    reports = [ann.receive() for _ in range(3)]
    rival(x, "sell", 7)
    reports.append(ann.receive())
    assert [each.of(f"{STATE} LastQty LastPx LastLiquidityInd Commission") for each in reports] == [
        "0 0 10 0 10 0 - - - -",
        "F 1 10 1 9 100 1 100 2 0.1",
        "F 1 10 3 7 100.006666666667 2 100.01 2 0.20002",
        "F 2 10 10 0 100.037 7 100.05 1 -",
    ]
    assert {each.of("ClOrdID Symbol Side Price Account") for each in reports} == {
        f"{id} {x} 1 100.05 desk 7"
    }
    assert len({each["OrderID"] for each in reports}) == 1
    assert len({each["ExecID"] for each in reports}) == 4


def test_a_replacement_counts_what_has_filled_and_the_ids_form_a_chain(stack, ann, rival, x):
    ann.order(x, SELL, 10, 100, id="a")
    first = ann.receive()["OrderID"]
    rival(x, "buy", 4, 100)
    ann.receive()
    for old, new, qty, price, shown in [
        ("a", "b", 12, 100, "asks 8@100"),
        ("b", "c", 9, 101, "asks 5@101"),
        ("c", "d", 7, 101, "asks 3@101"),
    ]:
        ann.replace(old, new, x, SELL, qty, price)
        expected = f"8 {new} {old} 5 1 {qty} 4 {qty - 4} 100 {price} {first}"
        assert ann.receive().of(f"{CHAIN} {STATE} Price OrderID") == expected
        assert book(stack, x) == [shown]
    rival(x, "buy", 1, 101)
    assert ann.receive().of(f"{CHAIN} {STATE}") == "8 d - F 1 7 5 2 100.2"
    ann.cancel("b", "stale", x, SELL)
    assert ann.receive().of(f"{CHAIN} {REFUSAL}") == "9 stale b 9 1 1 99"
    ann.cancel("d", "e", x, SELL)
    assert ann.receive().of(f"{CHAIN} {STATE}") == "8 e d 4 4 7 5 0 100.2"
    assert book(stack, x) == []


@pytest.mark.parametrize(
    ("qty", "price", "state", "left"),
    [
        (12, 100, "5 1 12 6 6 100", ["asks 6@100"]),
        (8, 100, "5 1 8 6 2 100", ["asks 2@100"]),
        (8, 101, "5 1 8 6 2 100", ["asks 2@101"]),
        (5, 100, "5 2 6 6 0 100", []),
        (5, 101, "5 2 6 6 0 100", []),
    ],
)
def test_a_fill_that_overtakes_a_replacement(stack, ann, x, qty, price, state, left):
    """When the replacement leaves, nothing is known to have filled. When it arrives, 6 have."""
    id = ann.order(x, SELL, 10, 100)
    ann.receive()
    with host_paused(stack):
        ann.order(x, BUY, 6, 100)
        ann.replace(id, f"{id}+", x, SELL, qty, price)
        ann.send("H", ClOrdID=id, Side=SELL)
        assert ann.receive().of(STATE) == "I E 10 0 10 0"
    assert ann.take(4, f"ClOrdID {STATE}")[-1] == f"{id}+ {state}"
    assert book(stack, x) == left


def test_requests_sent_without_waiting_take_their_turns(stack, ann, x):
    with host_paused(stack):
        ann.order(x, BUY, 10, 99, id="p0")
        ann.replace("p0", "p1", x, BUY, 20, "99.001")
        ann.replace("p1", "p2", x, BUY, 15, 98)
        ann.cancel("p2", "p3", x, BUY)
        ann.cancel("p2", "p4", x, BUY)
        assert ann.rest() == []
    assert ann.take(5, f"{CHAIN} OrdStatus OrderQty Price CxlRejReason") == [
        "8 p0 - 0 10 99 -",
        "9 p1 p0 0 - - 99",
        "8 p2 p0 0 15 98 -",
        "8 p3 p2 4 15 98 -",
        "9 p4 p3 4 - - 0",
    ]


def test_a_smaller_size_keeps_its_place(ann, rival, x):
    id = ann.order(x, SELL, 10, 100)
    ann.receive()
    rival(x, "sell", 10, 100)
    ann.replace(id, f"{id}+", x, SELL, 5, 100)
    ann.receive()
    rival(x, "buy", 5, 100)
    assert ann.receive().of(STATE) == "F 2 5 5 0 100"


def test_refused_changes_leave_the_order_alone(stack, ann, x):
    id = ann.order(x, BUY, 10, 99)
    ann.receive()
    ann.cancel("never", unique("c"), x, BUY)
    ann.cancel(id, id, x, BUY)
    ann.cancel(id, unique("c"), x, SELL)
    ann.replace(id, unique("c"), x, BUY, 10, 99, TimeInForce=3)
    ann.replace(id, unique("c"), x, BUY, 10, None)
    ann.replace(id, unique("c"), x, BUY, 0, 99)
    ann.replace(id, unique("c"), x, BUY, "9.5", 99)
    assert ann.take(7, REFUSAL) == ["9 8 1 1", "9 0 1 6", "9 0 1 99", *["9 0 2 99"] * 4]
    ann.order(x, BUY, 1, 98, id=id)
    assert ann.receive().of(f"{STATE} OrdRejReason") == "8 0 10 0 10 0 6"
    assert book(stack, x) == ["bids 10@99"]


@pytest.mark.parametrize(
    ("terms", "reason", "code"),
    [
        ({"Symbol": "NONESUCH"}, 1, "unknown_market"),
        ({"Price": "99.001"}, 99, "bad_price"),
        ({"Price": None}, 99, "bad_order"),
        ({"OrderQty": -1}, 13, "bad_qty"),
        ({"OrderQty": None}, 99, "bad_order"),
        ({"OrderQty": 10**30}, 13, "bad_qty"),
        ({"OrderQty": 10**50}, 99, "malformed"),
        ({"OrderQty": 101}, 3, "size_limit"),
        ({"OrdType": "P"}, 11, "unsupported"),
        ({"Side": 8}, 11, "unsupported"),
        ({"TimeInForce": 2}, 11, "unsupported"),
        ({"TimeInForce": 6}, 99, "bad_order"),
        ({"TimeInForce": 6, "ExpireDate": "19000101"}, 99, "bad_order"),
        ({"ExecInst": "G"}, 11, "unsupported"),
        ({"ExecInst": "1 M"}, 11, "unsupported"),
        ({"EffectiveTime": "20990101-00:00:00"}, 11, "unsupported"),
    ],
)
def test_a_rejection_says_why(stack, ann, terms, reason, code):
    ann.order(stack.market(max_order_qty=100), BUY, 1, 99, **terms)
    report = ann.receive()
    assert report.of("ExecType OrdStatus LeavesQty OrdRejReason") == f"8 8 0 {reason}"
    assert report["Text"].startswith(f"{code}: ")


@pytest.mark.parametrize(
    ("terms", "reports", "left"),
    [
        ({"TimeInForce": 0}, ["0 0", "F 4"], ["bids 6@100"]),
        ({"TimeInForce": 3}, ["0 0", "F 4", "4 4"], []),
        ({"TimeInForce": 4}, ["0 0", "4 0"], ["asks 4@100"]),
        ({"TimeInForce": 3, "ExecInst": "G"}, ["0 0", "4 0"], ["asks 4@100"]),
        ({"TimeInForce": 3, "MinQty": 5}, ["0 0", "4 0"], ["asks 4@100"]),
        ({"TimeInForce": 3, "MinQty": 4}, ["0 0", "F 4", "4 4"], []),
        ({"OrdType": 1, "Price": 0}, ["0 0", "F 4", "4 4"], []),
        ({"MaxFloor": 2}, ["0 0", "F 4"], ["bids 2@100"]),
        ({"ExecInst": 6}, ["8 0"], ["asks 4@100"]),
        ({"ExecInst": 6, "Price": 99}, ["0 0"], ["bids 10@99", "asks 4@100"]),
        ({"Side": 5}, ["0 0"], ["asks 14@100"]),
    ],
)
def test_an_orders_terms(stack, ann, rival, x, terms, reports, left):
    rival(x, "sell", 4, 100)
    ann.order(x, BUY, 10, 100, **terms)
    assert ann.take(len(reports), "ExecType CumQty") == reports
    assert book(stack, x) == left


def test_an_order_expires(ann, x):
    expiry = now(3)
    ann.order(x, BUY, 1, 99, TimeInForce=6, ExpireTime=expiry)
    ann.receive()
    assert ann.receive().of(f"{STATE} TransactTime") == f"C C 1 0 0 0 {expiry}"


@pytest.mark.parametrize(("kind", "limit", "last"), [(3, None, "F 2 102"), (4, 101, "F 1 101")])
def test_a_stop_waits_for_its_price(stack, ann, rival, x, kind, limit, last):
    rival(x, "sell", 2, 101)
    rival(x, "sell", 5, 102)
    ann.order(x, BUY, 2, limit, OrdType=kind, StopPx=101)
    assert ann.receive().of("ExecType StopPx") == "0 101"
    assert book(stack, x) == ["asks 2@101", "asks 5@102"]
    rival(x, "buy", 1, 101)
    assert ann.receive().of("ExecType WorkingIndicator") == "D Y"
    assert ann.take(1 if limit else 2, "ExecType OrdStatus LastPx")[-1] == last


def test_self_trade_prevention(ann, x):
    ann.order(x, SELL, 1, 100)
    id = ann.order(x, BUY, 1, 100, SelfTradePrevention="T")
    assert ann.take(3, "ClOrdID ExecType Text")[-1] == f"{id} 4 self_trade"


def test_changes_made_elsewhere_are_reported(stack, ann, x):
    ann.order(x, BUY, 10, 99)
    id = ann.receive()["OrderID"]
    stack.command("amend", x, ann.token, id=id, qty=4, price=98)
    stack.command("list_orders", x, ann.token)
    stack.command("cancel", x, ann.token, id=id)
    assert ann.take(2, f"{STATE} Price OrigClOrdID") == ["D 0 4 0 4 0 98 -", "4 4 4 0 0 0 98 -"]


def test_status_and_mass_cancels(stack, published, tmp_path):

    def mass(kind, **terms):
        bob.send("q", ClOrdID=unique("m"), MassCancelRequestType=kind, TransactTime=now(), **terms)

    x, y = stack.market(), stack.market()
    outcome = "MsgType OrdStatus MassCancelResponse TotalAffectedOrders MassCancelRejectReason"
    with QuickFix(stack, tmp_path, published) as bob:
        ids = [bob.order(m, side, 1, 98 + side) for m in (x, y) for side in (BUY, SELL)]
        bob.take(4, "")
        bob.send("AF", MassStatusReqID="s", MassStatusReqType=1, Symbol=y)
        listed = bob.take(2, "ClOrdID ExecType MassStatusReqID TotNumReports LastRptRequested")
        assert listed == [f"{ids[2]} I s 2 N", f"{ids[3]} I s 2 Y"]
        mass(1, Symbol="NONESUCH")
        mass(3)
        bob.send("q", ClOrdID=ids[0], MassCancelRequestType=7, TransactTime=now())
        assert bob.take(3, outcome) == ["r - 0 - 1", "r - 0 - 0", "r - 0 - -"]
        mass(1, Symbol=x, Side=SELL)
        assert bob.take(2, outcome) == ["8 4 - - -", "r - 1 1 -"]
        assert book(stack, x) == ["bids 1@99"]
        mass(1, Symbol=x)
        assert bob.take(2, outcome) == ["8 4 - - -", "r - 1 1 -"]
        assert len(book(stack, y)) == 2
        mass(7)
        assert bob.take(3, outcome) == ["8 4 - - -", "8 4 - - -", "r - 7 2 -"]
        bob.send("H", ClOrdID=ids[0], Side=BUY, OrdStatusReqID="q")
        bob.send("H", ClOrdID="never", Side=BUY, Symbol=x)
        bob.send("AF", MassStatusReqID="t", MassStatusReqType=7)
        answers = bob.take(3, "ExecType OrdStatus OrdStatusReqID OrdRejReason TotNumReports")
        assert answers == ["I 4 q - -", "I 8 - 5 -", "I 8 - - 0"]


@pytest.mark.parametrize("design", ["call", "workup", "specialist", "session", "dark"])
def test_every_design_that_takes_orders(stack, ann, rival, design):
    lit = stack.market()
    rival(lit, "buy", 1, 99)
    rival(lit, "sell", 1, 101)
    settings = {
        "call": {"interval": 0.1},
        "specialist": {"value": 100, "window": 0, "crowd": 5},
        "dark": {"reference": lit},
    }
    x = stack.market(design, **settings.get(design, {}))
    if design == "session":
        stack.command("open_session", x, price=100, duration=3)
    id = ann.order(x, SELL, 5, 100)
    ann.replace(id, f"{id}+", x, SELL, 3, 100)
    assert ann.take(2, STATE) == ["0 0 5 0 5 0", "5 0 3 0 3 0"]
    rival(x, "buy", 3, 100)
    assert ann.receive().of(STATE) == "F 2 3 3 0 100"


def test_a_limit_order_in_a_credit_event_auction(stack, ann, rival):
    x = stack.market("cds", quotation_amount=1000, min_quotes=1, lot=1000, start=3600)
    stack.command("cds_start", x)
    stack.command("cds_quote", x, rival.token, id="q", bid=39, offer=41)
    stack.command("cds_request", x, rival.token, id="r", side="sell", qty=3000)
    stack.command("cds_end_stage", x)
    ann.order(x, BUY, 5000, 40, id="cds")
    ann.replace("cds", "cds2", x, BUY, 6000, 40)
    ann.replace("cds2", "cds3", x, BUY, 4000, 40)
    assert ann.take(3, "ExecType LeavesQty") == ["0 5000", "5 6000", "5 4000"]
    stack.command("cds_end_stage", x)
    assert ann.take(2, STATE) == ["F 1 4000 3000 1000 40", "4 4 4000 3000 0 40"]


def flow(market, side, low, high, rate, **legs):
    legs = [
        {"LegSymbol": name, "LegRatioQty": abs(weight), "LegSide": BUY if weight > 0 else SELL}
        for name, weight in legs.items()
    ]
    terms = {"Symbol": market, "Side": side, "TransactTime": now(), "OrdType": 2, "NoLegs": legs}
    return terms | {"FlowLowPrice": low, "FlowHighPrice": high, "FlowRate": rate}


@pytest.mark.parametrize(("side", "sign"), [(BUY, 1), (SELL, -1)])
def test_a_flow_order_is_a_multileg(stack, ann, side, sign):
    """The exchange's own demand is so deep that prices stay put: the portfolio is worth 50."""
    assets, baskets = {"A": 100, "B": 50, "C": 10}, {"I": {"B": 1, "C": 10}}
    x = stack.market("flow", assets=assets, baskets=baskets, interval=0.1, epsilon=1e9, deadline=60)
    before = stack.call("GET", "/v1/account", token=ann.token)
    id, idle, keen = unique("f"), 50 - 20 * sign, 50 + 20 * sign
    ann.send("AB", ClOrdID=id, OrderQty=20, **flow(x, side, idle, idle + 1, 4, A=2, I=-1))
    assert ann.receive().of(f"{STATE} MultiLegReportingType") == "0 0 20 0 20 0 3"
    terms = flow(x, side, keen, keen + 1, 4, A=2, I=-1)
    ann.send("AC", ClOrdID=f"{id}+", OrigClOrdID=id, OrderQty=10, **terms)
    assert ann.receive().of(f"{CHAIN} {STATE}") == f"8 {id}+ {id} 5 0 10 0 10 0"
    fills = [ann.receive() for _ in range(3)]
    steps = [each.of("OrdStatus LastQty CumQty LeavesQty") for each in fills]
    assert steps == ["1 4 4 6", "1 4 8 2", "2 2 10 0"]
    assert fills[0].group("LegSymbol", "LegSymbol LegSide LegQty") == ["A 1 8", "I 2 4"]
    assert float(fills[0]["LastPx"]) == pytest.approx(50, abs=1e-4)
    after = stack.call("GET", "/v1/account", token=ann.token)
    paid = float(before.get("cash", 0)) - float(after["cash"])
    assert paid == pytest.approx(sign * 10 * float(fills[-1]["AvgPx"]), abs=1e-9)
    held = float(after["positions"].get("A", 0)) - float(before.get("positions", {}).get("A", 0))
    assert held == 20 * sign


def test_a_flow_order_without_a_total_and_bad_ones(stack, ann):
    x = stack.market("flow", assets={"A": 100}, interval=0.1, deadline=60)
    ann.send("AB", ClOrdID="endless", **flow(x, "B", 1, 2, 3, A=1))
    assert ann.receive().of(STATE) == "0 0 - 0 3 0"
    ann.cancel("endless", "ended", x, "B")
    assert ann.receive().of(STATE) == "4 4 - 0 0 0"
    for terms, code in [
        (flow(x, BUY, 2, 1, 3, A=1), "bad_price"),
        (flow(x, BUY, 1, 2, None, A=1), "bad_order"),
        (flow(x, BUY, 1, 2, 3, Z=1), "unknown_asset"),
        (flow(x, BUY, 1, 2, 3, **{"no name": 1}), "malformed"),
        (flow(stack.market(), BUY, 1, 2, 3, A=1), "unsupported"),
    ]:
        ann.send("AB", ClOrdID=unique("f"), **terms)
        assert ann.receive()["Text"].partition(":")[0] == code


def test_an_unsupported_message_gets_a_business_reject(stack, ann):
    ann.send("BE", UserRequestID="u", UserRequestType=4, Username="ann")
    assert ann.receive().of("MsgType RefMsgType BusinessRejectReason") == "j BE 3"
    wait_for(lambda: stack.metric("walras_fix_sessions", service="fix") == 1, "the metrics")
