"""The sides of a book: rungs sorted with the best last, since that is where most changes fall."""

from walras.kernel.compiled import inlined, inner
from walras.kernel.layout import BUY, END, NONE, Record
from walras.kernel.memory import market_at, move, order_at, rung_at

_NEAR = 32


@inlined
def bounds(state: Record, market: int, side: int) -> tuple[int, int]:
    """The rows of a side: its worst, and one past its best."""
    book = market_at(state, market)
    if side == BUY:
        return 2 * market * state.width, 2 * market * state.width + book.bids
    return (2 * market + 1) * state.width, (2 * market + 1) * state.width + book.asks


@inner
def best_price(state: Record, market: int, side: int) -> int:
    low, end = bounds(state, market, side)
    return int(side * rung_at(state, end - 1).rank) if end > low else NONE


@inner
def find_rung(state: Record, market: int, side: int, price: int) -> int:
    """The row of a price. One that is new gets an empty rung."""
    low, end = bounds(state, market, side)
    rank, row, count = side * price, low, end - low
    if count > _NEAR and rung_at(state, end - _NEAR).rank < rank:
        row, count = end - _NEAR, _NEAR
    while count > 1:  # With no branch on the prices, which the processor could not foresee.
        half = count >> 1
        row += half & -int(rung_at(state, row + half - 1).rank < rank)
        count -= half
    if count:
        row += rung_at(state, row).rank < rank
    if row == end or rung_at(state, row).rank != rank:
        if row < end:
            rung_at(state, end)
            move(rung_at(state, row), rung_at(state, row + 1), end - row)
        rung = rung_at(state, row)
        rung.rank, rung.lots, rung.head, rung.tail = rank, 0, END, END
        _count(state, market, side, 1)
    return row


@inner
def drop_rung(state: Record, market: int, side: int, row: int) -> None:
    last = bounds(state, market, side)[1] - 1
    if row < last:
        rung_at(state, last)
        move(rung_at(state, row + 1), rung_at(state, row), last - row)
    _count(state, market, side, -1)


@inlined
def enqueue(state: Record, rung: Record, slot: int) -> None:
    order = order_at(state, slot)
    order.prev, order.next = rung.tail, END
    if rung.tail == END:
        rung.head = slot
    else:
        order_at(state, rung.tail).next = slot
    rung.tail = slot
    rung.lots += order.lots


@inlined
def dequeue(state: Record, rung: Record, order: Record) -> None:
    if order.prev == END:
        rung.head = order.next
    else:
        order_at(state, order.prev).next = order.next
    if order.next == END:
        rung.tail = order.prev
    else:
        order_at(state, order.next).prev = order.prev
    rung.lots -= order.lots


@inlined
def _count(state: Record, market: int, side: int, change: int) -> None:
    if side == BUY:
        market_at(state, market).bids += change
    else:
        market_at(state, market).asks += change
