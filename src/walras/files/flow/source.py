"""A book, and how to report its rates in the terms of the file that it came from."""

import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from walras.clearing import FlowBook


@dataclass(frozen=True)
class FlowSource:
    """`parts` is for a file whose entries are several orders each: their positions and signs."""

    book: FlowBook
    parts: Mapping[str, Sequence[tuple[int, int]]] | None = None

    def rates_by_id(self, rates: Sequence[float]) -> dict[str, float]:
        """What each of the file's entries trades, given what each order does."""
        if self.parts is None:
            return dict(zip(self.book.ids or map(str, range(len(rates))), rates, strict=True))
        return {
            name: sum((sign * rates[order] for order, sign in parts), 0.0)
            for name, parts in self.parts.items()
        }


def implied_prices(assets: Iterable[str], orders: Iterable[Mapping[str, Any]]) -> dict[str, float]:
    """Base prices for a file with none: the median limit of the orders for an asset alone, or 0."""
    limits: dict[str, list[float]] = {asset: [] for asset in assets}
    for order in orders:
        match list(order["weights"].items()):
            case [(asset, weight)] if weight and asset in limits:
                limits[asset].append((order["p_low"] + order["p_high"]) / 2 / weight)
    return {asset: statistics.median(found or [0.0]) for asset, found in limits.items()}
