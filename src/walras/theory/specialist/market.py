"""The market's parameters, its price grid and the profit of a limit order (sections 1, 4)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from scipy.optimize import brentq

from walras.theory.checks import (
    LARGEST,
    require,
    require_between,
    require_finite,
    require_not_negative,
    require_positive,
)
from walras.theory.specialist.sizes import Sizes, exponential, quadrature

# A price within this share of a tick of the crowd's is equal to it: 3 × 0.1 reaches 0.3.
TICK_TOLERANCE = 1e-9
_FIGURE_4_SIZES = exponential(25.0)


@dataclass(frozen=True)
class PowerImpact:
    """v(B) − v(0) = `scale` × B ^ `exponent`: the curves that the `specialist` design offers."""

    scale: float
    exponent: float

    def __call__(self, size: float) -> float:
        return self.scale * math.pow(size, self.exponent)


def power(impact: float, impact_power: float) -> float | PowerImpact:
    """A market's `impact`, from the design's two settings. A straight line stays a slope."""
    require_not_negative(impact=impact)
    require_positive(impact_power=impact_power)
    require_between(0, 2, impact_power=impact_power)
    return PowerImpact(impact, impact_power) if impact and impact_power != 1 else impact


@dataclass(frozen=True)
class Market:
    """A market for one order. The defaults are those of Figure 4.

    Attributes:
        tick: Δ.
        cost: c, paid per share on submitting a limit order.
        buy_probability: α, the chance that the market order is a buy.
        crowd: r, the premium over the value at which the crowd sells without limit.
        sizes: F, the distribution of the order's size B.
        value: v(0).
        impact: what an order reveals, v(B) − v(0): a slope, or a continuous function of B
            that starts at 0 and never falls.
        first_tick: q, the distance in ticks from the value to the first price above it.

    Prices are numbered by level: level 1 is the first above the value.
    """

    tick: float = 0.125
    cost: float = 0.019
    buy_probability: float = 0.5
    crowd: float = 0.5
    sizes: Sizes = _FIGURE_4_SIZES
    value: float = 20.0
    impact: float | Callable[[float], float] = 0.0
    first_tick: float = 1.0

    def __post_init__(self) -> None:
        require_positive(tick=self.tick, cost=self.cost, crowd=self.crowd)
        require_positive(buy_probability=self.buy_probability, first_tick=self.first_tick)
        require_between(0, 1, buy_probability=self.buy_probability, first_tick=self.first_tick)
        require_finite(value=self.value)
        if not callable(self.impact):
            require_not_negative(impact=self.impact)
        require(self.revealed(0) == 0, "impact must be 0 for an order of size 0.")
        require(
            self.sizes.sf(0) == 1 and 0 < self.sizes.mean() <= LARGEST,
            "sizes must be a valid distribution on the positive numbers, with a finite mean.",
        )

    def premium(self, level: int) -> float:
        """p_j − v(0)."""
        return (level - 1 + self.first_tick) * self.tick

    def price(self, level: int) -> float:
        """p_j."""
        return self.value + self.premium(level)

    def revealed(self, size: float) -> float:
        """v(B) − v(0)."""
        return self.impact(size) if callable(self.impact) else self.impact * size

    def crowd_level(self, size: float) -> int:
        """The level of p_max(B): the lowest price at which the crowd sells to this order."""
        ticks = (self.revealed(size) + self.crowd) / self.tick
        return max(1, math.ceil(ticks + 1 - self.first_tick - TICK_TOLERANCE))

    def crowd_cutoff(self, level: int) -> float:
        """κ_j, or 0 if that is negative: the crowd sells at this level to orders up to it."""
        if level < self.crowd_level(0):
            return 0.0
        return self._size_revealing(max(0.0, self.premium(level) - self.crowd))

    def loss_cutoff(self, level: int) -> float:
        """β_j: selling at this level to a larger order loses money."""
        return self._size_revealing(self.premium(level)) if level > 0 else 0.0

    def _size_revealing(self, premium: float) -> float:
        """The largest size that reveals no more than `premium`: infinite if none reveals more."""
        if not callable(self.impact):
            return premium / self.impact if self.impact else math.inf
        low, high = 0.0, 1.0
        while self.impact(high) <= premium:
            low, high = high, 2 * high
            if high > LARGEST:
                return math.inf
        # Bisection, since a root finder may stop anywhere on a flat stretch.
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if self.impact(middle) <= premium else (low, middle)
        return low

    def marginal_profit(self, level: int, threshold: float) -> float:
        """e_sj (9), (31): the expected profit of a share that orders over `threshold` buy."""
        sizes, chances = quadrature(self.sizes, threshold)
        gains = [self.premium(level) - self.revealed(size) for size in sizes.tolist()]
        return self.buy_probability * float(chances @ gains) - self.cost

    def break_even(self, level: int) -> float:
        """H_j (11) or G_j (39): the threshold of zero marginal profit, or 0 if all lose."""
        chance = self.cost / self.buy_probability / self.premium(level)
        if chance >= 1:
            return 0.0
        uninformed = float(self.sizes.isf(chance))
        if self.revealed(LARGEST) == 0:
            return uninformed
        if self.marginal_profit(level, 0) <= 0:
            return 0.0
        # Information only lowers the profit, and the profit falls as far as β_j.
        top = min(uninformed, self.loss_cutoff(level))
        if self.marginal_profit(level, top) >= 0:
            return top
        return float(brentq(lambda size: self.marginal_profit(level, size), 0, top))
