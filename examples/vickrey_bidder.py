"""A bot for the auction in vickrey.py, where bidding one's value is the best strategy."""

from walras.clients import Bot


class Bidder(Bot):
    def on_start(self) -> None:
        self.bid()

    def on_fill(self, fill: object) -> None:
        self.bid()

    def bid(self) -> None:
        self.buy(self.market, 1, price=self.rng.uniform(90, 110))
