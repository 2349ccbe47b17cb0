"""A run's paths through time, thinned to a fixed number of points however long it was."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from walras.lab.tables import Tables
from walras.lab.tables.summary import split

POINTS = 720
POINTS_A_BAR = 6

Path = NDArray[np.float64]


class Timeline:
    """Each path holds the last figure of each slice of time, and `volumes` the sum."""

    def __init__(self, tables: Tables, start: float, end: float) -> None:
        self._start, self._slice = start, max(end - start, 1e-6) / POINTS
        self.times = start + self._slice * np.arange(1, POINTS + 1)
        self.bar_times = self.times[POINTS_A_BAR // 2 - 1 :: POINTS_A_BAR]
        self.prices = self._last(tables, "trades", ("market", "instrument"), "price")
        self.bids = self._last(tables, "quotes", ("market",), "bid")
        self.asks = self._last(tables, "quotes", ("market",), "ask")
        self.values = self._last(tables, "values", ("instrument",), "value")
        bars = len(self.bar_times)
        self.volumes: dict[tuple[str, ...], Path] = defaultdict(lambda: np.zeros(bars))
        for key, piece in split(tables, "trades", ("market", "instrument"), "t", "qty"):
            slots = self._slots(piece["t"]) // POINTS_A_BAR
            self.volumes[key] += np.bincount(slots, piece["qty"], bars)

    def _slots(self, times: Path) -> NDArray[Any]:
        return ((times - self._start) / self._slice).astype(np.intp).clip(0, POINTS - 1)

    def _last(
        self, tables: Tables, name: str, keys: tuple[str, ...], column: str
    ) -> dict[tuple[str, ...], Path]:
        paths: dict[tuple[str, ...], Path] = defaultdict(lambda: np.full(POINTS, np.nan))
        for key, piece in split(tables, name, keys, "t", column):
            latest = np.searchsorted(self._slots(piece["t"]), np.arange(POINTS), "right") - 1
            paths[key] = np.where(latest >= 0, piece[column][latest], paths[key])
        return dict(paths)
