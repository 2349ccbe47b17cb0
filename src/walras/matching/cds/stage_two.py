"""Stage two: from requests and limit orders to one price and the fills.

Both rule sets clear alike. ISDA's auction is the case with limit orders on one side only.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from walras.matching.allocation import allocate
from walras.matching.cds.submissions import Entry
from walras.protocol import Side


class Bounds(NamedTuple):
    """The ticks between which the final price must lie."""

    floor: int = 0
    ceiling: int | None = None

    def clamp(self, price: int) -> int:
        return max(self.floor, price if self.ceiling is None else min(price, self.ceiling))

    def reprice(self, side: Side, price: int) -> int:
        """A bid above the ceiling is a bid at it, and likewise an offer below the floor."""
        return min(price, self.clamp(price)) if side == "buy" else max(price, self.floor)

    def can_trade(self, entry: Entry) -> bool:
        if entry.price is None:
            return True
        if entry.side == "buy":
            return entry.price >= self.floor
        return self.ceiling is None or entry.price <= self.ceiling


class Clearing(NamedTuple):
    """`price` is None if nothing indicates one. `unfilled` lots of requests found no match."""

    price: int | None
    volume: int
    unfilled: int
    fills: dict[Entry, int]


class _Queue:
    """One side's entries by price: the requests, then the limit orders from the best."""

    def __init__(self, entries: Sequence[Entry], side: Side) -> None:
        self.levels: dict[int | None, list[Entry]] = defaultdict(list)
        for entry in entries:
            if entry.side == side:
                self.levels[entry.price].append(entry)
        limits = (price for price in self.levels if price is not None)
        self.prices = sorted(limits, reverse=side == "buy")
        self.requested = self.lots_at(None)
        self.reach = list(accumulate(map(self.lots_at, self.prices), initial=self.requested))
        """The lots of the requests, and then the running total through each price."""

    def lots_at(self, price: int | None) -> int:
        return sum(entry.lots for entry in self.levels[price])

    def fill(self, volume: int) -> dict[Entry, int]:
        fills: dict[Entry, int] = {}
        for price in (None, *self.prices):
            level = self.levels[price]
            shares = allocate(volume, [entry.lots for entry in level], "pro_rata")
            fills |= {entry: lots for entry, lots in zip(level, shares, strict=True) if lots}
            volume -= sum(shares)
        return fills

    def last_matched(self, volume: int) -> int | None:
        matched = [price for n, price in enumerate(self.prices) if self.reach[n] < volume]
        return matched[-1] if matched else None

    def best_left(self, volume: int) -> int | None:
        left = (price for n, price in enumerate(self.prices, 1) if self.reach[n] > volume)
        return next(left, None)


def schedule(entries: Sequence[Entry], side: Side) -> list[tuple[int, int]]:
    """A side's limit orders as (price, cumulative lots), from the best."""
    queue = _Queue(entries, side)
    return [(price, queue.reach[n] - queue.requested) for n, price in enumerate(queue.prices, 1)]


def clear(entries: Sequence[Entry], bounds: Bounds, midpoint: int | None, par: int) -> Clearing:
    """Match entries, given in order of receipt: best first, and pro rata at the margin."""
    entries = [entry for entry in entries if bounds.can_trade(entry)]
    bids, offers = _Queue(entries, "buy"), _Queue(entries, "sell")
    volume = _volume(bids, offers)
    price: int | None
    if offers.requested > volume:
        price = 0
    elif bids.requested > volume:
        price = max([par, *offers.prices])
    else:
        price = _clearing_price(bids, offers, volume, midpoint)
    unfilled = max(bids.requested - volume, offers.requested - volume, 0)
    fills = bids.fill(volume) | offers.fill(volume)
    return Clearing(None if price is None else bounds.clamp(price), volume, unfilled, fills)


def _volume(bids: _Queue, offers: _Queue) -> int:
    """Walk down both queues for as long as they cross. Level 0, the requests, crosses anything."""
    bid = offer = volume = 0
    while bid < len(bids.reach) and offer < len(offers.reach):
        if bid and offer and bids.prices[bid - 1] < offers.prices[offer - 1]:
            break
        volume = min(bids.reach[bid], offers.reach[offer])
        if bids.reach[bid] == volume:
            bid += 1
        if offers.reach[offer] == volume:
            offer += 1
    return volume


def _clearing_price(bids: _Queue, offers: _Queue, volume: int, midpoint: int | None) -> int | None:
    """Every price from `low` to `high` clears the market. The last orders matched pick one."""
    last_bid, last_offer = bids.last_matched(volume), offers.last_matched(volume)
    low = max(_known(last_offer, bids.best_left(volume)), default=None)
    high = min(_known(last_bid, offers.best_left(volume)), default=None)
    if last_bid is None and last_offer is None and midpoint is not None:
        return Bounds(low or 0, high).clamp(midpoint)
    if low is None or (last_bid is not None and last_offer is None):
        return high
    if high is None or (last_offer is not None and last_bid is None):
        return low
    return (low + high + 1) // 2


def _known(*prices: int | None) -> list[int]:
    return [price for price in prices if price is not None]
