"""The orders of a load test, encoded beforehand so that sending one costs next to nothing."""

from random import Random
from typing import Any, NamedTuple

from walras.protocol import Grid, Number, number, pack

LENGTH = 4_093  # A prime, so that every connection comes to send every line.
LEVELS = 10

Terms = dict[str, Any]


class Line(NamedTuple):
    """A turn's `kind` of command, and the heads of the three commands that it may come to.

    A cancel or an amendment needs an order to work on. Without one, it places `order`.
    """

    kind: str
    market: str
    order: bytes
    cancel: bytes
    amend: bytes


class Venue:
    """Makes up limit orders around a market's price. `market` is a row of `/v1/markets`."""

    def __init__(self, market: Terms, book: Terms) -> None:
        self.name: str = market["name"]
        self.instrument: str = market["instrument"]
        self._ticks, self._lot = Grid(number(market["tick"])), number(market["lot"])
        self._prices = {name: number(price) for name, price in book["prices"].items()}
        quotes = [number(side[0][0]) for side in (book["bids"], book["asks"]) if side]
        known = sum(quotes) / len(quotes) if quotes else self._prices.get(self.instrument, 100)
        self._middle = max(round(float(known) / float(self._ticks.step)), LEVELS + 1)

    def order(self, rng: Random, takes: bool) -> Terms:
        side, sign = rng.choice((("buy", 1), ("sell", -1)))
        ticks = self._middle + sign * (LEVELS if takes else -rng.randint(1, LEVELS))
        terms = {"type": "order", "side": side, "price": self._ticks.numbers[ticks]}
        return terms | self._size(rng) | ({"tif": "ioc"} if takes else {})

    def amendment(self, rng: Random) -> Terms:
        return {"type": "amend"} | self._size(rng)

    def _size(self, rng: Random) -> Terms:
        return {"qty": self._lot * rng.randint(1, 5)}


class FlowVenue(Venue):
    """Makes up flow orders for one asset or a pair. One that `takes` is done in a batch."""

    def order(self, rng: Random, takes: bool) -> Terms:
        assets = rng.sample(list(self._prices), min(rng.choice((1, 1, 1, 2)), len(self._prices)))
        sign = rng.choice((1, -1))
        weights = dict(zip(assets, (sign, -sign), strict=False))
        value = sum(float(self._prices[asset]) * weight for asset, weight in weights.items())
        width = max(sum(abs(float(self._prices[asset])) for asset in assets), 1) / 100
        low = value + width * (1 if takes else rng.uniform(-1, 0))
        prices = {"p_low": Number(f"{low:.4f}"), "p_high": Number(f"{low + width:.4f}")}
        sizes = {"rate": "1", "total": "1" if takes else "100"}
        return {"type": "flow_order", "weights": weights} | prices | sizes

    def amendment(self, rng: Random) -> Terms:
        return {"type": "flow_amend", "rate": str(rng.randint(1, 3))}


def write_script(venues: dict[Venue, float], mix: dict[str, float], seed: int) -> list[Line]:
    rng = Random(seed)
    places = rng.choices(list(venues), list(venues.values()), k=LENGTH)
    kinds = rng.choices(list(mix), list(mix.values()), k=LENGTH)
    lines = []
    for venue, kind in zip(places, kinds, strict=True):
        commands = (venue.order(rng, kind == "take"), {"type": "cancel"}, venue.amendment(rng))
        lines.append(Line(kind, venue.name, *(_head(venue.name, each) for each in commands)))
    return lines


def _head(market: str, terms: Terms) -> bytes:
    """A command in MessagePack, but for its last four bytes: those of its `id`."""
    return pack(terms | {"market": market, "id": 2**32 - 1})[:-4]
