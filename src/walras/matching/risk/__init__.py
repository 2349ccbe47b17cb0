"""The risk controls. A market that has none builds none of this, and pays nothing for it."""

from walras.matching.risk.guard import Band, Guard
from walras.matching.risk.guarded import GuardedMarket
from walras.matching.risk.order_guard import OrderGuard

__all__ = ["Band", "Guard", "GuardedMarket", "OrderGuard"]
