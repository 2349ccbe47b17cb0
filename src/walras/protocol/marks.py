"""The one rule for the price at which a position is valued."""

import math
from collections.abc import Iterable, Mapping, Sequence

from msgspec import Struct

from walras.protocol.events import Fill, News, Trade
from walras.protocol.messages import SIGN, Event, PublicEvent, Settings
from walras.protocol.numbers import ZERO, Number, add_to
from walras.protocol.rounds import Voided

_OPENING = -math.inf


class SavedMarks(Struct, frozen=True):
    last: dict[str, tuple[float, Number]]
    news: dict[str, Number] = {}


class Marks:
    """One market's last price of each instrument, with its instant, and the sum of its news.

    A print sets a price only if something changed hands: not with no volume, and not if its
    fills leave everyone's position as it was. A recording's trades always do.
    """

    def __init__(self, settings: Settings, saved: SavedMarks | None = None) -> None:
        self.market = settings.name
        self._opening = {name: (_OPENING, price) for name, price in settings.opening_prices.items()}
        self.last = dict(self._opening)
        self.news: dict[str, Number] = {}
        self._instrument = settings.symbol
        self._fills: list[Fill] = []
        if saved:
            self.last |= saved.last
            self.news |= saved.news

    def apply(self, event: Event) -> None:
        """Take in the market's next event. Only fills and public events matter."""
        if isinstance(event, Fill):
            if self._fills and self._fills[0].t != event.t:
                self._fills.clear()
            self._fills.append(event)
        elif type(event) is News:
            add_to(self.news, {event.instrument: event.change})
        elif type(event) is Voided:
            standing = {name: last for name, last in self.last.items() if name not in event.last}
            standing |= {name: last for name, last in event.last.items() if last}
            self.last = self._opening | standing
        elif isinstance(event, PublicEvent) and (prints := event.prints(self._instrument)):
            if not is_wash(self._fills) or getattr(event, "recorded", False):
                self.last.update((name, (event.t, price)) for name, price, qty in prints if qty)
            self._fills.clear()

    def apply_trades(self, events: Sequence[Fill | Trade]) -> None:
        """`apply` for each, from the last trade between two accounts, which outdates the rest."""
        start = 0
        for end in range(len(events), 3, -1):
            match events[end - 4 : end]:
                case [Trade(), Fill() as maker, Fill() as taker, Trade() as trade] if (
                    trade.qty and maker.account != taker.account
                ):
                    start = end - 3
                    self._fills.clear()
                    break
        for event in events[start:]:
            self.apply(event)

    def save(self) -> SavedMarks:
        return SavedMarks(dict(self.last), dict(self.news))


def valuation(
    markets: Iterable[Marks], values: Mapping[str, float] | None = None
) -> dict[str, Number]:
    """The prices for `Balance.profit`: an instrument's entry in `values`, or else its last price.

    That is the latest in any market. Of two at one instant, the later market by name counts.
    """
    prints = sorted(
        (t, marks.market, name, price)
        for marks in markets
        for name, (t, price) in marks.last.items()
    )
    prices = {name: price for _, _, name, price in prints}
    return prices | {name: as_price(value) for name, value in (values or {}).items()}


def as_price(value: float) -> Number:
    """A true value, without the dust of floats."""
    return Number(f"{value:.9f}")


def news_of(markets: Iterable[Marks]) -> dict[str, Number]:
    """How far news has moved each value."""
    total: dict[str, Number] = {}
    for marks in markets:
        add_to(total, marks.news)
    return total


def is_wash(fills: list[Fill]) -> bool:
    """Whether the fills of one print are all trades with oneself."""
    if len(fills) == 2:
        return fills[0].account == fills[1].account
    bought: dict[str, Number] = {}
    for fill in fills:
        bought[fill.account] = bought.get(fill.account, ZERO) + SIGN[fill.side] * fill.qty
    return bool(fills) and not any(bought.values())
