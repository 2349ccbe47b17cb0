"""What a member of a crowd can do in its step. A command arrives after the member's round trip.

A step sees the market at once, so both ways of its latency fall on what it sends. That is the same
as seeing the market late, from a clock that runs one latency behind.
"""

import math

from walras.kernel.compiled import inlined, inner
from walras.kernel.layout import (
    AMEND,
    ARRIVAL,
    BUY,
    CANCEL,
    CANCEL_ALL,
    END,
    FOK,
    GTC,
    IOC,
    MAX_COMMANDS_A_STEP,
    MAX_LOTS,
    NONE,
    ORDER,
    REDUCE,
    SELL,
    Record,
)
from walras.kernel.memory import command_at, trader_at
from walras.kernel.queue import MAX_MARKETS, later, push
from walras.kernel.sight import book_of

MAX_ID = 2**53


@inner
def order(
    market: Record,
    side: int,
    lots: int,
    price: int = NONE,
    tif: int = GTC,
    post_only: bool = False,
    expires: float = math.inf,
) -> int:
    """Send an order, and give its id. With no price it is a market order."""
    if side not in (BUY, SELL) or tif not in (GTC, IOC, FOK):
        raise ValueError("An order's side is BUY or SELL, and its tif GTC, IOC or FOK")
    if (tif != GTC and (post_only or expires != math.inf)) or (post_only and price == NONE):
        raise ValueError("Only an order that can wait can be post-only, or expire")
    if not (expires == math.inf or 0 <= expires <= 1e11):
        raise ValueError("An order expires at an instant from 0 to 1e11")
    trader = trader_at(market, market.actor)
    trader.last_id += 1
    command = send(market, ORDER, trader.last_id, checked_price(market, price))
    command.side, command.lots = side, checked_lots(market, lots)
    command.tif, command.post_only, command.expires = tif, post_only, expires
    return int(trader.last_id)


@inner
def amend(market: Record, id: int, price: int, lots: int) -> None:
    """Give an order a new price, unless that is `NONE`, and a new open size."""
    send(market, AMEND, id, checked_price(market, price)).lots = checked_lots(market, lots)


@inner
def reduce(market: Record, id: int, lots: int) -> None:
    send(market, REDUCE, id, NONE).lots = checked_lots(market, lots)


@inner
def cancel(market: Record, id: int) -> None:
    send(market, CANCEL, id, NONE)


@inner
def cancel_all(market: Record) -> None:
    send(market, CANCEL_ALL, 0, NONE)


@inner
def arrival(market: Record) -> float:
    """When what it sends now arrives. A step at that time sees what came of it."""
    return later(market.now, 2 * trader_at(market, market.actor).latency)


@inlined
def send(state: Record, kind: int, id: int, price: int) -> Record:
    """Put a command on its way, for the caller to fill in."""
    state.step_sent += 1
    if state.step_sent > MAX_COMMANDS_A_STEP:
        raise ValueError("A step sends at most 1024 commands. To send more, wake again at once")
    if not 0 <= id <= MAX_ID:
        raise ValueError("An order's id is from 0 to 2**53")
    slot = state.free_command
    command = command_at(state, slot)
    state.free_command = command.next
    state.pending += 1
    state.sent += 1
    command.kind, command.trader, command.id, command.price = kind, state.actor, id, price
    command.side = command.fraction = command.lots = command.more = command.post_only = 0
    command.against, command.tif, command.expires, command.next = NONE, GTC, math.inf, END
    if trader_at(state, state.actor).latency:
        push(state, arrival(state), MAX_MARKETS, ARRIVAL, slot)
    elif state.first_out == END:
        state.first_out = state.last_out = slot
    else:
        command_at(state, state.last_out).next = slot
        state.last_out = slot
    return command


@inlined
def checked_price(state: Record, price: int) -> int:
    book = book_of(state)
    if price != NONE and not (book.least_price <= price <= book.most_price and price == int(price)):
        raise ValueError(
            "A price is whole ticks, at most 1e12 in value, and above zero without negative_prices"
        )
    return int(price)


@inlined
def checked_lots(state: Record, lots: int) -> int:
    if not (0 < lots <= min(MAX_LOTS, book_of(state).most_lots) and lots == int(lots)):
        raise ValueError("A size is from 1 to 2**36 whole lots, and at most 1e12 in all")
    return int(lots)
