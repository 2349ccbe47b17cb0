"""What learners know when they decide: one row each, in ticks and lots."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool]
Rows = NDArray[np.void]

DEPTH = 10

ACCOUNT = np.dtype([(name, "f8") for name in ("position", "cash", "mark")])
"""A learner in the ledger. With no price to value a position at, `mark` is NaN."""


LOOK = np.dtype(
    [("prices", "f8", (2, DEPTH)), ("sizes", "f8", (2, DEPTH))]
    + [(name, "f8", ()) for name in ("last", "volume", "flow", "position", "cash")],
    align=True,
)
"""The ladders have the bids first."""


def seen_dtype(slots: int) -> np.dtype[np.void]:
    """What a market fills in."""
    return np.dtype([*LOOK.descr, ("working", "f8", (slots,))], align=True)


@dataclass(frozen=True, slots=True)
class Sight:
    """All of it is as old as the learner's latency. A price that there is none of is NaN."""

    step: NDArray[np.int64]
    """How many actions it has taken in this episode."""
    bid_prices: Floats
    """The ten best displayed levels, without its own orders. A missing level has size zero."""
    bid_sizes: Floats
    ask_prices: Floats
    ask_sizes: Floats
    bid: Floats
    """The best bid, or if none is displayed the tick below `mid`."""
    ask: Floats
    mid: Floats
    """Without a bid and an offer it is the last price, or the one side, or what it was before."""
    move: Floats
    """The change in `mid` over the last step."""
    arrival: Floats
    """The episode's first `mid`."""
    last: Floats
    volume: Floats
    """What all traded over the last step."""
    flow: Floats
    """Of that, what aggressors bought less what they sold."""
    position: Floats
    cash: Floats
    """After fees, in ticks times lots."""
    working: Floats
    """What is open of each of its orders. A sale is negative."""
    worth: float
    """Of a tick on a lot, in money."""

    @classmethod
    def of(cls, seen: Rows, before: Self | None, fresh: Flags, worth: float) -> Self:
        """The `fresh` rows begin an episode. It keeps no reference to `seen`."""
        seen = seen.view(np.uint8).copy().view(seen.dtype)
        prices, sizes, last = seen["prices"], seen["sizes"], seen["last"]
        bid, ask = prices[:, 0, 0], prices[:, 1, 0]
        step, previous, arrival = np.zeros(len(seen), np.int64), np.nan * last, np.nan * last
        if before is not None:
            step, previous, arrival = before.step + 1, before.mid.copy(), before.arrival.copy()
            step[fresh], previous[fresh], arrival[fresh] = 0, np.nan, np.nan
        seen["volume"][fresh] = seen["flow"][fresh] = 0
        mid = (bid + ask) / 2
        if np.isnan(mid).any():
            for other in (last, bid, ask, previous):
                mid = otherwise(mid, other)
            bid = otherwise(bid, np.ceil(np.fmin(mid, ask)) - 1)
            ask = otherwise(ask, np.floor(np.fmax(mid, bid)) + 1)
        return cls(
            step=step,
            bid_prices=prices[:, 0],
            bid_sizes=sizes[:, 0],
            ask_prices=prices[:, 1],
            ask_sizes=sizes[:, 1],
            bid=bid,
            ask=ask,
            mid=mid,
            move=otherwise(mid - previous, 0.0),
            arrival=otherwise(arrival, mid),
            worth=worth,
            **{name: seen[name] for name in _AS_SEEN},
        )

    def settled(self, rows: NDArray[np.intp], accounts: Rows) -> Self:
        """With the ledger's position and cash in some rows, and its price as their `mid`."""
        position, cash, mid = self.position.copy(), self.cash.copy(), self.mid.copy()
        position[rows], cash[rows] = accounts["position"], accounts["cash"]
        mid[rows] = otherwise(accounts["mark"], mid[rows])
        return replace(self, position=position, cash=cash, mid=mid)

    @property
    def profit(self) -> Floats:
        """In ticks times lots, with the position valued at `mid`."""
        return self.cash + otherwise(self.position * self.mid, 0.0)


_AS_SEEN = ("last", "volume", "flow", "position", "cash", "working")


def otherwise(values: Floats, other: Floats | float) -> Floats:
    """`values`, with `other` in the place of each NaN."""
    return np.where(np.isnan(values), other, values)
