"""The risk controls of the designs that take `order` commands."""

import math
from fractions import Fraction

from walras.matching.market import Reject
from walras.matching.orders import LiveOrder
from walras.matching.risk.guard import Band, Guard
from walras.protocol import SIGN, ZERO, Number, Side
from walras.protocol.designs.book import OrderSettings
from walras.protocol.numbers import MAX_STEPS


class OrderGuard(Guard):
    """Counts each open order at the worst price that it accepts, so no fill can break a control.

    An order with no price is therefore given a `bound`: the band's edge, or what it can afford.
    """

    def __init__(self, settings: OrderSettings) -> None:
        middle = settings.band_price
        first = settings.opening_prices if middle is None else {settings.symbol: middle}
        super().__init__(settings, first, fixed=middle is not None)
        self.committed: dict[str, Number] = {}
        self._settings = settings
        self._fee = max(settings.maker_fee, settings.taker_fee, ZERO)

    def band(self, reference: Number | None) -> Band | None:
        share, tick = self._settings.price_band, self._settings.tick
        return None if share is None or reference is None else Band.around(reference, share, tick)

    def check(
        self, order: LiveOrder, band: Band | None, likely: int | None, old: LiveOrder | None = None
    ) -> None:
        """Set the `bound` of an order that is not open yet, and may replace `old`, or refuse it.

        `likely` is the price that it would first trade at, if anything tells.
        """
        settings, account = self._settings, order.account
        if settings.require_values and account not in self.valued:
            raise Reject("no_values", f"Only those with private values trade in {settings.name}.")
        if band and order.price is not None:
            band.check(settings.tick * order.price)
        if band and order.stop is not None and old is None:
            band.check(settings.tick * order.stop, "stop price")
        before = self._cost(old.side, old.limit, old.lots) if old else ZERO
        others = self.committed.get(account, ZERO) - before
        if order.price is None:
            order.bound = self._bound(order, band, others, likely)
        if settings.credit is not None:
            cost = self._cost(order.side, order.limit, order.lots)
            self.check_credit(account, cost, others, before)

    def commit(self, order: LiveOrder, lots: int) -> None:
        """Count more of an order's lots as open, or fewer."""
        if self._settings.credit is not None:
            cost = self._cost(order.side, order.limit, lots)
            self.committed[order.account] = self.committed.get(order.account, ZERO) + cost

    def _bound(
        self, order: LiveOrder, band: Band | None, others: Number, likely: int | None
    ) -> int | None:
        """Prices are signed here, so that more is worse on either side."""
        settings, sign = self._settings, SIGN[order.side]
        worst = [max(sign * band.low, sign * band.high)] if band else []
        if settings.credit is not None and (sign > 0 or settings.negative_prices):
            room = max(self.room(order.account, others), ZERO)
            affordable = Fraction(room) / Fraction(self._cost(order.side, sign, order.lots))
            # If it cannot afford even the likely price, it is counted at that, and so refused.
            least = int(not settings.negative_prices) if likely is None else sign * likely
            worst.append(max(math.floor(affordable), least))
        return sign * max(min(*worst, MAX_STEPS), -MAX_STEPS) if worst else None

    def _cost(self, side: Side, limit: int | None, lots: int) -> Number:
        """The most that lots can take from an account. A sale does so only at a negative price."""
        settings = self._settings
        paid = settings.tick * (SIGN[side] * (limit or 0))
        return max(paid + abs(paid) * self._fee, ZERO) * settings.lot * lots
