"""One step of many markets in the kernel.

All of the folder's compiled code, and each constant that it reads, is in this file: the cache
watches only this file and the kernel's.
"""

import math

import numpy as np

from walras.kernel.commands import apply
from walras.kernel.compiled import entry, inner
from walras.kernel.ladder import bounds
from walras.kernel.layout import (
    AMEND,
    BREATH,
    BUY,
    CANCEL,
    CANCEL_ALL,
    DONE,
    END,
    FULL,
    GTC,
    NONE,
    ORDER,
    REDUCE,
    SELL,
    TRADE,
    WAKE,
    Record,
)
from walras.kernel.loop import GIVEN, has_room, run
from walras.kernel.memory import (
    command_at,
    event_at,
    market_at,
    order_at,
    rung_at,
    state_at,
    trader_at,
)
from walras.kernel.orders import find
from walras.kernel.queue import MAX_MARKETS, due, later, push
from walras.protocol.recorded import FRACTIONS

DESK = np.dtype(
    [(name, "i8") for name in ("address", "trader", "last_id", "sent", "point")]
    + [(name, "f8") for name in ("acts", "looks", "last", "mark", "volume", "flow")],
    align=True,
)
"""A learner and its kernel. It `acts` and next `looks` at these instants, by its own clock. `sent`
counts the changes that it has considered, and `point` is the next of its path of values."""

HELD = np.dtype([("id", "i8"), ("lots", "f8"), ("price", "f8")], align=True)
"""An order, as its learner last saw it."""

STAGES = 3
NOTHING = -1
_BLUR = 2e-6  # More than `later` rounds by.


@inner
def change(stage: int, held: float, at: float, lots: float, price: float) -> tuple[int, float]:
    """The command, and its size, that takes an order toward a wish. Python calls this too.

    Sizes change by differences, so a fill on the way never adds to what is traded. Orders shrink
    in stage 0, retreat in 1 and advance in 2, so a learner's own never meet in passing.
    """
    stays, more = held * lots > 0, abs(lots) - abs(held)
    if stage == 0:
        if held and not stays:
            return CANCEL, 0.0
        if stays and more < 0:
            return REDUCE, -more
    elif stays:
        if (price != at or more > 0) and (stage == 2) == ((price - at) * lots > 0):
            return AMEND, max(more, 0.0)
    elif lots and stage == 2:
        return ORDER, abs(lots)
    return NOTHING, 0.0


@entry
def step(
    desks: Record,
    held: Record,
    wishes: Record,
    paths: Record,
    seen: Record,
    log: tuple[int, int],
    first: int,
    end: int,
    latency: float,
) -> tuple[int, int]:
    """Carry out wishes, and run to the next look. Gives the row at which it stopped, and why.

    Nothing is seen late: a kernel stops one latency short of its learner's clock.
    """
    slots = held.shape[1]
    for row in range(first, end):
        desk, path = desks[row], paths[row]
        state = _borrow(desk, log)
        if desk.sent < STAGES * slots:
            arrives = later(desk.acts, latency)
            status = _run(state, desk, path, arrives)
            if status != DONE:
                return row, status
            state.now = arrives
        while desk.sent < STAGES * slots:
            if not has_room(state, 0):
                return row, FULL
            stage, slot = divmod(desk.sent, slots)
            _send(state, desk, stage, held[row, slot], wishes[row, slot])
            desk.sent += 1
        until = desk.looks - latency - _BLUR
        while later(until, latency) <= desk.looks:
            status = _run(state, desk, path, until)
            if status != DONE:
                return row, status
            until = due(state)
        _look(state, desk, held[row], seen[row])
    return end, DONE


@entry
def catch_up(desks: Record, paths: Record, log: tuple[int, int], row: int) -> int:
    """Run to the learner's own time, for the ledger as it then stands."""
    desk = desks[row]
    return _run(_borrow(desk, log), desk, paths[row], desk.looks)


@entry
def reopen(desks: Record, opening: Record, log: tuple[int, int], row: int, now: float) -> int:
    """Put a recording's book in the place of all orders. The player sits before the learner."""
    desk = desks[row]
    state, player = _borrow(desk, log), desk.trader - 1
    book, learner = market_at(state, 0), trader_at(state, desk.trader)
    state.now, state.queued, book.halted = now, 0, 0
    learner.position, learner.cash = 0, 0.0
    for index in range(-2, len(opening)):
        if not has_room(state, 0):
            return FULL
        if index < 0:
            _give(state, desk, CANCEL_ALL, desk.trader + index + 1, 0, 0, NONE, 0)
        else:
            add = opening[index]
            _give(state, desk, ORDER, player, add.order, add.side, add.price, add.lots)
    push(state, now, MAX_MARKETS, WAKE, player)
    return DONE


@inner
def _borrow(desk: Record, log: tuple[int, int]) -> Record:
    """A kernel's log is empty between calls, so all of a thread's kernels share one."""
    state = state_at(desk.address)
    state.events_at, state.events_room = log
    return state


@inner
def _run(state: Record, desk: Record, path: Record, until: float) -> int:
    while True:
        changes = path[desk.point, 0]
        status = run(state, min(changes, until))[0]
        logged = state.logged
        _read_log(state, desk)
        if status == DONE and changes <= until:
            market_at(state, 0).value = path[desk.point, 1]
            desk.point += 1
        elif not (status == BREATH or (status == FULL and logged)):
            return status


@inner
def _read_log(state: Record, desk: Record) -> None:
    """A trade follows its two fills. As in the ledger, one with oneself sets no mark."""
    for index in range(state.logged):
        event = event_at(state, index)
        if event.kind == TRADE:
            desk.last = event.price + event.fraction / FRACTIONS
            desk.volume += event.lots
            desk.flow += event.side * event.lots
            if event.flag or event_at(state, index - 1).trader != event_at(state, index - 2).trader:
                desk.mark = desk.last
    state.forgotten += state.logged
    state.logged = 0


@inner
def _send(state: Record, desk: Record, stage: int, held: Record, wish: Record) -> None:
    kind, lots = change(stage, held.lots, held.price, wish.lots, wish.price)
    if kind == ORDER:
        held.id = desk.last_id = desk.last_id + 1
    if kind != NOTHING:
        side = BUY if wish.lots > 0 else SELL
        _give(state, desk, kind, desk.trader, held.id, side, int(wish.price), int(lots))


@inner
def _give(
    state: Record, desk: Record, kind: int, trader: int, id: int, side: int, price: int, lots: int
) -> None:
    command = command_at(state, GIVEN)
    command.kind, command.trader, command.id = kind, trader, id
    command.side, command.price = side, price
    command.lots, command.more = (0, lots) if kind == AMEND else (lots, 0)
    command.fraction = command.post_only = 0
    command.against, command.tif, command.expires = NONE, GTC, math.inf
    apply(state, command)
    _read_log(state, desk)


@inner
def _look(state: Record, desk: Record, orders: Record, seen: Record) -> None:
    for slot in range(len(orders)):
        held = orders[slot]
        held.lots = 0.0
        found = find(state, desk.trader, held.id)
        if found != END:
            order = order_at(state, found)
            held.lots, held.price = order.side * order.lots, order.price
    _others_levels(state, BUY, orders, seen.prices[0], seen.sizes[0])
    _others_levels(state, SELL, orders, seen.prices[1], seen.sizes[1])
    learner = trader_at(state, desk.trader)
    seen.position, seen.cash = learner.position, learner.cash
    seen.last, seen.volume, seen.flow = desk.last, desk.volume, desk.flow
    desk.volume = desk.flow = 0.0


@inner
def _others_levels(state: Record, side: int, own: Record, prices: Record, sizes: Record) -> None:
    low, row = bounds(state, 0, side)
    for level in range(len(prices)):
        prices[level], sizes[level] = math.nan, 0.0
        while row > low and not sizes[level]:
            row -= 1
            rung = rung_at(state, row)
            price, lots = side * rung.rank, float(rung.lots)
            for slot in range(len(own)):
                if own[slot].price == price:
                    lots -= max(side * own[slot].lots, 0.0)
            if lots:
                prices[level], sizes[level] = price, lots
