"""Seppi (1997), Liquidity Provision with Limit Orders and a Strategic Specialist.

As in the paper, everything is stated for limit sells and a market buy. For the other side,
give the chance of a sell as `buy_probability` and reflect each price in `value`.
"""

from walras.theory.specialist.equilibrium import Equilibrium, Shares, solve
from walras.theory.specialist.execution import Execution, clean_up_price, execute
from walras.theory.specialist.figures import (
    FIGURE_4,
    FIGURE_6,
    FIGURE_9,
    best_tick,
    hybrid_and_pure_premiums,
    premium_by_tick,
    tick_grid,
)
from walras.theory.specialist.market import Market, PowerImpact, power
from walras.theory.specialist.sizes import Sizes, exponential, truncated_exponential, uniform

__all__ = [
    "FIGURE_4",
    "FIGURE_6",
    "FIGURE_9",
    "Equilibrium",
    "Execution",
    "Market",
    "PowerImpact",
    "Shares",
    "Sizes",
    "best_tick",
    "clean_up_price",
    "execute",
    "exponential",
    "hybrid_and_pure_premiums",
    "power",
    "premium_by_tick",
    "solve",
    "tick_grid",
    "truncated_exponential",
    "uniform",
]
