"""One solve: follows the interior-point path over ever fewer orders, then settles the prices."""

import math

from walras.clearing.demand import Demand, settle
from walras.clearing.focus import Focus
from walras.clearing.kernels import GAIN, Array
from walras.clearing.path import Path
from walras.clearing.reach import Reach

MAX_ITERATIONS = 200
# Shares of the first gap: below one the prices may be ready to settle, and the other is the end.
SETTLING_GAP, LAST_GAP = 1e-2, 1e-24
# Newton's method takes over once every filled share is this near to equation (2). It fails if
# any order is taken for the wrong kind, so with under `MANY_ORDERS` it may begin sooner.
AGREEMENT, EARLIEST_AGREEMENT, MANY_ORDERS = 0.005, 0.05, 4000
# Sums of the same demands in another order differ by less than this share of turnover.
SUMMING_ERROR = 1e-11
# A start that nearly clears needs less caution: this many times its uncleared share.
CAUTION, LEAST_CAUTION = 10.0, 0.01
# Below this caution, orders are left out from the start.
WARM = 0.2
# Orders are screened each time that the gap has fallen by this factor.
SCREENING_FALL = 3.0
# Narrowing pays if it keeps under this share of the orders, and they outnumber the assets enough.
NARROWING, ORDERS_PER_ASSET, FEW_ORDERS = 0.6, 6, 1000


class Search:
    """Looks for clearing prices, from those of `start`."""

    def __init__(self, start: Demand) -> None:
        market, gains = start.market, start.gains
        self.kernels, self.prices = market.kernels, start.prices
        self.whole = self.focus = Focus(market)
        self.iterations = 0
        caution = min(1.0, max(LEAST_CAUTION, CAUTION * start.uncleared()))
        distances = abs(gains) + market.spread
        width = caution * float(market.rate @ distances / market.rate.sum())
        if self._is_crowded():
            self._reach = Reach(start, distances)
            if caution < WARM:
                kept = self._narrow(gains, self._reach.at_start(caution))
                gains = gains if kept is None else gains[kept]
        self.path = Path.through(self.focus.market, self.prices, gains, width=width)

    def run(self) -> Demand | None:
        """The whole market's demand at the clearing prices, or None if the search fails."""
        gap = first_gap = screened_at = self.path.gap
        while self.iterations < MAX_ITERATIONS and LAST_GAP * first_gap < gap < math.inf:
            move = self._iterate()
            previous, gap = gap, self.path.gap
            is_closing = gap < min(previous / 4, SETTLING_GAP * first_gap)
            if is_closing and (demand := self._finish()) is not None:
                return demand
            if gap < screened_at / SCREENING_FALL and self._is_crowded():
                screened_at = gap
                kept = self._narrow(self.path.table[GAIN], self._reach.along(self.path, move))
                if kept is not None:
                    self.path = Path(self.focus.market, self.kernels.select(self.path.table, kept))
        # The path ran into the limits of floating point, as it can when slopes differ vastly.
        return settle(self.whole.market, self.prices, careful=True)

    def _finish(self) -> Demand | None:
        """Try to settle the orders in focus, then check the prices against every order."""
        allowed = AGREEMENT * max(1, MANY_ORDERS / len(self.focus.market.rate))
        if not self.path.disagreement() < min(allowed, EARLIEST_AGREEMENT):
            return None
        settled = settle(self.focus.market, self.prices, guess=self.path.outlook())
        if settled is None or self.focus is self.whole:
            return settled
        if not self.focus.holds(settled.prices):
            return None
        demand = Demand(self.whole.market, settled.prices)
        agrees = abs(demand.excess - settled.excess) <= SUMMING_ERROR * demand.turnover
        return demand if agrees.all() else None

    def _iterate(self) -> Array:
        """Take one step, as far as the box allows. Returns the move that was proposed."""
        step = self.path.propose(self.prices)
        move = step.dual * step.move
        target = self.prices + move
        room = 1.0 if self.focus.holds(target) else self.focus.room(self.prices, move)
        self.path.advance(step.primal, step.dual * room)
        self.prices = self.prices + room * move if room < 1 else target
        self.iterations += 1
        if room < 1:
            self._widen(target, self._reach.along(self.path, step.move))
        return step.move

    def _is_crowded(self) -> bool:
        return len(self.focus.market.rate) > ORDERS_PER_ASSET * len(self.prices) + FEW_ORDERS

    def _narrow(self, gains: Array, reach: Array) -> Array | None:
        """Leave out the orders beyond reach, if enough are. Returns the others' positions."""
        near, fixed_rates = self.focus.screen(gains, reach)
        kept = self.kernels.positions(near)
        if not 0 < len(kept) < NARROWING * len(near):
            return None
        self.focus = self.focus.inner(kept, fixed_rates, self.prices, reach)
        return kept

    def _widen(self, target: Array, reach: Array) -> None:
        """Draw a wider box, towards `target`. The orders in focus stay, with their progress."""
        focus = self.focus
        outer = focus.outer or self.whole
        while not outer.holds(target):
            outer = outer.outer or self.whole
        staying = self.whole.market.rate < 0  # All false, and on the right device.
        staying[focus.orders] = True
        if outer is not self.whole:
            staying = staying[outer.orders]
        reach = reach.clip((focus.ceiling - focus.floor) / 2, None)
        gains = outer.market.gains(self.prices)
        near, fixed_rates = outer.screen(gains, reach)
        kept = self.kernels.positions(near | staying)
        fixed_rates[kept] = 0
        self.focus = outer.inner(kept, fixed_rates, self.prices, reach)
        path = Path.through(self.focus.market, self.prices, gains[kept], gap=self.path.gap)
        self.path = path.resume(self.path, self.kernels.positions(staying[kept]))
