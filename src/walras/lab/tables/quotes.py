"""The rows of the `quotes` and `depth` tables, from `level` events."""

import math
from collections import defaultdict
from itertools import zip_longest

from walras.lab.tables.store import Row
from walras.protocol import Level
from walras.protocol.numbers import floats

_NOTHING: Row = None, None


class _Side:
    """Sizes by price. Bids are kept negated, so that on either side the best price is the least."""

    def __init__(self) -> None:
        self.sizes: dict[float, float] = {}
        self.best = math.inf


class Quotes:
    """Adds a row for each instant over which a market's best bid or offer, or its size, changed."""

    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows
        self._bids: dict[str, _Side] = defaultdict(_Side)
        self._asks: dict[str, _Side] = defaultdict(_Side)
        self._tops: dict[str, Row] = defaultdict(lambda: (None,) * 4)
        self._moved: dict[str, int] = {}
        self._now = 0.0

    def apply(self, level: Level) -> None:
        if self._moved and level.t != self._now:
            self.finish()
        if level.side == "buy":
            side, price = self._bids[level.market], -floats[level.price]
        else:
            side, price = self._asks[level.market], floats[level.price]
        if level.qty:
            side.sizes[price] = floats[level.qty]
        else:
            side.sizes.pop(price, None)
        if price <= side.best:
            side.best = price if level.qty else min(side.sizes, default=math.inf)
            self._now, self._moved[level.market] = level.t, level.seq

    def depth(self, t: float, levels: int) -> list[Row]:
        """The best levels of each market that has ever shown one. An empty book has one row."""
        rows: list[Row] = []
        for market in sorted(self._bids.keys() | self._asks.keys()):
            bids, asks = self._bids[market].sizes, self._asks[market].sizes
            best_bids = [(-price, bids[price]) for price in sorted(bids)[:levels]] or [_NOTHING]
            best_asks = [(price, asks[price]) for price in sorted(asks)[:levels]]
            pairs = enumerate(zip_longest(best_bids, best_asks, fillvalue=_NOTHING), 1)
            rows += [(t, market, level, *bid, *ask) for level, (bid, ask) in pairs]
        return rows

    def finish(self) -> None:
        """The instant is over."""
        for market, seq in self._moved.items():
            bids, asks = self._bids[market], self._asks[market]
            bid = (-bids.best, bids.sizes[bids.best]) if bids.sizes else (None, None)
            ask = (asks.best, asks.sizes[asks.best]) if asks.sizes else (None, None)
            if bid + ask != self._tops[market]:
                self._tops[market] = bid + ask
                self._rows.append((self._now, market, seq, *bid, *ask))
        self._moved.clear()
