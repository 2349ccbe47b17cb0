"""Counting answers and their latencies."""

from collections import Counter

import numpy as np
from hdrh.histogram import HdrHistogram
from numpy.typing import ArrayLike

from walras.clients.load.report import Latency

_LONGEST_MICROSECONDS = 10**11
_KEPT_BITS = 9
_PERCENTILES = (50, 90, 99, 99.9, 100)


class Histogram:
    """Durations, to within 1%."""

    def __init__(self) -> None:
        self._histogram = HdrHistogram(1, _LONGEST_MICROSECONDS, 2)

    def record(self, seconds: ArrayLike) -> None:
        """Values that share a bucket go in together: one call each would cost more than a send."""
        fractions, exponents = np.frexp(
            np.clip(np.multiply(seconds, 1e6), 1, _LONGEST_MICROSECONDS)
        )
        rounded = np.ldexp(np.floor(fractions * 2**_KEPT_BITS), exponents - _KEPT_BITS)
        values, counts = np.unique(rounded.astype(np.int64), return_counts=True)
        for value, count in zip(values.tolist(), counts.tolist(), strict=True):
            self._histogram.record_value(value, count)

    def include(self, other: "Histogram") -> None:
        self._histogram.add(other._histogram)

    def summary(self) -> Latency | None:
        if not self._histogram.get_total_count():
            return None
        values = self._histogram.get_percentile_to_value_dict(_PERCENTILES)
        return Latency(*(values[percentile] / 1000 for percentile in _PERCENTILES))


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
        self.broken: list[str] = []
        """Why connections ended."""
