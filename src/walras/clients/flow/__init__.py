"""Trading in a flow market: orders in a trader's own terms, a bot base class, and the audit."""

from walras.clients.flow.auditing import Audit, Discrepancy, audit
from walras.clients.flow.bot import FlowBot
from walras.clients.flow.curves import curve, linear_demand
from walras.clients.flow.optimum import optimal_orders
from walras.clients.flow.orders import Schedule, buy, limit, sell, twap, two_sided
from walras.clients.flow.portfolios import Portfolio, index, long_short, pair

__all__ = [
    "Audit",
    "Discrepancy",
    "FlowBot",
    "Portfolio",
    "Schedule",
    "audit",
    "buy",
    "curve",
    "index",
    "limit",
    "linear_demand",
    "long_short",
    "optimal_orders",
    "pair",
    "sell",
    "twap",
    "two_sided",
]
