"""The limits on a market's open orders over all accounts, and on a bot's pace."""

import pytest

from tests.support.floor import Floor
from walras.clients import Bot
from walras.clients.population.kinds import stock_bots
from walras.clients.seat.parameters import parameters
from walras.lab import Simulation, SimulationError
from walras.matching import Engine
from walras.protocol import Envelope, Order, number, pack, unpack
from walras.protocol.designs.book import BookSettings
from walras.protocol.journal import Inputs


@pytest.fixture(autouse=True)
def _room_for_three(monkeypatch):
    monkeypatch.setattr("walras.matching.order_market.MAX_MARKET_ORDERS", 3)


@pytest.mark.parametrize("design", ["book", "call", "workup"])
def test_a_full_market_takes_an_order_only_once_another_has_gone(design):
    market = Floor(design)
    for account in ("ann", "bob", "cy"):
        assert market.buy(account, 1, at=100).rejection is None
    assert market.buy("di", 1, at=100).rejection == "market_full"
    market.restart()
    assert market.sell("di", 1, at=100).rejection == "market_full"
    assert market.amend("ann", price=99).rejection is None
    market.cancel("bob")
    assert [market.buy("di", 1, at=100).rejection for _ in range(2)] == [None, "market_full"]


def test_a_commit_replays_under_the_limit_that_it_ran_with():
    def refusals(ids, *limit):
        orders = [Envelope("ann", Order("X", id, "buy", number(1), number(1))) for id in ids]
        inputs = unpack(pack([[(0.0, pack(orders))], [], *limit]), Inputs)
        return [event.id for event in engine.feed(inputs) if event.type == "rejected"]

    engine = Engine(BookSettings(name="X"))
    assert refusals(range(5)) == []  # As the first release wrote it.
    assert refusals(range(5, 8), 6) == [6, 7]


@pytest.mark.parametrize("kind", [k for k in stock_bots().values() if "rate" in parameters(k)])
def test_a_stock_bot_refuses_a_rate_above_a_million(kind):
    assert kind(rate=1e6).rate == 1e6
    with pytest.raises(ValueError, match=r"`rate`.*1,?000,?000"):
        kind(rate=1e12)


def test_a_bot_may_not_be_called_back_more_than_once_a_microsecond():
    class Restless(Bot):
        def on_start(self):
            self.every(1e-12, print, poisson=True)

    simulation = Simulation([{"name": "X", "design": "book"}])
    simulation.add("ann", Restless())
    with pytest.raises(SimulationError, match="at least a microsecond"):
        simulation.run(1)
