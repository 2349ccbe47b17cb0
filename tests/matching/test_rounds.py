"""A round in one market: its clock, its close, voiding and settling."""

import pytest

from tests.support.floor import Floor
from walras.matching import Engine
from walras.protocol import BANK, OPERATOR, SYSTEM, Envelope, Time

HANDS = {
    "ann": {"role": "seller", "positions": {"X": 2}, "values": [60, 40]},
    "bob": {"role": "buyer", "cash": 500, "values": [100, 90]},
}


def begin(floor, number=1, hands=HANDS, **terms):
    about = {"number": number, "plan": 1, "markets": ["X"]}
    return floor.send(OPERATOR, "open_round", round=about, hands=hands, **{"seconds": 60} | terms)


def teacher(floor, kind, number=1, **fields):
    return floor.send(OPERATOR, kind, number=number, **fields)


def phases(outcome):
    return [(status.phase, status.t) for status in outcome.of("round_status")]


def trade(floor, price):
    floor.sell("ann", 1, at=price)
    return floor.buy("bob", 1, at=price).of("trade")[0].seq


def holdings(floor, account):
    balance = floor.ledger.balances[account]
    return balance.cash, balance.positions.get("X", 0), balance.profit({})


@pytest.fixture
def book():
    floor = Floor(short_selling=False)
    yield floor
    total = floor.ledger.total()
    assert not total.cash and not any(total.positions.values())


def test_a_round_closes_by_itself_and_its_orders_go(book):
    assert begin(book).of("round_status")[0].ends == 60
    book.buy("bob", 1, at=50)
    assert not book.wait(59.9)
    closing = book.wait(1)
    assert phases(closing) == [("closed", 60)] and closing.cancels == [("bob", 1, "requested")]
    assert book.buy("bob", 1, at=50).rejection == "halted"
    assert book.send(OPERATOR, "resume").rejection == "between_rounds"


def test_a_pause_stops_the_clock_and_an_extension_adds_to_it(book):
    begin(book)
    book.wait(10)
    assert book.send(OPERATOR, "halt").of("round_status")[0].left == 50
    book.wait(500)
    teacher(book, "extend_round", seconds=30)
    book.restart()
    assert book.send(OPERATOR, "resume").of("round_status")[0].ends == 590
    assert phases(book.wait(100)) == [("closed", 590)]


def test_the_time_for_which_the_exchange_was_down_is_given_back(book):
    begin(book)
    book.wait(11)
    engine = Engine(book.settings, 0.0, book.exchange.engines["X"].snapshot())
    (status,) = engine.submit(1_000, Envelope(SYSTEM, Time("X")))
    assert status.phase == "open" and 1_047 <= status.ends <= 1_049


def test_cues_come_by_the_rounds_own_clock(book):
    begin(book, cues=[(20, {"type": "announce", "market": "X", "headline": "Rain"})])
    book.wait(5)
    book.send(OPERATOR, "halt")
    assert not book.wait(100)
    book.send(OPERATOR, "resume")
    assert [(news.headline, news.t) for news in book.wait(40).of("news")] == [("Rain", 120)]


def test_settling_leaves_the_profit_and_nothing_else(book):
    begin(book)
    trade(book, 70)
    book.restart()
    assert teacher(book, "settle_round").rejection == "wrong_phase"
    book.wait(60)
    assert begin(book, 2).rejection == "wrong_phase"
    teacher(book, "settle_round", profits={"ann": 30, "bob": 30})
    assert holdings(book, "ann") == holdings(book, "bob") == (30, 0, 30)
    assert not book.ledger.balances["bob"].values
    begin(book, 2, {})
    assert book.sell("bob", 1, at=5).rejection == "position_limit"


def test_settling_again_pays_only_the_difference(book):
    begin(book)
    seq = trade(book, 70)
    book.wait(60)
    teacher(book, "settle_round", profits={"ann": 30, "bob": 30})
    assert not teacher(book, "settle_round", profits={"ann": 30, "bob": 30}).of("transfer")
    begin(book, 2)
    assert not teacher(book, "void_trade", trade=seq).of("transfer")
    teacher(book, "settle_round", profits={"ann": 0, "bob": 0})
    book.wait(60)
    teacher(book, "settle_round", 2)
    assert holdings(book, "ann") == holdings(book, "bob") == holdings(book, BANK) == (0, 0, 0)


def test_a_voided_trade_is_undone_with_its_fees_and_only_once():
    book = Floor(short_selling=False, taker_fee="0.1")
    begin(book)
    first, second = trade(book, 70), trade(book, 80)
    assert teacher(book, "void_trade", trade=second).of("voided")[0].last == {"X": (0, 70)}
    assert teacher(book, "void_trade", trade=second).rejection == "unknown_trade"
    assert holdings(book, "bob") == (423, 1, 23) and holdings(book, "exchange")[0] == 7
    assert teacher(book, "void_trade", trade=first).of("voided")[0].last == {"X": None}
    assert book.sell("ann", 2, at=99).rejection is None
    assert not book.ledger.total().cash


def test_a_latecomer_is_dealt_once(book):
    begin(book)
    late = {"cy": {"values": [5]}, "bob": {"cash": 1_000_000}}
    assert [each.account for each in teacher(book, "deal_round", hands=late).of("granted")] == [
        "cy"
    ]


def test_a_call_market_holds_a_last_auction():
    call = Floor("call", interval=1_000)
    begin(call)
    call.sell("ann", 1, at=70)
    call.buy("bob", 1, at=70)
    assert call.wait(60).fills == [("bob", 1, 70), ("ann", 1, 70)]


def test_a_cds_stage_is_extended_with_its_round():
    auction = Floor("cds", stage_one=30, stage_two=30)
    begin(auction, hands={}, cues=[(0, {"type": "cds_start", "market": "X"})])
    assert teacher(auction, "extend_round", seconds=15).of("cds_stage")[0].deadline == 45


@pytest.mark.parametrize("kind", ["close_round", "void_round", "settle_round"])
def test_only_the_operator_runs_a_round(book, kind):
    begin(book)
    assert book.send("bob", kind, number=1).rejection == "forbidden"
    assert teacher(book, kind, 7).rejection == "unknown_round"
