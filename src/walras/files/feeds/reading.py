"""The first pass through a recording, which puts its messages aside and surveys them."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from walras.files.errors import InputError
from walras.files.feeds.columns import MESSAGE, message_chunks
from walras.files.feeds.detect import encoding
from walras.files.feeds.levels import VenueLevels
from walras.files.feeds.messages import ADD, DEFINITION, HIDDEN, MODIFY, Message
from walras.files.feeds.moments import Moment, clock, seconds
from walras.files.feeds.spill import Spill
from walras.files.feeds.survey import Survey
from walras.files.feeds.ticks import Ticks
from walras.files.text import Progress
from walras.protocol import Number

_LOBSTER_NAME = re.compile(r"([A-Za-z.]+)_\d{4}-\d\d-\d\d_\d+_\d+_message_(\d+)")
_DEEP_LEVELS = 10
_MANY_ORDERS, _MANY_SHARE = 50, 0.02


class Reading:
    """Each pass takes `progress` through half of the file's bytes."""

    def __init__(
        self, path: Path, symbol: str | None, tick: Number | None, progress: Progress | None
    ) -> None:
        self.path, self._picked, self._progress = path, symbol, progress or (lambda done: None)
        self.messages, self.survey, self.ticks = Spill(MESSAGE), Survey(), Ticks(path, tick)
        self._bytes, self._first, self._last = 0, math.inf, -math.inf
        self._hidden_sides = np.zeros(3, np.int64)  # To sell, unknown, to buy.
        for chunk in message_chunks(path, symbol, self._read_to):
            self.messages.append(chunk)
            self.survey.take(chunk)
            orders = chunk[np.isin(chunk["action"], (ADD, MODIFY))]
            self.ticks.see(orders["price"], path, orders["line"])
            stated = chunk["price"][chunk["action"] == DEFINITION].tolist()
            self.ticks.stated = math.gcd(self.ticks.stated, *stated)
            self._hidden_sides += np.bincount(chunk["side"][chunk["action"] == HIDDEN] + 1, None, 3)
            self._first = min(self._first, float(chunk["time"][0]))
            self._last = max(self._last, float(chunk["time"].max()))
        self.inferred = self.survey.inferred()
        terms = np.array([(each.price, each.line) for _, each in self.inferred], np.int64)
        prices, lines = terms.reshape(-1, 2).T
        self.ticks.see(prices, path, lines)
        named = _LOBSTER_NAME.match(path.name)
        self.symbol = named[1] if named else symbol
        if named and symbol and symbol.casefold() != named[1].casefold():
            raise InputError(path, f"By its name it holds {named[1]}, and not {symbol}.")
        self._depth = int(named[2]) if named else _DEEP_LEVELS

    @property
    def lacks_many(self) -> bool:
        """Whether many of the orders that the file names were never added."""
        return self.survey.unseen >= max(_MANY_ORDERS, _MANY_SHARE * self.survey.adds)

    @property
    def is_shallow(self) -> bool:
        """Whether it has only the events near the best prices."""
        return not self.survey.is_sequenced and (self._depth < _DEEP_LEVELS or self.lacks_many)

    def levels(self, path: Path) -> VenueLevels:
        if encoding(self.path) == "itch":
            raise InputError(path, "No book file goes with ITCH, which has every order itself.")
        return VenueLevels(path, self._picked, self.ticks)

    def window(self, start: Moment | None, end: Moment | None) -> tuple[float, float]:
        """In seconds. Either is infinite if it leaves nothing out."""
        span = self._first, self._last
        opens = -math.inf if start is None else seconds(self.path, start, *span)
        closes = math.inf if end is None else seconds(self.path, end, *span)
        if opens > self._last or closes <= max(opens, self._first):
            runs = f"It runs from {clock(self._first)} to {clock(self._last)}"
            raise InputError(self.path, f"{runs}, so nothing lies between that start and end.")
        return opens if opens > self._first else -math.inf, closes

    def again(self) -> Iterator[Message]:
        # Since 2014 NASDAQ has given every hidden order the same side, which then says nothing.
        fewer, more = sorted(self._hidden_sides[::2])
        done, is_one_sided = 0, not fewer and more >= _MANY_ORDERS
        for chunk in self.messages.chunks():
            if is_one_sided:
                chunk["side"][chunk["action"] == HIDDEN] = 0
            yield from chunk.tolist()
            done += len(chunk)
            self._progress(int(self._bytes * (1 + done / self.messages.length) / 2))

    def _read_to(self, position: int) -> None:
        self._bytes = max(self._bytes, position)
        self._progress(self._bytes // 2)
