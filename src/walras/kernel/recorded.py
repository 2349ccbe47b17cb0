"""A recorded trade: the twin of `matching.recorded`."""

from walras.kernel.book import accepts, cut, fill, hit, settle
from walras.kernel.compiled import inner
from walras.kernel.ladder import best_price, bounds
from walras.kernel.layout import BUY, END, EXECUTED, MISNAMED, NONE, SELL, TRADE, Record
from walras.kernel.log import public, reject
from walras.kernel.memory import market_at, order_at, rung_at
from walras.kernel.orders import find


@inner
def execute(state: Record, market: int, command: Record) -> None:
    side = command.side or (SELL if best_price(state, market, BUY) > command.price else BUY)
    limit = command.price + (side == SELL and command.fraction > 0)
    named, held = END, 0
    if command.against != NONE:
        named = find(state, command.trader, command.against)
    if named != END:
        order = order_at(state, named)
        if command.side != -order.side or command.price != order.price or command.fraction:
            reject(state, command, MISNAMED, 0)
            return
        held = order.lots
    left = command.lots
    low, row = bounds(state, market, -side)
    while left and row > low and accepts(side, limit, rung_at(state, row - 1)):
        row -= 1
        left = _pass_through(state, market, command, side, row, named, left)
    if named != END:
        lots = order_at(state, named).lots
        if lots and command.lots > held - lots:
            cut(state, market, named, command.lots - (held - lots), EXECUTED)
    elif command.against == NONE and left and not _is_bettered(state, market, command):
        price, fraction = command.price, command.fraction
        fill(state, command.trader, command.id, -side, price, fraction, left, 0, 1)
        _take(state, market, command, side, price, fraction, left, 0).side = command.side
        market_at(state, market).stop_price = limit


@inner
def _pass_through(
    state: Record, market: int, command: Record, side: int, row: int, named: int, left: int
) -> int:
    rung = rung_at(state, row)
    before, price, fraction, slot = rung.lots, -side * rung.rank, 0, rung.head
    at_price = price == command.price and not command.fraction
    if not command.side:
        if at_price:
            return left
        price, fraction = command.price, command.fraction
    while left and slot != END:
        maker = order_at(state, slot)
        following = maker.next
        if maker.trader != command.trader or slot == named:
            lots = hit(state, rung, slot, left, price, fraction)
            left -= lots
            _take(state, market, command, side, price, fraction, lots, left)
            if slot == named:
                following = rung.head
        elif at_price and (named == END or not order_at(state, named).lots):
            break
        slot = following
    settle(state, market, -side, row, before)
    return left


@inner
def _take(
    state: Record,
    market: int,
    command: Record,
    side: int,
    price: int,
    fraction: int,
    lots: int,
    left: int,
) -> Record:
    fill(state, command.trader, command.id, side, price, fraction, lots, left, 0)
    trade = public(state, market, TRADE, side, price, lots)
    trade.fraction, trade.flag = fraction, 1
    return trade


@inner
def _is_bettered(state: Record, market: int, command: Record) -> bool:
    for side in (BUY, SELL):
        rank = command.price if side == BUY else -command.price - (command.fraction > 0)
        low, row = bounds(state, market, side)
        while row > low and rung_at(state, row - 1).rank > rank:
            row -= 1
            slot = rung_at(state, row).head
            while slot != END:
                if order_at(state, slot).trader != command.trader:
                    return True
                slot = order_at(state, slot).next
    return False
