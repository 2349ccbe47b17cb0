"""Carrying out a command. Its prices and sizes have been checked, and the rest is checked here."""

import math

import numpy as np

from walras.kernel.book import cut, enter, unplace, would_trade
from walras.kernel.compiled import inlined, inner
from walras.kernel.layout import (
    ACCEPTED,
    AMEND,
    AMENDED,
    ASK_QUEUE,
    BAD_SIZE,
    CANCEL,
    CANCEL_ALL,
    DUPLICATE,
    END,
    EXECUTE,
    EXPIRY,
    FOREIGN,
    GTC,
    HALT,
    HALTED,
    LATE,
    LOG_NEWS,
    MARKET_FULL,
    NEWS,
    NONE,
    NOT_HALTED,
    NOTE,
    NOTED,
    ORDER,
    PLACE,
    REDUCE,
    REQUESTED,
    RESUME,
    SOUND,
    STATUS,
    TERMS,
    TOO_MANY,
    UNKNOWN,
    WOULD_TRADE,
    Record,
)
from walras.kernel.log import append, private, public, reject
from walras.kernel.memory import market_at, order_at, trader_at
from walras.kernel.orders import admit, find
from walras.kernel.queue import push
from walras.kernel.recorded import execute


@inner
def apply(state: Record, command: Record) -> None:
    kind, trader = command.kind, trader_at(state, command.trader)
    market = trader.market
    book = market_at(state, market)
    slot = END if kind >= HALT or kind == CANCEL_ALL else find(state, command.trader, command.id)
    fault = _fault(state, command, slot)
    if kind == ORDER and trader.troop != END:
        _log_terms(state, command, fault)
    if fault != SOUND:
        reject(state, command, fault, trader.open)
    elif kind == ORDER:
        _order(state, market, command)
    elif kind in (CANCEL, REDUCE):
        lots = order_at(state, slot).lots if kind == CANCEL else command.lots
        cut(state, market, slot, lots, REQUESTED)
    elif kind == EXECUTE:
        execute(state, market, command)
    elif kind == AMEND:
        _amend(state, market, slot, command)
    elif kind == CANCEL_ALL:
        while trader.oldest != END:
            cut(state, market, trader.oldest, order_at(state, trader.oldest).lots, REQUESTED)
    elif kind == ASK_QUEUE:
        private(state, command.trader, PLACE, command.id, 0, 0, ahead_of(state, slot))
    elif kind in (HALT, RESUME):
        book.halted = kind == HALT
        public(state, market, STATUS, 0, 0, 0).flag = book.halted
    elif kind == LOG_NEWS:
        public(state, market, NEWS, 0, 0, 0)
    else:
        append(state, market, NOTED if kind == NOTE else FOREIGN, 0, 0, 0).trader = command.trader


@inlined
def _fault(state: Record, command: Record, slot: int) -> int:
    """Why a command is refused, by the checks of the reference and in their order."""
    kind, trader = command.kind, trader_at(state, command.trader)
    book = market_at(state, trader.market)
    if book.halted and kind in (ORDER, AMEND, EXECUTE, HALT):
        return HALTED
    if kind == RESUME and not book.halted:
        return NOT_HALTED
    if kind in (ORDER, EXECUTE):
        if command.expires <= state.now:
            return LATE
        if slot != END:
            return DUPLICATE
        if trader.open >= book.max_open:
            return TOO_MANY
        if book.open >= book.most_orders:
            return MARKET_FULL
        if command.post_only and would_trade(state, trader.market, command.side, command.price):
            return WOULD_TRADE
    elif slot == END and kind in (AMEND, REDUCE, CANCEL, ASK_QUEUE):
        return UNKNOWN
    return SOUND


@inner
def ahead_of(state: Record, slot: int) -> int:
    lots = 0
    while order_at(state, slot).prev != END:
        slot = order_at(state, slot).prev
        lots += order_at(state, slot).lots
    return lots


@inlined
def _order(state: Record, market: int, command: Record) -> None:
    trader, side, price, lots = command.trader, command.side, command.price, command.lots
    slot = admit(state, trader, command.id, side, price, lots)
    order = order_at(state, slot)
    order.post_only, order.expires = command.post_only, command.expires
    if command.expires != math.inf:
        order.timer = push(state, command.expires, market, EXPIRY, slot)
    private(state, trader, ACCEPTED, command.id, side, price, lots)
    enter(state, market, slot, command.tif)


@inner
def _amend(state: Record, market: int, slot: int, command: Record) -> None:
    order = order_at(state, slot)
    price = order.price if command.price == NONE else command.price
    lots = (command.lots or order.lots) + command.more
    if not 0 < lots <= market_at(state, market).most_lots:
        reject(state, command, BAD_SIZE, lots)
    elif price == order.price and lots <= order.lots:
        cut(state, market, slot, order.lots - lots, REQUESTED)
    elif order.post_only and would_trade(state, market, order.side, price):
        reject(state, command, WOULD_TRADE, 0)
    else:
        unplace(state, market, order)
        order.price, order.lots = price, lots
        private(state, command.trader, AMENDED, command.id, 0, price, lots)
        enter(state, market, slot, GTC)


@inlined
def _log_terms(state: Record, command: Record, fault: int) -> None:
    """No event carries an order's other terms, and Python never sees a crowd's command."""
    if fault != SOUND or command.tif != GTC or command.post_only or command.expires != math.inf:
        terms = command.id, command.side, command.price, command.lots
        event = private(state, command.trader, TERMS, *terms)
        event.flag, event.command = command.tif, command.post_only
        event.left = np.float64(command.expires).view(np.int64)
