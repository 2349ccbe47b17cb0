"""The AAPL hour through the order book in process, beside the Rust engine `bourse`.

    python benchmarks/book.py [LOBSTER_MESSAGES.csv]

Both get the same operations, already parsed, and must report the same traded volume.
"""

import gc
import sys
import time
from pathlib import Path

import bourse

from walras.files.feeds import read_feed
from walras.matching import Engine, build_market
from walras.protocol import OPPOSITE, Amend, Cancel, Envelope, Number, Order, Trade
from walras.protocol.designs.book import BookSettings

AAPL = "shared/data/lobster/AAPL_2012-06-21_34200000_37800000_message_50.csv"
TARGET = 0.3
ROUNDS = 15


def load(path):
    """Plain orders, which both engines take: an execution is an opposing IOC order."""
    timed, resting = [], {}
    for row in read_feed(path):
        name, qty = str(row.line), Number(row.qty)
        if row.action == "add":
            resting[row.order] = name, qty
            timed.append((row.time, Order("AAPL", name, row.side, qty, row.price)))
        elif row.action in ("reduce", "delete", "execute") and row.order in resting:
            own, held = resting.pop(row.order)
            if left := 0 if row.action == "delete" else held - qty:
                resting[row.order] = own, left
            if row.action == "execute":
                command = Order("AAPL", name, OPPOSITE[row.side], qty, row.price, "ioc")
            else:
                command = Amend("AAPL", own, qty=left) if left else Cancel("AAPL", own)
            timed.append((row.time, command))
    return timed


def for_bourse(timed):
    """(nanoseconds, kind, id, is a bid, size, price in cents)"""
    operations, clock = [], 0
    for now, command in timed:
        if isinstance(command, Cancel):
            terms = ("cancel", command.id, False, 0, 0)
        elif isinstance(command, Amend):
            terms = ("amend", command.id, False, int(command.qty), 0)
        else:
            size, cents = int(command.qty), int(command.price * 100)
            terms = (command.tif, command.id, command.side == "buy", size, cents)
        clock = max(int(now * 1e9), clock + 1)  # It loses an order that shares price and time.
        operations.append((clock, *terms))
    return operations


def run_book(timed):
    apply = build_market(BookSettings(name="AAPL")).apply
    return [apply(now, "feed", command) for now, command in timed]


def run_engine(timed):
    submit = Engine(BookSettings(name="AAPL")).submit
    return [submit(now, Envelope("feed", command)) for now, command in timed]


def run_bourse(operations):
    """It has no IOC and numbers orders itself. Its orders and trades are its events."""
    book, ids = bourse.core.OrderBook(0, 1), {}
    for now, kind, id, is_bid, size, price in operations:
        book.set_time(now)
        if kind == "gtc":
            ids[id] = book.place_order(is_bid, size, 0, price)
        elif kind == "cancel":
            book.cancel_order(ids[id])
        elif kind == "ioc":
            book.cancel_order(book.place_order(is_bid, size, 0, price))
        else:
            book.modify_order(ids[id], None, size)
    return book.get_orders(), book.get_trades()


def cpu_seconds(run, work):
    gc.collect()
    gc.disable()  # Both keep every result, which the collector would walk again and again.
    started = time.process_time()
    result = run(work)
    seconds = time.process_time() - started
    gc.enable()
    return seconds, result


def main():
    timed = load(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[2] / AAPL)
    runs = {
        "bourse": (run_bourse, for_bourse(timed)),
        "Walras book": (run_book, timed),
        "Walras book, with the resend window": (run_engine, timed),
    }
    best = dict.fromkeys(runs, float("inf"))
    volumes = set()
    for _ in range(ROUNDS):
        for name, (run, work) in runs.items():
            seconds, result = cpu_seconds(run, work)
            best[name] = min(best[name], seconds)
            if run is run_bourse:
                volumes.add(sum(trade[3] for trade in result[1]))
            else:
                volumes.add(sum(e.qty for events in result for e in events if type(e) is Trade))
            del result
    assert len(volumes) == 1, f"The engines traded different volumes: {volumes}"
    print(f"{len(timed):,} operations, {volumes.pop():,} shares traded, best of {ROUNDS}")
    for name, seconds in best.items():
        print(f"{name:38}{len(timed) / seconds:12,.0f} a second{best['bourse'] / seconds:8.2f}")
    ratio = best["bourse"] / best["Walras book"]
    print(f"Target, {TARGET} of bourse: {'met' if ratio >= TARGET else 'missed'} at {ratio:.2f}")


if __name__ == "__main__":
    main()
