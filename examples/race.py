"""The traders of Budish, Cramton and Shim (2015), who are not told what spread to quote."""

from walras.clients import Bot, Strategist

PAUSE = 0.001


class Firm(Strategist):
    """Quotes one unit a side, `spread` apart, unless another quotes as well. Otherwise it snipes.

    After each jump the firms look at the book in a random order, so equals take turns.
    """

    spread: float = 0.9
    cents: int = 2
    """The step between the spreads that it considers."""

    def choices(self, market):
        return {"spread": [cents / 100 for cents in range(self.cents, 200, self.cents)]}

    def on_start(self):
        self.known = self.value()
        self.after(PAUSE * (1 + self.rng.random()), self.offer)

    def offer(self):
        shown = self.book().spread
        if shown is None or shown > self.spread + 0.005:
            self.cancel_all()
            self.quote("buy")
            self.quote("sell")

    def quote(self, side):
        half = self.spread / 2 if side == "sell" else -self.spread / 2
        self.order(self.market, side, 1, round(self.known + half, 2), post_only=True)

    def on_book(self, book):
        if book.spread is not None and book.spread < self.spread - 0.005 and self.open_orders():
            self.cancel_all()

    def on_fill(self, fill):
        if fill.maker and abs(float(fill.price) - self.known) < self.spread / 2 + 0.005:
            self.quote(fill.side)

    def on_value(self, instrument, value):
        if self.open_orders():
            self.cancel_all()
        else:
            side = "buy" if value > self.known else "sell"
            self.order(self.market, side, 1, value, tif="ioc")
        self.on_start()


class Customer(Bot):
    """Buys or sells one unit at once, `rate` times a second."""

    rate: float = 1.0

    def on_start(self):
        self.every(1 / self.rate, self.trade, poisson=True)

    def trade(self):
        self.order(self.market, self.rng.choice(("buy", "sell")), 1)
