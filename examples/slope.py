"""A trader in the double auctions of Duffie and Zhu (2017), who is not told how hard to trade."""

import math

import numpy as np

from walras.clients import Payoff, Strategist
from walras.clients.flow import linear_demand


class Holder(Strategist):
    """Starts with a random inventory z, which costs `gamma` z² a second until the asset pays.

    That happens at the rate `r`. In each auction it demands `slope` units for each unit by which
    the price lies below what one more is worth to it.
    """

    slope: float = 1.0
    r: float = 0.1
    gamma: float = 0.05

    def choices(self, market):
        return {"slope": np.geomspace(0.01, 1, 201).round(5)}

    def on_start(self):
        self.first = self.held = self.rng.gauss(0, 1)
        self.gained = self.saved = 0.0
        self.bid()

    def on_batch(self, batch):
        """Each auction counts by the chance that the asset has not paid before it."""
        reached = math.exp(-self.r * (batch.number - 1) * self.book().settings.interval)
        before, self.held = self.held, self.first + float(self.position())
        price = float(self.book().prices[self.market])
        self.gained += reached * (self.value() - price) * (self.held - before)
        self.saved += reached * self.gamma / self.r * (before**2 - self.held**2)
        self.bid()

    def bid(self):
        worth = self.value() - 2 * self.gamma / self.r * self.held
        self.cancel_all()
        for side in linear_demand(self.market, slope=self.slope, price=worth, most=100):
            self.send(side.order(self.market, self.new_id()))

    def payoff(self, takings):
        return Payoff(self.gained + self.saved)
