"""Buying or selling a quantity by a deadline."""

from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Discrete
from numpy.typing import NDArray

from walras.gym.sight import Flags, Floats, Sight, otherwise
from walras.gym.tasks.task import Lots, Orders, Task, Ticks, market_features
from walras.protocol import SIGN, Side

_JOIN, _MIDPOINT, _TAKE = range(3)
_SLICES = np.array([0, *[1] * 3, *[3] * 3, *[9] * 3])
_STYLES = np.array([_JOIN, *[_JOIN, _MIDPOINT, _TAKE] * 3])
_DUST = 1e-6  # Of a lot: a flow market trades in fractions.


class Execution(Task, frozen=True, kw_only=True):
    """Trade `qty` lots. The score is the implementation shortfall (Perold, 1988), negated.

    Action 0 waits. The others work 1, 3 or 9 even slices of what is left: at the best price of
    their own side, at the midpoint, or at the price that takes them. Where no order is displayed,
    that is `reach` ticks through the midpoint. It is never more than `collar` ticks through,
    where the last step sends all that is left.
    """

    side: Side = "buy"
    qty: Lots = 600
    reach: Ticks = 10
    collar: Ticks = 100

    TWAP: ClassVar[int] = 3
    """The action that takes one even slice."""

    def action_space(self) -> "Discrete[np.int64]":
        return Discrete(len(_SLICES))

    def left(self, sight: Sight) -> Floats:
        return self.qty - SIGN[self.side] * sight.position

    def observe(self, sight: Sight) -> NDArray[Any]:
        sign, even = SIGN[self.side], self.qty / self.steps
        own = [
            1 - sight.step / self.steps,
            self.left(sight) / self.qty,
            sign * sight.working[:, 0] / self.qty,
            sign * np.arcsinh(sight.mid - sight.arrival),
        ]
        return np.array(own + market_features(sight, sign, even)).T

    def act(self, sight: Sight, actions: NDArray[Any]) -> Orders:
        sign, left, steps = SIGN[self.side], self.left(sight), self.steps - sight.step
        styles, is_last = _STYLES[actions], steps <= 1
        lots = np.minimum(_SLICES[actions] * np.maximum(np.rint(left / steps.clip(1)), 1), left)
        own_best, furthest = sight.bid if sign > 0 else sight.ask, sign * sight.mid + self.collar
        taking = sign * np.minimum(sign * self._price_that_takes(sight, lots), furthest)
        prices = np.choose(styles, (own_best, sight.mid, taking))
        return Orders(
            sign * np.where(is_last, left, lots)[:, None],
            np.where(is_last, sign * furthest, prices)[:, None],
            ((styles == _MIDPOINT) & ~is_last)[:, None],
        )

    def score(self, sight: Sight) -> Floats:
        on_paper = SIGN[self.side] * self.qty * otherwise(sight.mid - sight.arrival, 0.0)
        return (sight.profit - on_paper) * sight.worth

    def terminated(self, sight: Sight) -> Flags:
        """The deadline is part of the task, and the learner sees it come."""
        return (self.left(sight) < _DUST) | (sight.step >= self.steps)

    def _price_that_takes(self, sight: Sight, lots: Floats) -> Floats:
        """If too little is displayed, the worst price that is."""
        buys = self.side == "buy"
        prices = sight.ask_prices if buys else sight.bid_prices
        sizes = sight.ask_sizes if buys else sight.bid_sizes
        depth = sizes.cumsum(1)
        level = (depth < np.minimum(lots, depth[:, -1])[:, None]).sum(1)
        blind = sight.mid + SIGN[self.side] * self.reach
        return otherwise(prices[np.arange(len(lots)), level], blind)
