"""Market data, as QuickFIX receives it."""

import random

import pytest

from tests.support.fix import BUY, now

ENTRY = "MDEntryType MDEntryPx MDEntrySize"


@pytest.fixture
def x(stack, rival):
    x = stack.market()
    for side, qty, price in [("buy", 1, 98), ("buy", 5, 99), ("sell", 3, 101), ("sell", 2, 99)]:
        rival(x, side, qty, price)
    return x


def catch_up(ann, market):
    """A market's answer comes after all its earlier events. Gives what came before it."""
    ann.order(market, BUY, 1, "0.001")
    messages = []
    while (message := ann.receive())["MsgType"] != "8":
        messages.append(message)
    return messages + ann.rest()


def unsubscribe(ann, id, market):
    ann.subscribe(id, market, SubscriptionRequestType=2)


def test_the_list_of_securities(stack, ann):
    x = stack.market(tick="0.25", lot=10, description="Crème")
    y = stack.market("flow", assets={"A": 1, "B": 2}, baskets={"I": {"A": 1}}, interval=1000)
    catch_up(ann, y)
    ann.send("x", SecurityReqID="all", SecurityListRequestType=4)
    reply = ann.receive()
    listed = reply.group("Symbol", "Symbol SecuritySubType SecurityDesc RoundLot Text NoLegs")
    assert listed[-2:] == [f"{x} book Crème 10 tick=0.25 -", f"{y} flow - - - 3"]
    count = len(stack.call("GET", "/v1/markets"))
    assert reply.of("SecurityReqID SecurityRequestResult TotNoRelatedSym") == f"all 0 {count}"
    for scope, symbol in [(0, x), (0, "NONESUCH"), (2, None)]:
        ann.send("x", SecurityReqID="some", SecurityListRequestType=scope, Symbol=symbol)
    assert ann.take(3, "SecurityRequestResult Symbol") == [f"0 {x}", "2 -", "1 -"]


def test_snapshots(stack, ann, rival, x):
    empty = stack.market()
    catch_up(ann, x)
    catch_up(ann, empty)
    ann.subscribe("s", x, SubscriptionRequestType=0)
    ann.subscribe("s", x, "07", depth=1, SubscriptionRequestType=0)
    ann.subscribe("s", empty, SubscriptionRequestType=0)
    assert [ann.receive().group("MDEntryType", ENTRY) for _ in range(3)] == [
        ["0 99 3", "0 98 1", "1 101 3", "2 99 2"],
        ["0 99 3"],
        [],
    ]
    rival(x, "buy", 1, 100)
    assert catch_up(ann, x) == []


def test_increments_until_the_subscription_ends(stack, ann, rival, x):
    catch_up(ann, x)
    ann.subscribe("i", x, MDUpdateType=1)
    assert ann.receive().of("MsgType MDReqID Symbol") == f"W i {x}"
    rival(x, "sell", 5, 99)
    update = ann.receive()
    assert update.of("MsgType MDReqID Symbol") == f"X i {x}"
    assert update.group("MDUpdateAction", f"MDUpdateAction {ENTRY}") == [
        "0 2 99 3",
        "2 0 99 -",
        "0 1 99 2",
    ]
    rival(x, "sell", 1, 99)
    assert ann.receive().group("MDUpdateAction", f"MDUpdateAction {ENTRY}") == ["1 1 99 3"]
    stack.command("halt", x)
    stack.command("resume", x)
    assert ann.take(2, "MsgType SecurityTradingStatus") == ["f 2", "f 3"]
    unsubscribe(ann, "i", x)
    assert ann.rest() == []
    rival(x, "sell", 1, 99)
    assert catch_up(ann, x) == []


@pytest.mark.parametrize(("depth", "incremental"), [(0, 1), (2, 1), (2, 0)])
def test_a_book_kept_from_the_messages_is_the_gateways(stack, ann, rival, x, depth, incremental):
    catch_up(ann, x)
    ann.subscribe("b", x, depth=depth, MDUpdateType=incremental)
    messages, dice, bought, levels, volume = [ann.receive()], random.Random(depth), 0, {}, -2
    for _ in range(60):
        events = rival(x, dice.choice(["buy", "sell"]), dice.randint(1, 6), dice.randint(96, 104))
        bought += sum(int(each["qty"]) for each in events if each["type"] == "fill")
        bought -= sum(int(each["qty"]) for each in events if each.get("maker"))
    for message in messages + catch_up(ann, x):
        full = message["MsgType"] == "W"
        levels = {} if full else levels
        first = "MDEntryType" if full else "MDUpdateAction"
        for action, side, price, qty in map(
            str.split, message.group(first, f"MDUpdateAction {ENTRY}")
        ):
            if side == "2":
                volume += int(qty)
                continue
            assert ((side, price) in levels) == (action in "12")
            levels.pop((side, price)) if action == "2" else levels.update({(side, price): qty})
    shown = stack.call("GET", f"/v1/markets/{x}/book?depth={depth or 100}")
    sides = {"0": shown["bids"], "1": shown["asks"]}
    assert levels == {(side, price): qty for side in sides for price, qty in sides[side]}
    assert volume == bought > 0
    unsubscribe(ann, "b", x)


def test_a_flow_markets_trades_name_their_asset(stack, ann, rival):
    x = stack.market("flow", assets={"A": 100, "B": 50}, interval=0.1, epsilon=1e9, deadline=60)
    catch_up(ann, x)
    ann.subscribe("f", x)
    assert ann.take(2, f"Symbol SecurityID {ENTRY}") == [f"{x} A 2 100 -", f"{x} B 2 50 -"]
    terms = {"weights": {"B": 1}, "p_low": 60, "p_high": 61, "rate": 3, "total": 3}
    stack.command("flow_order", x, rival.token, id=1, **terms)
    update = ann.receive()
    assert update.of("NoMDEntries SecurityID MDEntrySize MDEntryDate") == f"1 B 3 {now()[:8]}"
    unsubscribe(ann, "f", x)


def test_refused_requests(ann, x):
    catch_up(ann, x)
    for id in "abcd":
        ann.subscribe(id, x)
    assert ann.take(4, "MsgType") == ["W"] * 4
    ann.subscribe("e", "NONESUCH")
    ann.subscribe("a", x)
    ann.subscribe("e", x)
    ann.subscribe("e", x, depth=-1)
    ann.subscribe("e", x, AggregatedBook="N")
    ann.subscribe("e", x, "C")
    unsubscribe(ann, "e", x)
    assert ann.take(7, "MsgType MDReqRejReason") == [f"Y {code}" for code in "012578-"]
    for id in "abcd":
        unsubscribe(ann, id, x)
