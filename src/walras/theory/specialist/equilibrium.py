"""The equilibrium book: Propositions 3 and 14 with a specialist, 9 and 21 without."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

from walras.theory.checks import require
from walras.theory.specialist.execution import Execution, execute
from walras.theory.specialist.market import Market
from walras.theory.specialist.sizes import quadrature

MAX_LEVELS = 2000
# The book is listed up to the crowd's price for an order this rare.
RAREST_ORDER = 1e-9


@dataclass(frozen=True)
class Shares:
    """Each seller's share of the expected volume of market orders."""

    book: float
    specialist: float
    crowd: float


@dataclass(frozen=True)
class Equilibrium:
    """The book from level 1 up, as far as an order can reach.

    Attributes:
        pure: whether this is a pure limit order market, with no specialist.
        depths: S_j.
        thresholds: Ŝ_j. A larger order takes all of that level.
        break_evens: H_j or G_j. A level whose threshold is above this is empty.
    """

    market: Market
    pure: bool
    prices: tuple[float, ...]
    depths: tuple[float, ...]
    thresholds: tuple[float, ...]
    break_evens: tuple[float, ...]

    def execute(self, size: float) -> Execution:
        """Fill a market buy of this size."""
        return execute(self.market, size, self.depths, pure=self.pure)

    def shares(self) -> Shares:
        """Who supplies the market orders, on average."""
        volumes = np.zeros(3)
        for _, chances, fill in self._stretches():
            volumes += chances.sum() * np.array([fill.book, fill.specialist, fill.crowd])
        return Shares(*(volumes / volumes.sum()).tolist())

    def order_share(self) -> float:
        """The specialist's mean share of an order, in which a small order counts like a large."""
        return sum(
            float(chances @ (1 - fill.book / sizes))
            for sizes, chances, fill in self._stretches()
            if fill.specialist
        )

    def _stretches(self) -> Iterator[tuple[NDArray[np.float64], NDArray[np.float64], Execution]]:
        """Ranges of sizes, with their chances and the fill of their mean."""
        levels = range(1, len(self.depths) + 1)
        # Between these sizes, each seller's quantity is linear in the order's.
        kinks = {0.0, math.inf, *self.thresholds, *accumulate(self.depths)}
        kinks.update(map(self.market.crowd_cutoff, levels), map(self.market.loss_cutoff, levels))
        for start, stop in pairwise(sorted(kinks)):
            sizes, chances = quadrature(self.market.sizes, start, stop)
            if (volume := float(chances @ sizes)) > 0:
                yield sizes, chances, self.execute(volume / chances.sum())


def solve(market: Market, *, pure: bool = False) -> Equilibrium:
    """Build the book level by level, (43) and (44); with `pure`, (47) and (48).

    Orders that reveal nothing are the special cases (12) and (25).
    """
    levels = market.crowd_level(float(market.sizes.isf(RAREST_ORDER)))
    require(
        levels <= MAX_LEVELS,
        f"The book would span {levels} ticks, and the limit is {MAX_LEVELS}: "
        "raise tick, or lower crowd or impact.",
    )
    return build(market, levels, market.break_even, pure=pure)


def build(
    market: Market, levels: int, break_even_at: Callable[[int], float], *, pure: bool
) -> Equilibrium:
    """The first `levels` of the book, which those above do not affect."""
    rows, below = [], 0.0
    for level in range(1, levels + 1):
        floor = _threshold_floor(market, level, pure)
        if floor == math.inf:
            break
        break_even = break_even_at(level)
        depth = 0.0
        if break_even > floor:
            weight = 1.0 if pure else _depth_weight(market, level, break_even)
            depth = weight * (break_even - below)
        below += depth
        rows.append((market.price(level), depth, max(break_even, floor), break_even))
    return Equilibrium(market, pure, *zip(*rows, strict=True))


def _threshold_floor(market: Market, level: int, pure: bool) -> float:
    """(40): because of the crowd, smaller orders never reach this level."""
    if level == 1:
        return 0.0
    if pure:
        return market.crowd_cutoff(level - 1)
    return min(market.crowd_cutoff(level), market.loss_cutoff(level - 1))


def _depth_weight(market: Market, level: int, threshold: float) -> float:
    """γ_j (14), (42): below 1 where the specialist can undercut the level at a profit."""
    if threshold >= market.loss_cutoff(level - 1):
        return 1.0
    return market.tick / (market.premium(level) - market.revealed(threshold))
