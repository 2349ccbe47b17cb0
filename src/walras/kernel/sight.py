"""What a member of a crowd can see in its step: the market as it is now, in ticks and lots."""

import math

import numpy as np

from walras.kernel.compiled import inlined, inner
from walras.kernel.ladder import bounds
from walras.kernel.layout import END, NONE, Record
from walras.kernel.memory import market_at, order_at, rung_at, trader_at
from walras.kernel.orders import find


@inner
def now(market: Record) -> float:
    return float(market.now)


@inner
def level(market: Record, side: int, depth: int) -> tuple[int, int]:
    """The price and size that are `depth` levels behind a side's best, or `NONE` and 0."""
    low, end = bounds(market, trader_at(market, market.actor).market, side)
    if not 0 <= depth < end - low:
        return NONE, 0
    rung = rung_at(market, end - 1 - depth)
    return side * rung.rank, rung.lots


@inner
def best(market: Record, side: int) -> int:
    """The best bid or offer, or `NONE`."""
    return level(market, side, 0)[0]


@inner
def displayed(market: Record, side: int) -> int:
    """All the lots that a side shows."""
    low, end = bounds(market, trader_at(market, market.actor).market, side)
    lots = 0
    for row in range(low, end):
        lots += rung_at(market, row).lots
    return lots


@inner
def last(market: Record) -> int:
    """The last trade's price, rounded down, or `NONE`."""
    return int(book_of(market).last)


@inner
def volume(market: Record) -> int:
    """The lots traded so far."""
    return int(book_of(market).volume)


@inner
def value(market: Record) -> float:
    """The true value, or NaN if the scenario gives none."""
    return float(book_of(market).value)


@inner
def halted(market: Record) -> bool:
    return bool(book_of(market).halted)


@inner
def position(market: Record) -> int:
    """The lots that the member has bought, less those that it has sold."""
    return int(trader_at(market, market.actor).position)


@inner
def cash(market: Record) -> float:
    """What its trades have brought in after fees, in ticks times lots."""
    return float(trader_at(market, market.actor).cash)


@inner
def open_lots(market: Record, id: int) -> int:
    """What is open of one of its orders: nothing before it has arrived."""
    slot = find(market, market.actor, id)
    return 0 if slot == END else int(order_at(market, slot).lots)


@inner
def open_orders(market: Record) -> int:
    """How many it has."""
    return int(trader_at(market, market.actor).open)


@inner
def uniform(market: Record) -> float:
    """A draw from [0, 1). Each member has a stream of its own (SplitMix64), set by the seed."""
    trader = trader_at(market, market.actor)
    bits = np.uint64(trader.random) + np.uint64(0x9E3779B97F4A7C15)
    trader.random = np.int64(bits)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@inner
def exponential(market: Record, mean: float) -> float:
    return -mean * math.log(1 - uniform(market))


@inner
def normal(market: Record) -> float:
    """A standard normal draw."""
    return math.sqrt(exponential(market, 2.0)) * math.cos(2 * math.pi * uniform(market))


@inlined
def book_of(market: Record) -> Record:
    return market_at(market, trader_at(market, market.actor).market)
