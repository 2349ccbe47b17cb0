import asyncio
import subprocess
import sys
from contextlib import AsyncExitStack

import pytest

from tests.support.live import eventually
from walras.clients import run_bot, stock_bots
from walras.lab import Simulation, SimulationError
from walras.protocol import Fill, Order, Rejected, Trade, number
from walras.protocol.designs.cds import CdsFinal
from walras.protocol.designs.specialist import SpecialistValue
from walras.protocol.designs.workup import OpenWorkup
from walras.theory.workup import MultilateralWorkup, Workup


def market(design, **settings):
    return Simulation([{"name": "X", "design": design, **settings}])


def seat(simulation, kind, name=None, **parameters):
    return simulation.add(name or kind, stock_bots()[kind](**parameters))


def heard(simulation, kind):
    events = []
    simulation.on(kind, events.append)
    return events


def prices(levels):
    return [float(price) for price, _ in levels]


def test_a_biased_workup_price_makes_the_buyer_stop_sooner():
    simulation = market("workup", lot=1e-6)
    buyer = seat(simulation, "inventory_trader", "buyer", inventory=-2)
    seat(simulation, "inventory_trader", "seller", inventory=3)
    simulation.submit(OpenWorkup("X", number(100.1)))
    simulation.run(10)
    threshold = Workup(bias=0.1).thresholds.buyer
    assert threshold > Workup().threshold
    assert buyer.held("X") == pytest.approx(-threshold, abs=1e-6)
    assert simulation.books["X"].asks() == []


@pytest.mark.parametrize("design", ["dark", "session"])
def test_a_pair_trades_figure_2s_quantity_at_a_midpoint_between_ticks(design):
    venue = {"name": "X", "design": design, "reference": "LIT", "lot": 0.01}
    simulation = Simulation(
        [{"name": "LIT", "design": "book"}, venue | {"every": 1} if design == "session" else venue]
    )
    terms = {"market": "X", "interval": 0, "worth": 100.005}
    buyer = seat(simulation, "inventory_trader", "buyer", inventory=-2, **terms)
    seat(simulation, "inventory_trader", "seller", inventory=1.5, **terms)
    simulation.schedule(0.5, Order("LIT", 1, "buy", number(1), number(100)), "ann")
    simulation.schedule(0.5, Order("LIT", 2, "sell", number(1), number("100.01")), "ann")
    simulation.run(5)
    assert (buyer.position("LIT"), buyer.cash) == (number("1.2"), number("-120.006"))


def test_a_trader_with_a_workup_keeps_out_of_other_venues_unless_they_are_named():
    simulation = Simulation(
        [{"name": "W", "design": "workup"}, {"name": "C", "design": "call", "lot": 1e-6}]
    )
    usual = seat(simulation, "inventory_trader", "usual")
    named = seat(simulation, "inventory_trader", "named", venues=["W", "C"], rungs=5)
    simulation.run(0.5)
    assert (len(usual.open_orders("C")), len(named.open_orders("C"))) == (0, 10)


def test_separate_sellers_who_come_at_once_find_their_places_and_undercut_a_dear_one():
    simulation = market("book", tick=0.001)
    terms = {"waiting_cost": 0.1, "mixes": False}  # Theorem 2 gives f = 1, 0.6, 0.3, 0.1 and 0.
    for name in "abc":
        seat(simulation, "patient_trader", name, **terms)
    simulation.run(1)
    assert prices(simulation.books["X"].asks()) == [100.3, 100.6, 101]
    dear = seat(simulation, "patient_trader", "dear", markup=0.05, **terms)
    simulation.run(2)
    assert prices(simulation.books["X"].asks()) == [100.1, 100.35, 100.6, 101]
    assert dear.place == 1


def test_queues_trade_as_proposition_9_says_when_both_first_traders_leave_at_once():
    buyers, sellers = [-0.1, -4.0, -1.5], [0.05, 1.5, 0.2, 6.0]
    simulation = market("workup", lot=1e-6, pause=0.1)
    for queue in buyers, sellers:
        for place, inventory in enumerate(queue):
            seat(simulation, "queue_trader", str(inventory), inventory=inventory, place=place)
    trades = heard(simulation, Trade)
    simulation.schedule(1, OpenWorkup("X", number(100)))
    simulation.run()
    due = [match.quantity for match in MultilateralWorkup().play(buyers, sellers)]
    assert len(due) == 3
    assert [float(trade.qty) for trade in trades] == pytest.approx(due, abs=1e-5)


def test_an_entrant_restores_its_bids_and_follows_the_value():
    simulation = market("specialist", value=20, tick=0.125, window=0)
    seat(simulation, "entrant", side="buy", levels=2, depths=[30, 9], pace=0)
    simulation.schedule(1, Order("X", 1, "sell", number(35)), "ann")
    simulation.run(2)
    assert simulation.books["X"].bids() == [(19.875, 30), (19.75, 9)]
    simulation.submit(SpecialistValue("X", number(20.125)))
    simulation.run(3)
    assert simulation.books["X"].bids() == [(20, 30), (19.875, 9)]


def test_cds_bots_play_each_auction_under_the_usual_terms():
    simulation = market("cds", start=0, repeat=1, stage_one=1, stage_two=1, quotation_amount=1000)
    seat(simulation, "shading_dealer")
    seat(simulation, "cds_trader", "buyer", high=True, benefit=-2, step=0.01)
    seat(simulation, "cds_trader", "seller", high=False, step=0.01)
    finals, refusals = heard(simulation, CdsFinal), heard(simulation, Rejected)
    simulation.run(5.5)
    # The buyer requests too much and offers some back, so the two meet at their mean value.
    assert [float(final.final_price) for final in finals] == pytest.approx([50, 50], abs=1.2)
    assert refusals == []


def test_patient_traders_keep_the_book_within_its_region_despite_latency():
    simulation = market("book", tick=0.0001)
    seat(simulation, "outsiders")
    for side in "buy", "sell":
        seat(simulation, "patient", f"patient-{side}", side=side, sides=2)
        seat(simulation, "impatient", f"impatient-{side}", side=side)
    fills, book, sizes = heard(simulation, Fill), simulation.books["X"], []
    for second in range(300):
        simulation.run(second)
        sizes.append(len(book.bids()) + len(book.asks()))
    assert 6 <= max(sizes) <= 8
    assert {fill.price for fill in fills if fill.account == "outsiders"} == {100, 101}


@pytest.mark.parametrize(
    ("kind", "design", "cause"),
    [
        ("patient", "call", "needs a book market, not X"),
        ("protection_trader", "book", "needs a call market, not X"),
        ("entrant", "book", "needs a specialist market, not X"),
        ("cds_trader", "book", "needs a cds market, not X"),
        ("inventory_trader", "book", "needs a workup market or a flow market"),
        ("queue_trader", "workup", "needs a `pause`"),
    ],
)
def test_a_bot_in_the_wrong_market_says_what_it_needs(kind, design, cause):
    simulation = market(design)
    seat(simulation, kind)
    with pytest.raises(SimulationError, match=cause):
        simulation.run(1)


def test_registering_the_bots_loads_no_scipy():
    code = "import sys, walras.clients.bots.equilibrium; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


async def test_patient_sellers_fill_the_book_and_reprice_on_a_live_exchange(exchange):
    name = exchange.market("book", tick="0.001")
    terms = {"market": name, "waiting_cost": 0.02, "waiting": 4, "larger": [0.5]}
    sellers = stock_bots()["patient"](arrivals=False, **terms)
    virtual = market("book", tick=0.001)
    seat(virtual, "patient", arrivals=False, **terms | {"market": "X"})
    virtual.run(1)
    before = virtual.books["X"].asks()
    virtual.submit(Order("X", 1, "buy", number(1)), "ann")
    virtual.run(2)
    after = virtual.books["X"].asks()
    assert len(before) == 4 and prices(after) != prices(before[1:])

    async with exchange.client() as seated, exchange.client() as buyer:
        book = await buyer.subscribe(name)
        running = asyncio.create_task(run_bot(sellers, seated))
        try:
            await eventually(lambda: book.asks() == before, "the sellers' quotes")
            await buyer.buy(name, 1)
            await eventually(lambda: book.asks() == after, "their new prices")
        finally:
            running.cancel()
            await asyncio.wait([running])


async def test_separate_sellers_and_a_pair_in_a_dark_pool_play_on_a_live_exchange(exchange):
    lit = exchange.market("book", tick="0.001")
    pool = exchange.market("dark", reference=lit, lot="0.01")
    seller, trader = stock_bots()["patient_trader"], stock_bots()["inventory_trader"]
    bots = [seller(market=lit, waiting_cost=0.1, mixes=False) for _ in range(2)]
    bots += [trader(market=pool, inventory=each, interval=0, worth=100) for each in (-2, 1.5)]
    async with AsyncExitStack() as stack:
        watcher, *seats = [await stack.enter_async_context(exchange.client()) for _ in range(5)]
        book = await watcher.subscribe(lit)
        running = [asyncio.create_task(run_bot(*each)) for each in zip(bots, seats, strict=True)]
        try:
            await eventually(lambda: prices(book.asks()) == [100.6, 101], "the sellers' places")
            dark = await watcher.subscribe(pool)
            await watcher.buy(lit, 1, price="99.4")
            await eventually(lambda: dark.latest(Trade), "the pair's trade")
            assert (dark.latest(Trade).price, dark.latest(Trade).qty) == (100, number("1.2"))
        finally:
            for each in running:
                each.cancel()
            await asyncio.wait(running)
