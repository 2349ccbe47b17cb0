"""One rule values a position."""

import pytest

from walras.clients import Bot
from walras.lab import Simulation, simulate
from walras.protocol import Marks, Order, Scenario, convert, number, valuation

BOOK = {"name": "X", "design": "book"}
CALL = {"name": "CALL", "design": "call", "instrument": "X", "interval": 1}
FLOW = {"name": "FLOW", "design": "flow", "assets": {"X": 50}}


def marked(markets, *orders):
    """X's mark after (instant, account, market, side, size, price) orders."""
    run = Simulation(markets)
    marks = {name: Marks(book.settings) for name, book in run.books.items()}
    run.observe(lambda events: [marks[event.market].apply(event) for event in events])
    for n, (at, account, market, side, qty, price) in enumerate(orders):
        run.schedule(at, Order(market, n, side, number(qty), number(price)), account)
    run.run(10)
    return valuation(marks.values()).get("X")


def trade(at, market, price, seller="ann", buyer="bob"):
    return (at, seller, market, "sell", 1, price), (at, buyer, market, "buy", 1, price)


def test_the_latest_trade_in_any_market_sets_the_price():
    assert marked([BOOK, CALL], *trade(0.5, "X", 10), *trade(1.5, "CALL", 12)) == 12
    assert marked([BOOK, CALL], *trade(2.5, "X", 10), *trade(1.5, "CALL", 12)) == 10


@pytest.mark.parametrize("market", ["X", "CALL"])
def test_a_trade_with_oneself_sets_no_price(market):
    wash = trade(1.5, market, 10_000, "cy", "cy")
    assert marked([BOOK, CALL], *trade(0.5, "X", 10), *wash) == 10


def test_an_auction_of_nothing_but_self_trades_sets_no_price():
    washes = *trade(1.5, "CALL", 99, "cy", "cy"), *trade(1.5, "CALL", 99, "di", "di")
    assert marked([BOOK, CALL], *trade(0.5, "X", 10), *washes) == 10
    assert marked([BOOK, CALL], *trade(0.5, "X", 10), *washes, *trade(1.5, "CALL", 99)) == 99


def test_a_batch_with_no_volume_sets_no_price():
    assert marked([BOOK, FLOW]) == 50
    assert marked([BOOK, FLOW], *trade(0.5, "X", 10)) == 10


class Trader(Bot):
    side: str = "buy"

    def on_start(self):
        getattr(self, self.side)("X", 20, 10)


@pytest.mark.parametrize(("mark", "gain"), [("last", 0), ("value", 20 * (13 + 2 - 10))])
def test_the_tables_value_positions_as_the_scenario_says(mark, gain):
    news = {"type": "announce", "market": "X", "headline": "Good", "change": 2}
    terms = {"values": {"X": {"start": 13}}, "schedule": [{"at": 1, "command": news}]}
    scenario = convert({"markets": [BOOK], "mark": mark} | terms, Scenario)
    result = simulate(scenario, duration=2, bots={"ann": Trader(), "bob": Trader(side="sell")})
    assert result.tables["accounts"]["profit"].to_pylist() == [gain, -gain]
