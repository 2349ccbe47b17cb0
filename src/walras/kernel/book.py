"""Price-time matching: the twin of `matching.continuous`, which is the reference."""

from walras.kernel.compiled import inlined, inner
from walras.kernel.ladder import bounds, dequeue, drop_rung, enqueue, find_rung
from walras.kernel.layout import (
    AMENDED,
    CANCELLED,
    END,
    FILL,
    FOK,
    IOC,
    KILLED,
    NONE,
    TRADE,
    UNFILLED,
    Record,
)
from walras.kernel.log import post, private, public, publish_level
from walras.kernel.memory import market_at, order_at, rung_at, trader_at
from walras.kernel.orders import release


@inner
def enter(state: Record, market: int, slot: int, tif: int) -> None:
    """Match an incoming order, then rest or cancel what is left of it."""
    order, book = order_at(state, slot), market_at(state, market)
    side = order.side
    book.arrivals += 1
    order.arrival = book.arrivals
    if tif == FOK and not _is_fillable(state, market, order):
        close(state, slot, KILLED)
        return
    low, row = bounds(state, market, -side)
    while order.lots and row > low and accepts(side, order.price, rung_at(state, row - 1)):
        row -= 1
        rung = rung_at(state, row)
        before, price = rung.lots, -side * rung.rank
        while order.lots and rung.head != END:
            lots = hit(state, rung, rung.head, order.lots, price, 0)
            order.lots -= lots
            fill(state, order.trader, order.id, side, price, 0, lots, order.lots, 0)
            public(state, market, TRADE, side, price, lots)
        settle(state, market, -side, row, before)
    if not order.lots:
        release(state, slot)
    elif order.price == NONE or tif in (IOC, FOK):
        close(state, slot, UNFILLED)
    else:
        rung = rung_at(state, find_rung(state, market, side, order.price))
        enqueue(state, rung, slot)
        publish_level(state, market, side, rung, rung.lots - order.lots)


@inner
def accepts(side: int, limit: int, facing: Record) -> bool:
    return bool(limit == NONE or facing.rank >= -side * limit)


@inner
def would_trade(state: Record, market: int, side: int, price: int) -> bool:
    low, end = bounds(state, market, -side)
    return end > low and accepts(side, price, rung_at(state, end - 1))


@inner
def hit(state: Record, rung: Record, slot: int, most: int, price: int, fraction: int) -> int:
    """Fill a resting order, and give the lots."""
    maker = order_at(state, slot)
    lots: int = min(maker.lots, most)
    maker.lots -= lots
    rung.lots -= lots
    market_at(state, trader_at(state, maker.trader).market).stop_price = maker.price
    fill(state, maker.trader, maker.id, maker.side, price, fraction, lots, maker.lots, 1)
    if not maker.lots:
        dequeue(state, rung, maker)
        release(state, slot)
    return lots


@inner
def fill(
    state: Record,
    trader: int,
    id: int,
    side: int,
    price: int,
    fraction: int,
    lots: int,
    left: int,
    maker: int,
) -> None:
    event = private(state, trader, FILL, id, side, price, lots)
    event.fraction, event.left, event.flag = fraction, left, maker
    post(state, event)


@inlined
def settle(state: Record, market: int, side: int, row: int, before: int) -> None:
    """Publish a rung if it has changed, and drop it if it is empty."""
    rung = rung_at(state, row)
    if rung.lots != before:
        publish_level(state, market, side, rung, before)
    if rung.head == END:
        drop_rung(state, market, side, row)


@inlined
def unplace(state: Record, market: int, order: Record) -> None:
    row = find_rung(state, market, order.side, order.price)
    rung = rung_at(state, row)
    dequeue(state, rung, order)
    settle(state, market, order.side, row, rung.lots + order.lots)


@inlined
def close(state: Record, slot: int, reason: int) -> None:
    order = order_at(state, slot)
    private(state, order.trader, CANCELLED, order.id, 0, 0, order.lots).flag = reason
    release(state, slot)


@inner
def cut(state: Record, market: int, slot: int, lots: int, reason: int) -> None:
    """Take lots off a resting order where it stands, or cancel it if it has no more."""
    order = order_at(state, slot)
    if lots >= order.lots:
        unplace(state, market, order)
        close(state, slot, reason)
        return
    order.lots -= lots
    private(state, order.trader, AMENDED, order.id, 0, order.price, order.lots)
    row = find_rung(state, market, order.side, order.price)
    rung = rung_at(state, row)
    rung.lots -= lots
    settle(state, market, order.side, row, rung.lots + lots)


@inner
def _is_fillable(state: Record, market: int, order: Record) -> bool:
    low, row = bounds(state, market, -order.side)
    found = 0
    while found < order.lots and row > low:
        row -= 1
        if not accepts(order.side, order.price, rung_at(state, row)):
            break
        found += rung_at(state, row).lots
    return bool(found >= order.lots)
