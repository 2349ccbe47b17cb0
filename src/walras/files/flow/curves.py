"""The Flow Trading Service's demand curves, and their straight pieces."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from msgspec import Struct

from walras.files.documents import Document


class Point(Struct, forbid_unknown_fields=True):
    rate: float
    price: float


class Flat(Struct, forbid_unknown_fields=True):
    price: float
    min_rate: float | None = None
    max_rate: float | None = None


class Piece(NamedTuple):
    """As the rate rises from `start` to `end`, the price falls from `high` to `low`."""

    start: float
    end: float
    high: float
    low: float

    def price(self, rate: float) -> float:
        if self.high == self.low:  # A flat piece may have no end.
            return self.high
        return self.high + (self.low - self.high) * (rate - self.start) / (self.end - self.start)

    def per(self, weight: float) -> "Piece":
        """The same piece, for a portfolio whose every unit counts `weight` towards it."""
        start, end = sorted((self.start / weight, self.end / weight))
        low, high = sorted((self.low * weight, self.high * weight))
        return Piece(start, end, high, low)


def read_curve(curve: Document) -> list[Piece]:
    """A list of points, or a flat price between two rates. A positive rate buys."""
    if isinstance(curve.data, list):
        points = curve.convert(list[Point])
    else:
        flat = curve.convert(Flat)
        least = -math.inf if flat.min_rate is None else flat.min_rate
        most = math.inf if flat.max_rate is None else flat.max_rate
        points = [Point(least, flat.price), Point(most, flat.price)]
    pieces = [Piece(a.rate, b.rate, a.price, b.price) for a, b in pairwise(points)]
    for index, piece in enumerate(pieces, 1):
        if piece.end < piece.start or piece.low > piece.high:
            raise curve.error("Along a curve, rates must not fall and prices must not rise.", index)
    if not points or not points[0].rate <= 0 <= points[-1].rate:
        raise curve.error("A curve must allow a rate of zero.")
    return [piece for piece in pieces if piece.start < piece.end]


def total(curves: Sequence[Sequence[Piece]]) -> Iterator[Piece]:
    """The sum of the curves' prices, over the rates that all allow. No piece crosses zero."""
    corners = {0.0, *(rate for curve in curves for piece in curve for rate in piece[:2])}
    for start, end in pairwise(sorted(corners)):
        parts = [p for curve in curves for p in curve if p.start <= start and end <= p.end]
        if len(parts) == len(curves):
            high, low = (sum(piece.price(rate) for piece in parts) for rate in (start, end))
            yield Piece(start, end, high, low)
