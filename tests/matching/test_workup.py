from random import Random

import pytest

from tests.support.floor import Floor
from walras.protocol import Number
from walras.protocol.designs.workup import WorkupStatus
from walras.theory.workup import FIGURE_2, Exit, MultilateralWorkup, WorkupState


def status(market):
    return market.book.latest(WorkupStatus)


def drop_outs(events):
    return [(event.side, event.qty) for event in events.of("workup_drop_out")]


def opened(**settings):
    """Ann sold Bob 5 at 100, which opened a workup. Deep bids 10 at 99 and offers 10 at 101."""
    market = Floor("workup", **settings)
    market.buy("deep", 10, at=99)
    market.sell("deep", 10, at=101)
    market.sell("ann", 5, at=100)
    market.buy("bob", 5, at=100)
    return market


@pytest.fixture
def market():
    return opened()


def test_a_sweep_opens_a_workup_at_its_last_price():
    market = Floor("workup")
    market.sell("ann", 2, at=100)
    market.sell("bob", 5, at=101)
    assert market.buy("cy", 4, at=102).fills[::2] == [("ann", 2, 100), ("bob", 2, 101)]
    now = status(market)
    assert (now.phase, now.price, now.volume, now.idle_ends) == ("open", 101, 0, 3)
    assert market.asks == []
    assert market.buy("di", 1, at=105).fills == [("bob", 1, 101), ("di", 1, 101)]


def test_orders_queue_by_time_and_trade_at_the_workup_price_whatever_their_limit(market):
    market.buy("cy", 3, at=100)
    market.buy("di", 3, at="100.5")
    events = market.sell("ed", 4, at="99.5")
    assert events.fills == [("cy", 3, 100), ("ed", 3, 100), ("di", 1, 100), ("ed", 1, 100)]
    assert status(market).volume == 4


def test_each_trade_restarts_the_idle_time_and_an_order_alone_does_not(market):
    market.wait(2)
    market.buy("cy", 1, at=100)
    market.sell("di", 1, at=100)
    market.wait(2)
    market.buy("cy", 1, at=100)
    assert market.wait(0.999) == []
    [ended] = market.wait(0.001).of("workup_status")
    assert (ended.t, ended.phase, ended.reason, ended.volume) == (5, "book", "idle", 1)


def test_leftovers_return_at_their_own_limits_in_order_of_arrival(market):
    market.buy("cy", 3, at=100)
    market.buy("di", 3, at="100.5")
    market.buy("ed", 3, at=100)
    assert market.bids == [(99, 10)]
    market.wait(3)
    assert market.bids == [(100.5, 3), (100, 6), (99, 10)]
    assert [fill[0] for fill in market.sell("x", 9, at=100).fills[::2]] == ["di", "cy", "ed"]


def test_a_leftover_that_crosses_the_book_trades_and_opens_the_next_workup(market):
    market.buy("cy", 3, at="100.75")
    assert market.sell("di", 2, at="100.5").fills == []
    assert market.wait(3).fills == [("di", 2, 100.5), ("cy", 2, 100.5)]
    assert (status(market).number, status(market).price) == (2, 100.5)


def test_an_order_that_can_trade_only_deeper_ends_the_workup_and_opens_the_next(market):
    events = market.buy("cy", 4, at=101)
    assert events.fills == [("deep", 4, 101), ("cy", 4, 101)]
    assert [(e.number, e.phase, e.price, e.reason) for e in events.of("workup_status")] == [
        (1, "book", 100, "new_price"),
        (2, "open", 101, None),
    ]


def test_an_order_takes_the_queue_before_it_goes_deeper(market):
    market.sell("cy", 4, at=100)
    assert market.buy("di", 3, at=101).fills == [("cy", 3, 100), ("di", 3, 100)]
    assert status(market).number == 1
    assert market.buy("di", 3, at=101).fills[1::2] == [("di", 1, 100), ("di", 2, 101)]


def test_only_the_original_parties_trade_in_the_private_phase():
    market = opened(private=1)
    assert (status(market).phase, status(market).private_ends) == ("private", 1)
    market.sell("cy", 4, at=100)
    assert market.buy("bob", 6, at=101).fills == []
    assert market.buy("di", 5, at=101).fills == []
    assert market.sell("ann", 3, at=100).fills == [("bob", 3, 100), ("ann", 3, 100)]
    events = market.wait(1)
    assert events.fills == [("cy", 3, 100), ("bob", 3, 100), ("cy", 1, 100), ("di", 1, 100)]
    assert status(market).phase == "open"


def test_drop_outs_show_the_side_and_what_was_traded(market):
    market.buy("cy", 7, at=100)
    assert drop_outs(market.sell("di", 3, at=100)) == [("sell", 3)]
    assert drop_outs(market.amend("cy", qty=9)) == []
    assert drop_outs(market.cancel("cy")) == [("buy", 3)]
    market.sell("ed", 1, at=100)
    assert drop_outs(market.amend("ed", price=102)) == [("sell", 0)]
    assert drop_outs(market.send("flo", "leave_workup", side="buy")) == [("buy", 0)]
    assert (status(market).buyers_out, status(market).sellers_out) == (2, 2)


def test_a_hidden_order_that_never_trades_leaves_no_trace(market):
    events = market.buy("cy", 7, at=100, display=0) + market.cancel("cy")
    assert [event.type for event in events] == ["accepted", "cancelled"]


def test_orders_that_cannot_wait_do_not_queue(market):
    market.sell("cy", 4, at=100)
    assert market.buy("di", 5, at=100, tif="fok").cancels == [("di", 5, "killed")]
    assert market.buy("di", 1, at=100, post_only=True).cancels == [("di", 1, "would_trade")]
    assert market.buy("cy", 1, at=100, stp="taker").cancels == [("cy", 1, "self_trade")]
    assert market.buy("di", 5, at=100, tif="ioc").cancels == [("di", 1, "unfilled")]
    market.sell("cy", 4, at=100)
    events = market.buy("di", 14, at=101, tif="fok")
    assert events.fills[1::2] == [("di", 4, 100), ("di", 10, 101)]


def test_a_halt_freezes_the_workup_and_a_resume_restarts_its_idle_time():
    market = opened(private=1)
    market.buy("cy", 3, at=100)
    market.sell("di", 3, at=100)
    market.send("operator", "halt")
    assert market.wait(10).fills == []
    assert market.send("operator", "resume").fills == [("cy", 3, 100), ("di", 3, 100)]
    assert (status(market).number, status(market).idle_ends) == (1, 13)


def test_the_operator_opens_and_closes_a_workup():
    market = Floor("workup")
    market.sell("ann", 5, at=99)
    assert market.send("ann", "open_workup", price=100).rejection == "forbidden"
    assert market.send("operator", "close_workup").rejection == "no_workup"
    market.send("operator", "open_workup", price=100)
    assert market.send("operator", "open_workup", price=100).rejection == "workup_open"
    assert market.buy("bob", 2).fills == [("ann", 2, 100), ("bob", 2, 100)]
    market.send("operator", "close_workup")
    assert (status(market).reason, market.asks) == ("operator", [(99, 3)])


def test_the_bilateral_workup_of_figure_2_trades_1_2():
    market, thresholds = Floor("workup", lot="0.001"), FIGURE_2.thresholds
    market.send("operator", "open_workup", price=100, parties=["buyer", "seller"])
    market.sell("outsider", 9, at=100)
    market.buy("buyer", round(thresholds.quantity(-2), 3), at=100)
    events = market.sell("seller", round(thresholds.quantity(1.5), 3), at=100)
    assert drop_outs(events) == [("sell", Number("1.2"))]
    assert events.fills == [("buyer", Number("1.2"), 100), ("seller", Number("1.2"), 100)]


@pytest.mark.parametrize("seed", range(10))
def test_the_multilateral_workup_gives_the_trades_of_proposition_9(seed):
    """The traders learn the state from public drop-outs alone, and revise in each pause."""
    rng, game = Random(seed), MultilateralWorkup()
    lines = {side: [rng.expovariate(1) for _ in range(5)] for side in ("buy", "sell")}
    expected = game.play([-held for held in lines["buy"]], lines["sell"])
    market = Floor("workup", lot="1e-9", pause=1, idle=100)
    market.send("operator", "open_workup", price=100)
    market.send("nobody", "leave_workup", side="buy")  # So that the first pair also moves at once.
    state, trades = WorkupState(), []
    while all(lines.values()):
        thresholds, left = game.thresholds(state), []
        for side, threshold in (("buy", thresholds.buyer), ("sell", thresholds.seller)):
            account, wanted = f"{side}-{len(lines[side])}", round(lines[side][0] - threshold, 9)
            if wanted <= 0:
                left += drop_outs(market.send(account, "leave_workup", side=side))
            elif market.open_orders(account):
                market.amend(account, qty=wanted)
            else:
                market.order(account, side, wanted, at=100)
        events = market.wait(1) if not left else market.wait(0)
        traded = [float(trade.qty) for trade in events.of("trade")]
        trades += traded
        exits = {side: Exit.AT_ONCE for side, _ in left}
        exits |= {side: Exit.AT_THRESHOLD for side, _ in drop_outs(events)}
        for side, line in lines.items():
            line[0] -= sum(traded)
            if side in exits:
                del line[0]
        state = game.after(state, buyer=exits.get("buy"), seller=exits.get("sell"))
    assert trades == pytest.approx([match.quantity for match in expected], abs=1e-8)
    assert trades
