"""How a market buy is filled against any book: the specialist's problem (1), (28).

`depths[0]` is the quantity offered at level 1, and so on. The book need not be in equilibrium.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from walras.theory.checks import require
from walras.theory.specialist.market import TICK_TOLERANCE, Market


@dataclass(frozen=True)
class Execution:
    """Who sold how much. `price` (p*) is the last price, at which specialist or crowd sells.

    `premium` is A (23): the average price paid, less the value before the order.
    """

    price: float
    book: float
    specialist: float
    crowd: float
    premium: float


def clean_up_price(market: Market, size: float, depths: Sequence[float]) -> float | None:
    """The price of greatest profit, the lowest on a tie. None if no price makes a profit."""
    level = _best_level(market, size, _cumulative(market, size, depths))
    return None if level is None else market.price(level)


def execute(
    market: Market, size: float, depths: Sequence[float], *, pure: bool = False
) -> Execution:
    """Fill a buy. With `pure`, or when the specialist stands aside, the crowd takes the rest."""
    cumulative = _cumulative(market, size, depths)
    chosen = None if pure else _best_level(market, size, cumulative)
    level = chosen or min(int(np.searchsorted(cumulative, size)) + 1, len(cumulative))
    taken = np.minimum(cumulative[:level], size)
    rest = size - float(taken[-1])
    # Each share bought below the last level saves a tick for every level that it lies below.
    premium = market.premium(level) - market.tick * float(taken[:-1].sum()) / size
    specialist, crowd = (rest, 0.0) if chosen else (0.0, rest)
    return Execution(market.price(level), float(taken[-1]), specialist, crowd, premium)


def _cumulative(market: Market, size: float, depths: Sequence[float]) -> NDArray[np.float64]:
    """Q_j at each level up to the crowd's."""
    require(size > 0, f"size must be above 0, not {size}.")
    levels = market.crowd_level(size)
    require(levels <= 10**6, "The crowd's price for this size is over a million ticks away.")
    padded = np.zeros(levels)
    padded[: len(depths)] = depths[:levels]
    return np.cumsum(padded)


def _best_level(market: Market, size: float, cumulative: NDArray[np.float64]) -> int | None:
    left = np.maximum(size - cumulative[:-1], 0)
    margins = market.premium(1) + market.tick * np.arange(len(left)) - market.revealed(size)
    profits = np.where(margins > TICK_TOLERANCE * market.tick, left * margins, 0)
    return int(profits.argmax()) + 1 if profits.any() else None
