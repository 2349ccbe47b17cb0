"""Seeded random traders of every kind, which note all that they see."""

import math
from random import Random

import numpy as np

from walras import kernel as k
from walras.clients import Bot
from walras.lab import Simulation
from walras.protocol import (
    OPERATOR,
    Amend,
    Announce,
    AskQueue,
    Cancel,
    CancelAll,
    Execute,
    Grant,
    Halt,
    ListOrders,
    News,
    Order,
    Reduce,
    Resume,
    Trade,
    ValueSpec,
    number,
)

MARKETS = [
    {"name": "A", "design": "book", "tick": "0.5", "maker_fee": "-0.0002", "taker_fee": "0.0007"},
    {"name": "B", "design": "book", "tick": "0.5", "lot": 1, "max_open_orders": 6},
]


@k.step
def act(market, me, data):
    """What it sends depends on all that it can see, so a wrong sight gives other events."""
    seen = k.position(market) + k.volume(market) + k.open_orders(market) + k.halted(market)
    seen += k.level(market, k.BUY, 1)[1] + k.best(market, k.SELL) % 7 + k.last(market) % 5
    seen += int(k.cash(market) * 1e4) + int(k.value(market) * 100) + k.open_lots(market, me.id)
    seen += k.displayed(market, k.SELL)
    draw, side = k.uniform(market), k.BUY if seen % 2 else k.SELL
    price, lots = 195 + seen % 11, 1 + int(9 * k.uniform(market))
    if draw < 0.35:
        me.id = k.order(market, side, lots, price, k.GTC, False, math.inf)
    elif draw < 0.55:
        expires = np.floor(10 * k.now(market) + lots - 1) / 10
        me.id = k.order(market, side, lots, price, k.GTC, draw < 0.45, expires)
    elif draw < 0.7:
        tif = k.IOC if lots % 2 else k.FOK
        k.order(market, side, lots, k.NONE if draw < 0.6 else price, tif, False, math.inf)
    elif draw < 0.8:
        k.amend(market, me.id, price if lots % 2 else k.NONE, lots)
    elif draw < 0.9:
        k.reduce(market, me.id, lots)
    elif draw < 0.97:
        k.cancel(market, me.id)
    else:
        k.cancel_all(market)
    return np.floor(20 * k.now(market) + 1.5 + k.exponential(market, 3.0)) / 20


class Rabble(k.Crowd):
    count: int = 6

    def gather(self, market, start, rng):
        latency = rng.choice([0, 0.025, 0.0131], self.count)
        return [k.Members(act, np.zeros(self.count, [("id", "i8")]), start, latency)]


def command(rng, now, ids):
    """Ids recur, and some are text. One in fifty orders is off the tick."""
    market, id = rng.choice("AB"), rng.choice(ids[-4:])
    side, qty = rng.choice(["buy", "sell"]), number(rng.randint(1, 9))
    price = number(rng.randint(195, 205) / 2)
    draw = rng.random()
    if draw < 0.5:
        if rng.random() < 0.95:
            ids.append(id := rng.choice([len(ids), f"id-{len(ids)}"]))
        terms = rng.choice(
            [{}] * 5
            + [{"tif": "ioc"}, {"tif": "fok"}, {"post_only": True}, {"tif": "gtd"}]
            + [
                {
                    "expires": round(now + rng.randint(0, 9) / 10, 1),
                    "tif": rng.choice(["gtc", "gtd"]),
                }
            ]
        )
        limit = rng.choices([price, None, price + 0.1], [44, 5, 1])[0]
        return Order(market, id, side, qty, limit, **terms)
    if draw < 0.65:
        changes = [{"price": price}, {"qty": qty}, {"price": price, "qty": qty}]
        return Amend(market, id, **rng.choice([*changes, {"more": qty}, {"more": -qty}]))
    if draw < 0.8:
        between = rng.choice([0, 0, 0.125])
        return Execute(
            market,
            "t",
            rng.choice([side, side, None]),
            qty,
            price + between,
            rng.choice([id, None]),
        )
    others = [Reduce(market, id, qty), Cancel(market, id), AskQueue(market, id)] * 3
    return rng.choice(
        [*others, CancelAll(market), CancelAll(market, id), ListOrders(market), Halt(market)]
    )


class Diarist(Bot):
    """Its timers are closures, as users' are."""

    def on_start(self):
        self.diary, self.ids = [], [0]
        self.every(self.rng.choice([0.05, 0.1]), lambda: self.turn())

    def turn(self):
        self.look("turn")
        for _ in range(self.rng.randint(0, 2)):
            self.send(command(self.rng, self.now, self.ids))
        if (mine := self.open_orders("A")) and (order := self.rng.choice(mine)).price:
            side = "buy" if order.side == "sell" else "sell"
            if self.rng.random() < 0.3:
                self.send(
                    Execute("A", "t", side, number(self.rng.randint(1, 9)), order.price, order.id)
                )

    def look(self, why):
        for market in "AB":
            book = self.book(market)
            top = book.best_bid, book.best_ask, book.last, book.halted, book.seq
            depth = book.bids(2), book.asks(), book.latest(Trade), book.latest(News)
            own = repr(self.open_orders(market)), self.position(market), self.value(market)
            self.diary.append((why, self.now, top, depth, own))

    def on_rejected(self, rejected):
        self.diary.append(rejected)


class Reader(Diarist):
    def on_book(self, book):
        self.look("book")


class Gossip(Diarist):
    market = "B"

    def on_trade(self, trade):
        self.look(trade)

    def on_value(self, instrument, value):
        self.look(value)


class Clerk(Diarist):
    def on_event(self, event):
        self.diary.append(event)


def bedlam(engine, seed, seconds=20):
    """Gives the simulation, and the list into which its events go."""
    rng = Random(seed)
    values = {name: ValueSpec(100, volatility=1, step=0.5) for name in "AB"}
    simulation = Simulation(MARKETS, seed=seed, values=values, engine=engine)
    for market in "AB":
        simulation.add_crowd(f"rabble{market}", Rabble(), market)
    for index, kind in enumerate(
        [Diarist, Diarist, *rng.sample([Reader, Gossip, Clerk], seed % 4)]
    ):
        latency = rng.choice([0, 0.001, 0.05, 0.1, 0.73])
        simulation.add(f"bot{index}", kind(), latency=latency, jitter=rng.choice([0, 0.01]))
    for second in range(1, seconds):
        market = rng.choice("AB")
        news = Announce(market, "News", number(rng.randint(-1, 1)))
        gift = Grant(market, "bot0", number(5), {market: number(2)})
        simulation.schedule(
            second, rng.choice([news, gift, Halt(market), Resume(market)]), OPERATOR
        )
        simulation.schedule(second + 0.2, Resume(market), OPERATOR)
    events = []
    simulation.observe(events.extend, at_once=False)
    return simulation, events


def outcome(simulation):
    diaries = {name: seat.bot.diary for name, seat in simulation.seats.items()}
    books = [(book.bids(), book.asks(), book.last, book.seq) for book in simulation.books.values()]
    return diaries, books, dict(simulation.ledger.balances), simulation.commands
