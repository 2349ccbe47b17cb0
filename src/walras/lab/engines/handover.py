"""Going on with the Python engine from where the kernel stands, as if it had run all along."""

import math

from walras.kernel.adapter import Adapter
from walras.kernel.decoding import SIDES, Decoder
from walras.kernel.layout import EXPIRY, NONE, TERMS
from walras.kernel.state import FORGOTTEN
from walras.lab.engines.compiled import CompiledVenue
from walras.lab.engines.front import Front
from walras.lab.engines.glance import Glance
from walras.lab.engines.python import PythonVenue
from walras.lab.engines.trail import Trail
from walras.matching.designs.book import OrderBook
from walras.matching.orders import LiveOrder
from walras.protocol import Book


def hand_over(old: CompiledVenue) -> PythonVenue:
    old.flush()
    new, kernel, log = PythonVenue(old.agenda, old.records), old.kernel, old.log
    new.reach, new.count = old.reach, kernel.position
    first, exchange = kernel.words[FORGOTTEN], new.exchange
    for name, front in old.fronts.items():
        engine = old.engines[name]
        engine.market = _market(front)
        base, truth = (
            Book(front.settings, Glance(log, front.number, (cut, False, NONE, NONE)).snapshot())
            for cut in (first, kernel.position)
        )
        exchange.adopt(engine, truth)
        new.trails[name] = Trail(truth, base)
    rows = kernel.events(first, kernel.position)
    positions = first + (rows["kind"] < TERMS).nonzero()[0]
    for entry in zip(positions.tolist(), log.events(rows), strict=True):
        new.trails[entry[1].market].events.append(entry)
    if kernel.troops:
        kernel.keep_entries(kernel.entries["kind"] != EXPIRY)
        kernel.header["hears_all"] = 0
        decoder = Decoder(kernel)
        decoder.units = log.units
        new.adapter = Adapter(decoder)
    new.settle()
    return new


def _market(front: Front) -> OrderBook:
    market, row, tables = (
        OrderBook(front.settings, front.opened),
        front.row,
        front.log.kernel.tables,
    )
    market.now, market.seq, market.halted = front.now, int(row["seq"]), bool(row["halted"])
    market.arrivals = int(row["arrivals"])
    market.last_price = None if row["stop_price"] == NONE else int(row["stop_price"])
    for account, trader in front.traders.items():
        market.traders[account].position = trader.position  # What it was granted.
    timers = []
    for account, number in front.numbers.items():
        trader = market.traders[account]
        trader.position += int(tables["traders"]["position"][number])
        for each in front.orders_of(account):
            id, lots = front.log.name_of(each["id"]), int(each["lots"])
            place = int(each["price"]), int(each["arrival"])
            order = trader.orders[id] = LiveOrder(account, id, SIDES[each["side"]], lots, *place)
            order.shown, order.post_only = lots, bool(each["post_only"])
            if each["expires"] < math.inf:
                order.expires = float(each["expires"])
                timers.append((int(each["timer"]), order.expires, account, id))
    for order in market.all_orders():
        market.place(order)
    for _, when, account, id in sorted(timers):
        market.timers.set(when, "expiry", account, id)
    return market
