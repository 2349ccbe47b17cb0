"""Counting answers and their latencies."""

import math
from collections import Counter

import numpy as np
from numpy.typing import ArrayLike

from walras.clients.load.report import Latency

_SHORTEST_MS, _LONGEST_MS = 1e-3, 1e8
_GROWTH = 1.005
_BUCKETS = math.ceil(math.log(_LONGEST_MS / _SHORTEST_MS, _GROWTH)) + 1
_SHARES = (0.5, 0.9, 0.99, 0.999, 1)


class Histogram:
    """Durations, to within 1%: each bucket ends `_GROWTH` times as far out as the one before."""

    def __init__(self) -> None:
        self._counts = np.zeros(_BUCKETS, np.int64)

    def record(self, seconds: ArrayLike) -> None:
        ms = np.clip(np.multiply(seconds, 1e3), _SHORTEST_MS, _LONGEST_MS)
        buckets = np.ceil(np.log(ms / _SHORTEST_MS) / math.log(_GROWTH)).astype(np.int64)
        self._counts += np.bincount(buckets, minlength=_BUCKETS)

    def include(self, other: "Histogram") -> None:
        self._counts += other._counts

    def summary(self) -> Latency | None:
        within = self._counts.cumsum()
        if not within[-1]:
            return None
        buckets = within.searchsorted(np.multiply(_SHARES, within[-1]))
        return Latency(*(_SHORTEST_MS * _GROWTH**buckets).round(3).tolist())


class Tally:
    """What all the connections of a run add to."""

    def __init__(self) -> None:
        self.waiting = 0
        """Orders that were sent and have no answer yet."""
        self.latencies: list[float] = []
        """Of the markets' answers since the last sample."""
        self.rejections: Counter[str] = Counter()
        self.refused = 0
        self.repeats = 0
        self.fills = 0
        self.resent = 0
        self.reconnections = 0
        self.broken: list[str] = []
        """Why connections ended for good."""
