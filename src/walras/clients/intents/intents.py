"""What a trader can want, in words that belong to no design."""

from dataclasses import dataclass
from typing import NamedTuple

from walras.protocol import SIGN, OrderId, Side


class Working(NamedTuple):
    """The order that stands for a need. `terms` are None once it has been told to cancel."""

    market: str
    id: OrderId
    terms: object


class Tactics(NamedTuple):
    """How a need is worked. `Investor` has each as a parameter, and says what it means."""

    opening: float = 0.0
    closing: float = 1.0
    bargain: float = 0.5
    wait: float = 0.5
    pace: float = 2.0
    taper: float = 1.0


USUAL = Tactics()


@dataclass
class Need:
    """Buy or sell `qty` by `deadline`, at no worse than `limit`.

    Each unit is worth `premium` more to the trader than to the market, or less if it sells.
    `urgency` climbs from 0 to 1 as the deadline nears.
    """

    side: Side
    qty: float
    premium: float
    limit: float
    start: float
    deadline: float
    urgency: float = 0.0
    filled: float = 0.0
    waited: float = 0.0
    """The sum, over the units filled, of the seconds that each took."""
    working: Working | None = None
    tactics: Tactics = USUAL

    @property
    def left(self) -> float:
        return round(self.qty - self.filled, 9)

    @property
    def concession(self) -> float:
        """The share of the premium that it gives up at its present urgency."""
        opening, closing = self.tactics.opening, self.tactics.closing
        return opening + (closing - opening) * self.urgency

    def price(self, value: float, share: float) -> float:
        """The price that gives up a share of the premium, but never passes the limit."""
        sign = SIGN[self.side]
        return sign * min(sign * self.limit, sign * value + share * self.premium)


class Ladder(NamedTuple):
    """One side's quotes: `size` at each of `levels` prices, `step` apart, from `best` outward."""

    side: Side
    best: float
    step: float
    levels: int
    size: float
