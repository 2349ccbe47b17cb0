"""The market maker of Avellaneda and Stoikov (2008)."""

import math

from walras.clients.bots.base import PacedBot
from walras.clients.population.kinds import stock
from walras.clients.seat.bounds import NonNegative, Positive
from walras.clients.seat.terms import on_grid
from walras.protocol import ZERO, Number, Side


@stock("avellaneda_stoikov")
class AvellanedaStoikov(PacedBot):
    """Quotes around a price that leans against its inventory, as Avellaneda and Stoikov derive.

    That price is s - q g v^2 T, and the spread g v^2 T + (2 / g) ln(1 + g / k). Here s is the
    midpoint of the others' quotes, q its position in units of `size`, g `risk_aversion`, v
    `volatility` a root second, k `decay`, and T what is left of `horizon`, which then starts again.

    If they are not given, v is measured, and k is one over the others' mean half spread, both over
    about the last `memory` seconds. It never prices a quote so as to take.
    """

    size: Positive = 100.0
    risk_aversion: Positive = 0.1
    horizon: Positive = 600.0
    volatility: NonNegative | None = None
    decay: Positive | None = None
    memory: Positive = 300.0

    def on_start(self) -> None:
        super().on_start()
        self._began = self.now
        self._looked: tuple[float, float] | None = None
        self._seconds = self._squares = self._spreads = 0.0

    def on_stop(self) -> None:
        self.cancel_all()

    def act(self) -> None:
        bid, ask = self._others_best("buy"), self._others_best("sell")
        if bid is None or ask is None:
            self._looked = None
            self.requote([])
            return
        tick, mid = self.book().settings.tick, float(bid + ask) / 2
        variance, spread = self._measure(mid, max(float(ask - bid), float(tick)))
        variance = variance if self.volatility is None else self.volatility**2
        aversion, decay = self.risk_aversion, self.decay or 2 / spread
        risk = aversion * variance * (self.horizon - (self.now - self._began) % self.horizon)
        centre = mid - risk * float(self.position()) / self.size
        half = risk / 2 + math.log1p(aversion / decay) / aversion
        quotes: list[tuple[Side, Number]] = [
            ("buy", min(on_grid(centre - half, tick, "down"), ask - tick)),
            ("sell", max(on_grid(centre + half, tick, "up"), bid + tick)),
        ]
        self.requote(
            [each for each in quotes if self.has_room(each[0]) and (each[1] > 0 or bid <= 0)]
        )

    def _others_best(self, side: Side) -> Number | None:
        """A maker that counted its own quotes would chase itself."""
        book, own = self.book(), [order for order in self.open_orders() if order.side == side]
        for price, size in (book.bids if side == "buy" else book.asks)(len(own) + 1):
            if size > sum((order.qty or ZERO for order in own if order.price == price), ZERO):
                return price
        return None

    def _measure(self, mid: float, spread: float) -> tuple[float, float]:
        """The midpoint's variance a second and the mean spread, in which the past fades."""
        if self._looked:
            then, before = self._looked
            gap = self.now - then
            kept = math.exp(-gap / self.memory)
            self._seconds = kept * self._seconds + gap
            self._squares = kept * self._squares + (mid - before) ** 2
            self._spreads = kept * self._spreads + gap * spread
        self._looked = self.now, mid
        if not self._seconds:
            return 0.0, spread
        return self._squares / self._seconds, self._spreads / self._seconds
