"""The interior-point iteration of section 4.1, with the corrector of Mehrotra (1992).

Each order has a filled share and two multipliers. Eliminating them leaves a system in the prices
alone, which is factored once an iteration and solved twice. The `gap` is ν in equation (20).
"""

from typing import NamedTuple

from walras.clearing.demand import Market
from walras.clearing.kernels import (
    BARRIER,
    DEMAND,
    FILLED,
    FILLED_STEP,
    GAIN,
    LOWER,
    LOWER_STEP,
    PRICE_STEP,
    RATE,
    SLOPE,
    SPREAD,
    TINY,
    UNFILLED,
    UPPER,
    UPPER_STEP,
    Array,
    Solve,
)

# A step goes at most this share of the way to the nearest bound.
STEP_SHARE = 0.999
# Iterative solves stop at these relative errors. The predictor only sizes up the step.
PREDICTOR_ERROR, CORRECTOR_ERROR = 0.3, 0.1


class Step(NamedTuple):
    """A move of the prices, how much of it the shares and the prices can take, and its effect."""

    move: Array
    primal: float
    dual: float
    gap_left: float


class Path:
    """A point near the central path of one market. The prices are its caller's to keep."""

    def __init__(self, market: Market, table: Array) -> None:
        self.market, self.table = market, table
        self._weight = 2 * float(market.rate @ table[BARRIER])
        self.gap = market.kernels.complementarity(table) / self._weight

    @classmethod
    def through(
        cls, market: Market, prices: Array, gains: Array, *, width: float = 0, gap: float = 0
    ) -> "Path":
        """Centre every order at these prices: at `gap`, or blurring limits by about `width`."""
        kernels, portfolios = market.kernels, market.portfolios
        table = kernels.table(len(gains))
        table[GAIN], table[SPREAD], table[RATE] = gains, market.spread, market.rate
        # An order's barrier weighs as the root of its value. That takes fewer iterations than
        # equal weights or value weights, and does not depend on the units of prices or rates.
        values = portfolios.exposure(portfolios.bounds(abs(prices)))
        values += abs(gains)
        values += market.spread
        values /= market.rate
        values **= 0.5
        table[BARRIER] = values
        mean_barrier = float(market.rate @ values / market.rate.sum())
        kernels.centre(table, gap or width / mean_barrier)
        return cls(market, table)

    def resume(self, earlier: "Path", places: Array) -> "Path":
        """Give the orders at `places` the progress that they made on an earlier path."""
        for row in range(BARRIER, UPPER + 1):
            self.table[row][places] = earlier.table[row]
        return Path(self.market, self.table)

    def propose(self, prices: Array) -> Step:
        """Predict how far the gap could fall in one step, then aim for a gap to suit."""
        market, table = self.market, self.table
        background = market.background(prices)
        market.kernels.aim(table, 0.0, 0.0)
        solve = market.portfolios.factor(table[SLOPE], market.epsilon)
        predictor = self._step(solve, background, PREDICTOR_ERROR, 1.0)
        # A predictor that is cut short says little about second-order terms, and warns that the
        # point is off centre, where a step should stop further from the bounds.
        trust = min(1.0, 3 * predictor.primal, 3 * predictor.dual)
        share = min(STEP_SHARE, 1 - 0.05 * predictor.gap_left**2)
        market.kernels.aim(table, self.gap * predictor.gap_left**3, trust)
        return self._step(solve, background, CORRECTOR_ERROR, share)

    def advance(self, primal: float, dual: float) -> None:
        """Take the proposed step, at these lengths."""
        self.gap = self.market.kernels.advance(self.table, primal, dual) / self._weight

    def disagreement(self) -> float:
        """The most that any order's filled share differs from equation (2)."""
        market = self.market
        shares = market.kernels.execute(self.table[GAIN], market.spread, market.rate) / market.rate
        return float(abs(shares - self.table[FILLED]).max())

    def outlook(self) -> tuple[Array, Array]:
        """Which orders are heading to execute in part, and which in full.

        A slack that the last step shrank faster than its multiplier is on its way to zero. That
        shows some steps before the prices do: Tapia's indicator.
        """
        table, change = self.table, self.table[FILLED_STEP]
        none = change * table[LOWER] < table[LOWER_STEP] * table[FILLED]
        full = -change * table[UPPER] < table[UPPER_STEP] * table[UNFILLED]
        return ~(none | full), full & ~none

    def noise(self) -> Array:
        """How uncertain each column's price is: its undecided quantity over its slope."""
        table, portfolios, assets = self.table, self.market.portfolios, len(self.market.epsilon)
        undecided = table[RATE] * table[FILLED]
        undecided *= table[UNFILLED]
        undecided *= undecided
        slopes = portfolios.squares(table[SLOPE]) + TINY
        slopes[:assets] += self.market.epsilon
        noise = portfolios.squares(undecided) ** 0.5 / slopes
        # A basket is also held in place by its assets.
        noise[assets:] = noise[assets:].clip(None, portfolios.bounds(noise[:assets])[assets:])
        return noise

    def _step(self, solve: Solve, background: Array, error: float, share: float) -> Step:
        portfolios, table = self.market.portfolios, self.table
        move = solve(portfolios.net(table[DEMAND]) + background, error)
        portfolios.price(move, table[PRICE_STEP])
        primal_fall, dual_fall, by_primal, by_dual, by_both = self.market.kernels.direct(table)
        primal, dual = share / max(share, primal_fall), share / max(share, dual_fall)
        change = primal * by_primal + dual * by_dual + primal * dual * by_both
        return Step(move, primal, dual, min(1.0, max(0.0, 1 + change / (self.gap * self._weight))))
