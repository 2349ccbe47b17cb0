"""What the stock bots share."""

from walras.clients.seat.bot import Bot
from walras.clients.seat.bounds import NonNegative, Positive, Rate, Share
from walras.clients.seat.terms import flow_order, on_grid
from walras.protocol import Number, Numeric, Order, Side
from walras.protocol.designs.flow import FlowSettings
from walras.protocol.numbers import floats

__all__ = ["NonNegative", "PacedBot", "Positive", "Share"]  # Users import the bounds here too.


class PacedBot(Bot):
    """Acts at random moments, `rate` times a second, unless its market is halted.

    `price` is its guess where neither the market nor the scenario offers one. Its orders never
    take its position past `max_position` by more than their own size.
    """

    rate: Rate = 1.0
    size: Positive = 10.0
    price: float = 100.0
    max_position: Positive = 1000.0

    def on_start(self) -> None:
        self.market = self.book().market
        self.every(1 / self.rate, self._wake, poisson=True)

    def act(self) -> None:
        """Take one turn."""

    def market_price(self) -> float:
        """The midpoint, or the last price, or the fundamental value, or `price`."""
        book = self.book()
        bid, ask = book.best_bid, book.best_ask
        if bid is not None and ask is not None:
            return (floats[bid] + floats[ask]) / 2
        known = book.last or self.value()
        return self.price if known is None else float(known)

    def fair_value(self) -> float:
        """The fundamental value if there is one, and otherwise the market's price."""
        value = self.value()
        return self.market_price() if value is None else value

    def has_room(self, side: Side) -> bool:
        position = float(self.position())
        return (position if side == "buy" else -position) < self.max_position

    def draw_size(self) -> float:
        """At least one lot, and `size` on average."""
        lot = floats[self.book().settings.lot]
        return lot + self.rng.random() * max(2 * self.size - lot, 0)

    def limit(self, side: Side, qty: float, price: Numeric, expires: float | None = None) -> None:
        """Send a limit order. A flow market gets its like: a demand curve one tick wide."""
        seat = self._seat
        settings = seat.books[self.market].settings
        size = on_grid(qty, settings.lot, "down")
        if type(settings) is FlowSettings:
            terms = side, float(price), float(settings.tick), size, size, expires
            seat.send(flow_order(settings, seat.new_id(), *terms))
        else:
            limit = on_grid(price, settings.tick, "down" if side == "buy" else "up")
            seat.send(Order(self.market, seat.new_id(), side, size, limit, "gtc", expires))

    def requote(self, wanted: list[tuple[Side, Number]]) -> None:
        """A quote that is still right keeps its place. The others go before new ones come."""
        missing = dict.fromkeys(wanted)
        for order in self.open_orders():
            if order.side and order.price is not None and (order.side, order.price) in missing:
                del missing[order.side, order.price]
            else:
                self.cancel(self.market, order.id)
        for side, price in missing:
            self.limit(side, self.size, price)

    def _wake(self) -> None:
        if not self.book().halted:
            self.act()
