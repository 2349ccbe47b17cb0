"""Writing events. `Kernel` makes room for the most that a command can cause before it runs."""

from walras.kernel.compiled import inlined, inner
from walras.kernel.layout import LEVEL, NEWS, REJECTED, STATUS, TERMS, TRADE, Record
from walras.kernel.memory import event_at, market_at, trader_at
from walras.protocol.recorded import FRACTIONS


@inlined
def append(state: Record, market: int, kind: int, side: int, price: int, lots: int) -> Record:
    event = event_at(state, state.logged)
    state.logged += 1
    book = market_at(state, market)
    book.seq += kind < TERMS
    event.t, event.seq, event.market, event.kind = state.now, book.seq, market, kind
    event.side, event.price, event.lots = side, price, lots
    event.id = event.left = event.trader = event.fraction = event.flag = event.command = 0
    return event


@inlined
def private(
    state: Record, trader: int, kind: int, id: int, side: int, price: int, lots: int
) -> Record:
    owner = trader_at(state, trader)
    event = append(state, owner.market, kind, side, price, lots)
    event.trader, event.id = trader, id
    state.heard |= owner.heard
    return event


@inlined
def public(state: Record, market: int, kind: int, side: int, price: int, lots: int) -> Record:
    book, position = market_at(state, market), state.forgotten + state.logged
    event = append(state, market, kind, side, price, lots)
    state.heard |= (book.heard >> kind) & 1
    if kind == TRADE:
        event.left, book.trade = book.trade, position
        book.last = price
        book.volume += lots
    elif kind == STATUS:
        event.left, book.status = book.status, position
    elif kind == NEWS:
        event.left, book.news = book.news, position
    return event


@inlined
def publish_level(state: Record, market: int, side: int, rung: Record, before: int) -> None:
    public(state, market, LEVEL, side, side * rung.rank, rung.lots).left = before


@inner
def reject(state: Record, command: Record, code: int, lots: int) -> None:
    event = private(state, command.trader, REJECTED, command.id, 0, 0, lots)
    event.flag, event.command = code, command.kind


@inner
def post(state: Record, fill: Record) -> None:
    """Book a fill to its trader, for a crowd to see."""
    trader = trader_at(state, fill.trader)
    book = market_at(state, trader.market)
    worth = (fill.price + fill.fraction / FRACTIONS) * fill.lots
    trader.position += fill.side * fill.lots
    trader.cash -= fill.side * worth + abs(worth) * (
        book.maker_fee if fill.flag else book.taker_fee
    )
