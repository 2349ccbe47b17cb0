"""A starter bot. `scenario.toml` runs it, and so does, on a running exchange:

walras bots bot.py:Starter --market ACME
"""

from walras.clients import Bot
from walras.protocol import Fill


class Starter(Bot):
    """Joins the best bid and offer, and stops adding to a position that has grown large."""

    # Annotated attributes are parameters: a scenario or `--set size=5` can change them.
    size: int = 10
    max_position: int = 50

    def on_start(self) -> None:
        self.fills = 0
        self.every(1.0, self.quote)

    def quote(self) -> None:
        book = self.book()
        self.cancel_all(book.market)
        if book.best_bid and self.position() < self.max_position:
            self.buy(book.market, self.size, price=book.best_bid)
        if book.best_ask and self.position() > -self.max_position:
            self.sell(book.market, self.size, price=book.best_ask)

    def on_fill(self, fill: Fill) -> None:
        self.fills += 1

    def on_stop(self) -> None:
        print(f"{self.name}: {self.fills} fills, and a position of {self.position()}")
