"""A recording's tick: the one given, or the one that its file states or shows."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from walras.files.errors import InputError
from walras.files.feeds.records import MAX_PRICE, NANO
from walras.protocol import Grid, Number

ENOUGH_PRICES = 20
"""Fewer different prices may share a coarser step by chance, so the tick is then a cent at most."""

_CENT = 10**7


class Ticks:
    """Watches the prices of orders, in billionths."""

    def __init__(self, path: Path, given: Number | None) -> None:
        self.stated = 0
        self._given = 0 if given is None else Grid(NANO).steps(given) or 0
        if given is not None and not (self._given > 0 and given <= MAX_PRICE):
            raise InputError(path, f"A tick is above zero, with at most 9 decimals. Got {given}.")
        self._common = 0
        self._seen: set[int] = set()

    def see(
        self, prices: NDArray[np.int64], path: Path, lines: NDArray[np.int64] | None = None
    ) -> None:
        """Raises `InputError` at a price that is off the given tick."""
        self._common = math.gcd(self._common, int(np.gcd.reduce(prices)))
        if self._given and self._common % self._given:
            first = int(np.flatnonzero(prices % self._given)[0])
            price, tick = NANO * int(prices[first]), NANO * self._given
            cause = f"The price {price} is off the tick, {tick}. Use a finer one."
            raise InputError(path, cause, None if lines is None else int(lines[first]))
        if len(self._seen) < ENOUGH_PRICES:
            self._seen.update(np.unique(prices)[:ENOUGH_PRICES].tolist())

    def tick(self) -> int:
        if self._given:
            return self._given
        if self.stated:
            return math.gcd(self.stated, self._common)
        return self._common if len(self._seen) >= ENOUGH_PRICES else math.gcd(self._common, _CENT)
