"""Designs that read only part of a large book must give the events of reading all of it."""

import math
from itertools import groupby
from random import Random

import pytest

from tests.support.floor import Floor
from walras.lab import solve
from walras.matching import Exchange
from walras.matching.designs.call import CallMarket
from walras.matching.designs.dark import DarkPool
from walras.matching.ladder import Queue
from walras.matching.sealed import SealedMarket
from walras.matching.uncrossing import Curves
from walras.protocol import SIGN, SYSTEM, Command, Settings, Trade, convert


class WholeBookCall(CallMarket):
    """Sorts every order at every auction."""

    accept, amend = SealedMarket.accept, SealedMarket.amend

    def __init__(self, settings):
        super().__init__(settings)
        self._book = self

    def remove(self, order):
        pass

    def fleeting(self):
        return [each for each in self.all_orders() if each.price is None or each.tif == "ioc"]

    def _curves(self):
        return Curves(self.all_orders(), self.reference)

    def _cross(self, price, volume):
        def rank(order):
            return -math.inf if order.price is None else -SIGN[order.side] * order.price

        for side in SIGN:
            willing = [o for o in self.all_orders() if o.side == side and o.accepts(price)]
            left = volume
            for _, equals in groupby(sorted(willing, key=rank), key=rank):
                left = self.ration(list(equals), left, self.prices[price], self.settings.allocation)
        self.emit(Trade, self.prices[price], self.quantities[volume])
        self.reference = price


def random_call_command(rng, number):
    side, id = rng.choice(["buy", "sell"]), rng.randrange(number + 1)
    away = rng.choice([rng.randint(-3, 200), rng.randint(0, 200), 1, rng.randint(-2, 2)])
    price, qty = 1000 - SIGN[side] * away, rng.choice([1, 2, 3, rng.randint(1, 40)])
    if (draw := rng.random()) < 0.85:
        odd = [{"tif": "ioc"}, {"price": None}, {"price": 1000 + SIGN[side] * 150, "qty": 1}]
        terms = rng.choice([{}] * 30 + odd)
        return number, "order", {"side": side, "price": price, "qty": qty} | terms
    if draw < 0.95:
        return id, "amend", rng.choice([{"qty": qty}, {"price": price}])
    return id, "cancel", {}


@pytest.mark.parametrize("allocation", ["fifo", "pro_rata"])
@pytest.mark.parametrize("more", [{}, {"price_band": "0.18", "band_price": 1000}])
def test_a_call_auction_reads_enough_of_its_book(allocation, more):
    settings = {"tick": 1, "allocation": allocation, "indicative": True} | more
    rng, market, whole = Random(1), Floor("call", **settings), Floor("call", **settings)
    whole.exchange.engines["X"].market = WholeBookCall(whole.settings)
    trades = longest = 0
    for number in range(1500):
        id, kind, fields = random_call_command(rng, number)
        pause = 1 if rng.random() < 0.04 else 0
        ours, theirs = (
            floor.wait(pause) + floor.send("abc"[id % 3], kind, id=id, **fields)
            for floor in (market, whole)
        )
        assert ours == theirs
        trades += sum(event.type == "trade" for event in ours)
        longest = max([longest, *(len(e.demand) for e in ours if e.type == "batch")])
        if number % 400 == 399:
            market.restart()
    assert trades > 30
    assert longest == 50


def test_small_orders_share_a_long_pro_rata_queue_by_the_rule():
    rng, book, queue = Random(1), Floor(allocation="pro_rata"), {}
    for number in range(900):
        if number < 100 or rng.random() < 0.5:
            queue[number] = rng.choice([1, 5, 5, rng.randint(1, 300)])
            book.sell("ann", queue[number], at=100, id=number)
        elif rng.random() < 0.3:
            id = rng.choice(list(queue))
            queue[id] = rng.randint(1, queue[id])
            book.send("ann", "amend", id=id, qty=queue[id])
        elif rng.random() < 0.3:
            book.send("ann", "cancel", id=(id := rng.choice(list(queue))))
            del queue[id]
        else:
            qty, total = rng.choice([1, 2, 7, 150]), sum(queue.values())
            shares = {id: qty * lots // total for id, lots in queue.items()}
            for id in sorted(queue, key=lambda id: -queue[id])[: qty - sum(shares.values())]:
                shares[id] += 1
            fills = book.buy("bob", qty, at=100).of("fill")
            assert [(f.id, f.qty) for f in fills if f.maker] == [s for s in shares.items() if s[1]]
            queue = {id: lots - shares[id] for id, lots in queue.items() if lots > shares[id]}


class WholeBookPool(DarkPool):
    """Looks at every order at every quote."""

    def place(self, order):
        if self.midpoint is not None and self.within_limit(order, self.midpoint):
            self.willing[order.side][order.arrival] = order

    def unplace(self, order):
        self.willing[order.side].pop(order.arrival, None)

    def _move_to(self, price):
        pass

    def _try_again(self):
        orders, self.willing = self.all_orders(), {"buy": Queue(), "sell": Queue()}
        for order in orders:
            self.place(order)
        for order in orders:
            self._match(order)


@pytest.mark.parametrize("more", [{}, {"price_band": "0.03", "self_trades": False}])
def test_a_dark_pool_reads_enough_of_its_orders(more):
    rng, trades = Random(1), 0
    pool, whole = (
        Floor("dark", beside=Floor(name="LIT"), reference="LIT", tick=1, **more) for _ in range(2)
    )
    whole.exchange.engines["X"].market = WholeBookPool(whole.settings)
    for number in range(2000):
        id, price, qty = rng.randrange(number + 1), rng.randint(95, 105), rng.randint(3, 9)
        terms = {"side": rng.choice(["buy", "sell"]), "price": price, "qty": qty}
        terms |= rng.choice([{}, {}, {}, {"price": None}, {"min_qty": qty - 1}, {"tif": "ioc"}])
        quote = {"bid": price, "ask": rng.choice([None, price + 1, price + 2, price + 2])}
        account, kind, fields = rng.choice(
            [(f"t{number % 9}", "order", {"id": number} | terms)] * 2
            + [(f"t{id % 9}", "amend", {"id": id} | rng.choice([{"qty": qty}, {"price": price}]))]
            + [(f"t{id % 9}", "cancel", {"id": id}), (SYSTEM, "reference_quote", quote)]
        )
        events = pool.send(account, kind, **fields)
        assert events == whole.send(account, kind, **fields)
        trades += len(events.of("trade")) * (account == SYSTEM)
        if number % 150 == 149:
            pool.restart()
    assert trades > 30


def test_the_timers_of_many_markets_fire_by_time_and_then_by_opening():
    exchange, intervals = Exchange(solve), {f"M{9 - each}": 1 + each % 4 for each in range(10)}
    for name, interval in intervals.items():
        exchange.open(convert({"name": name, "design": "call", "interval": interval}, Settings))
    for id in range(200):  # Each brings a market's next timer forward, which leaves a dead entry.
        terms = {"id": id, "side": "buy", "qty": 1, "price": 1, "expires": 0.9 - id / 1000}
        exchange.submit(0, "ann", convert({"type": "order", "market": "M3"} | terms, Command))
    events = [event for t in range(1, 13) for event in exchange.advance(t)]
    batches = [(event.t, event.market) for event in events if event.type == "batch"]
    assert batches == [(t, m) for t in range(1, 13) for m, gap in intervals.items() if not t % gap]
