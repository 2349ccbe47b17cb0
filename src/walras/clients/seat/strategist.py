"""A bot that says what it may choose and what it is after, so that a search can adapt it."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from walras.clients.seat.bot import Bot
from walras.protocol import Settings

Option = bool | int | float | str


class Takings(NamedTuple):
    """What a run measured of one account. Fees are deducted from `gain` and `profit`."""

    gain: float
    """On its fills, against the true value at each. With private values, against those."""
    profit: float
    """With its final position marked, as in the tables. It holds the luck of the value's path."""
    exposure: float
    """Its squared position, summed over the seconds of the run."""


class Payoff(NamedTuple):
    """Gains from trade, and the two costs that are taken from them."""

    gains: float
    delay: float = 0.0
    inventory: float = 0.0

    @property
    def total(self) -> float:
        return self.gains - self.delay - self.inventory


class Strategist(Bot):
    """Override `choices`, and `payoff` if it wants more than to gain on its fills."""

    def choices(self, market: Settings) -> Mapping[str, Iterable[Option]]:
        """The parameters that it may choose in a market, each with its values. Asked unseated."""
        return {}

    def wind_down(self) -> float:
        """A comparison's time is up. Gives the seconds that it needs to finish what it began."""
        return 0.0

    def payoff(self, takings: Takings) -> Payoff | float:
        """What the run was worth to it. Asked once the run has ended."""
        return takings.gain

    def potential(self) -> float:
        """The most that it could have added to all traders' payoffs, or NaN if that is unknown."""
        return 0.0 if type(self).payoff is Strategist.payoff else math.nan
