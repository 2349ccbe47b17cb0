"""TWAP, VWAP, participation and Avellaneda and Stoikov's maker, in books that stand still."""

import asyncio
import contextlib

import pytest

from tests.support.live import eventually, unique
from walras.clients import run_bot, stock_bots
from walras.lab import Simulation
from walras.protocol import Fill, Halt, Number, Order, Resume


class Scene:
    """A wide and deep book: 99 bid, and 101 offered."""

    def __init__(self, kind, latency=0.001, **parameters):
        self.simulation = Simulation([{"name": "X", "design": "book"}])
        self.fills, self._orders = [], 0
        self.simulation.on(Fill, lambda fill: fill.account == "bot" and self.fills.append(fill))
        self.order(0, "buy", 10**6, 99, "wall")
        self.order(0, "sell", 10**6, 101, "wall")
        bot = stock_bots()[kind](**parameters)
        self.bot = self.simulation.add("bot", bot, latency=latency, start=10)

    def order(self, at, side, qty, price=None, account="other"):
        self._orders += 1
        order = Order("X", self._orders, side, Number(qty), price and Number(str(price)))
        self.simulation.schedule(at, order, account)

    def run(self, until=200):
        self.simulation.run(until)
        return [(int(fill.t), fill.qty, fill.price) for fill in self.fills]

    def quotes(self, until):
        self.run(until)
        return sorted(float(order.price) for order in self.bot.open_orders())


def test_twap_trades_equal_slices_after_its_delay():
    scene = Scene("twap", side="sell", qty=100, duration=40, delay=5)
    assert scene.run() == [(15, 25, 99), (25, 25, 99), (35, 25, 99), (45, 25, 99)]


def test_a_slice_reaches_as_deep_as_it_must_but_never_beyond_the_limit():
    for limit, fills in (None, [(10, 30, 100), (10, 70, 101)]), (100.5, [(10, 30, 100)]):
        scene = Scene("twap", qty=100, duration=10, limit=limit)
        scene.order(1, "sell", 30, 100)
        assert scene.run() == fills
        scene.simulation.stop()
        assert scene.simulation.books["X"].best_bid == 99


def test_a_passive_slice_waits_one_interval_and_then_crosses():
    scene = Scene("twap", qty=100, duration=20, passive=True)
    scene.order(12, "sell", 10**6 + 20)
    assert scene.run() == [(12, 20, 99), (20, 30, 101), (30, 50, 101)]


@pytest.mark.parametrize("passive", [False, True])
def test_a_bot_whose_answers_come_after_its_next_turn_buys_no_more_than_it_should(passive):
    scene = Scene("twap", latency=3.5, qty=100, duration=10, interval=1, passive=passive)
    scene.order(16, "sell", 10**6 + 15)
    assert sum(qty for _, qty, _ in scene.run()) == 100


def test_a_passive_slice_with_no_price_to_join_crosses():
    scene = Scene("twap", qty=100, duration=10, passive=True)
    scene.order(1, "sell", 10**6)
    assert scene.run() == [(10, 100, 101)]


def test_twap_catches_up_after_a_halt():
    scene = Scene("twap", qty=100, duration=40)
    scene.simulation.schedule(15, Halt("X"))
    scene.simulation.schedule(35, Resume("X"))
    assert scene.run() == [(10, 25, 101), (40, 75, 101)]


def test_vwap_follows_its_profile_and_hurries_when_volume_beats_the_forecast():
    terms = {"qty": 100, "duration": 40, "profile": [1, 4]}
    assert [qty for _, qty, _ in Scene("vwap", **terms).run()] == [10, 10, 40, 40]
    scene = Scene("vwap", volume=1000, **terms)
    scene.order(15, "sell", 900)
    # At 20, 900 have traded, and 100 of the 900 still expected come next: 1,000 of 1,800.
    assert scene.run(25) == [(10, 10, 101), (20, 46, 101)]
    assert sum(qty for _, qty, _ in scene.run()) == 100


def test_participation_is_a_share_of_all_volume_and_does_not_chase_its_own():
    scene = Scene("participation", share=0.2, qty=150)
    for at in 5.5, 20.5, 30.5, 40.5:
        scene.order(at, "sell", 400)
    assert scene.run() == [(21, 100, 101), (31, 50, 101)]


def test_the_makers_spread_is_that_of_the_papers_table_and_its_centre_leans():
    """With g = 0.1 and k = 1.5, the part of the spread that time leaves alone is 1.29."""
    terms = {"risk_aversion": 0.1, "decay": 1.5, "rate": 20, "size": 10}
    assert Scene("avellaneda_stoikov", volatility=0, **terms).quotes(11) == [99.35, 100.65]
    scene = Scene("avellaneda_stoikov", volatility=0.002, horizon=10**6, **terms)
    assert scene.quotes(11) == [99.15, 100.85]  # g v^2 T is 0.4.
    scene.order(11.5, "sell", 10)
    assert scene.quotes(13) == [98.75, 100.45]


def test_the_maker_measures_the_others_and_not_itself():
    scene = Scene("avellaneda_stoikov", risk_aversion=1, rate=5)
    assert scene.quotes(12) == scene.quotes(60) == [99.3, 100.7]  # ln 2 from the midpoint.
    scene.simulation.stop()
    assert scene.simulation.books["X"].spread == 2


async def test_they_work_live_and_leave_no_order_behind(exchange):
    market, token = exchange.market(), exchange.join()
    for side, price in ("buy", 99), ("sell", 101):
        exchange.command("order", market, token, id=side, side=side, qty=10**6, price=price)
    quick = {"market": market, "qty": 40, "interval": 0.02}
    kinds = stock_bots()
    workers = [
        kinds["participation"](share=0.5, **quick),
        kinds["twap"](duration=0.2, delay=1, passive=True, **quick),
        kinds["vwap"](duration=0.2, delay=1, side="sell", **quick),
    ]
    bots = [*workers, kinds["avellaneda_stoikov"](market=market, rate=20, risk_aversion=1)]
    async with contextlib.AsyncExitStack() as stack:
        clients = [await stack.enter_async_context(exchange.client(unique("bot"))) for _ in bots]
        runs = [asyncio.create_task(run_bot(*pair)) for pair in zip(bots, clients, strict=True)]
        await eventually(lambda: all(abs(each.position(market)) >= 40 for each in clients[:3]))
        await eventually(lambda: len(bots[-1].open_orders()) == 2)
        for run in runs:
            run.cancel()
        await asyncio.gather(*runs, return_exceptions=True)
    held = [exchange.call("GET", "/v1/account", token=each.token) for each in clients[:3]]
    assert [each["positions"][market] for each in held] == ["40", "40", "-40"]
    book = exchange.call("GET", f"/v1/markets/{market}/book")
    assert [price for price, _ in book["bids"] + book["asks"]] == ["99", "101"]
