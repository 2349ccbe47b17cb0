"""The value traders of Seppi (1997), who enter until a limit order breaks even.

The stock bots `specialist`, `active` and `provider` play the paper's other parts.
"""

from typing import Annotated

from msgspec import Meta

from walras.clients.equilibrium.seating import take_market
from walras.clients.seat.bot import Bot
from walras.clients.seat.bounds import NonNegative, Positive
from walras.clients.seat.terms import on_grid
from walras.protocol import ZERO, Book, Fill, Number, Side, Trade
from walras.protocol.designs.specialist import SpecialistSettings, SpecialistStatus

WARM_UP = 20
"""Steps start as small as if this many orders had been seen."""


class Entrant(Bot):
    """Finds the equilibrium book by free entry: it knows neither the formula nor the order sizes.

    It keeps one order at each of `levels` prices on one `side`, starting from `depths`. After
    each market order it deepens the levels whose last share made a profit, and thins the others.
    Steps are `pace` divided by the number of orders seen, so at 0 it only restores `depths`.

    A share costs `cost` to post, and `chance` is that of a market order coming to its side.
    """

    side: Side = "sell"
    levels: Annotated[int, Meta(ge=1, le=2000)] = 3
    depths: tuple[NonNegative, ...] = ()
    pace: NonNegative = 150.0
    cost: Positive = 0.019
    chance: Annotated[float, Meta(gt=0, le=1)] = 0.5

    def on_start(self) -> None:
        self._settings = take_market(self, SpecialistSettings)
        self._sign = 1 if self.side == "sell" else -1
        self._depths = [*self.depths, *[0.0] * self.levels][: self.levels]
        self._seen = 0
        self._volume = ZERO
        self._emptied: set[Number] = set()
        self._post()

    def on_trade(self, trade: Trade) -> None:
        if trade.side != self.side:
            self._volume += trade.qty

    def on_fill(self, fill: Fill) -> None:
        if not fill.left:
            self._emptied.add(fill.price)

    def on_book(self, book: Book) -> None:
        if self._volume:
            self._learn()
        if self._volume or self._status().value != self._value:
            self._volume, self._emptied = ZERO, set()
            self._post()

    def _learn(self) -> None:
        """One step of Robbins and Monro (1951) toward a marginal profit (31) of zero."""
        self._seen += 1
        step = self.pace / (self._seen + WARM_UP)
        revealed = float(self._settings.revealed(self._status().impact, self._volume))
        for level, price in enumerate(self._prices):
            premium = float(abs(price - self._value))
            profit = (premium - revealed) * (price in self._emptied) - self.cost / self.chance
            self._depths[level] = max(self._depths[level] + step * profit / premium, 0.0)

    def _post(self) -> None:
        tick, lot = self._settings.tick, self._settings.lot
        self._value = self._status().value
        inside = on_grid(self._value, tick, "down" if self.side == "sell" else "up")
        self._prices = [inside + tick * (self._sign * level) for level in range(1, self.levels + 1)]
        standing = {order.price: order for order in self.open_orders()}
        for price, depth in zip(self._prices, self._depths, strict=True):
            # One lot stays at an empty level, to find out whether entry would pay.
            qty = max(on_grid(depth, lot, "nearest"), lot if self.pace else ZERO)
            if not qty:
                continue
            if (order := standing.pop(price, None)) is None:
                self.order(self.market, self.side, qty, price)
            elif order.qty != qty:
                self.amend(self.market, order.id, qty=qty)
        for order in standing.values():
            self.cancel(self.market, order.id)

    def _status(self) -> SpecialistStatus | SpecialistSettings:
        return self.book().latest(SpecialistStatus) or self._settings
