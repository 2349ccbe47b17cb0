"""Compile the kernel once, so that the workers do not each do so in the middle of a test."""

import logging

from walras.clients import Bot
from walras.gym import MarketEnv
from walras.kernel.adapter import Adapter
from walras.lab import backtest, simulate


class Buyer(Bot):
    def on_book(self, book):
        if book.best_ask and not self.position() and not self.open_orders():
            self.buy(book.market, 1)


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # It runs beside pytest, whose lines it would break.
    Adapter.at(0.0).warm_up()
    simulate("examples/dippers.toml", duration=30)
    backtest("sample", bots={"buyer": Buyer()})
    learner = MarketEnv("Execution", feed="sample", steps=1)
    learner.reset(seed=0)
    learner.step(0)
