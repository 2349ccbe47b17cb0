"""Du and Zhu (2017), Are CDS Auctions Biased and Inefficient?

Prices are per unit of face value. A positive position has bought protection; a positive
request, demand or open interest buys bonds.
"""

from walras.theory.cds.double_auction import DoubleAuction
from walras.theory.cds.economy import STATES, Economy, State
from walras.theory.cds.equilibrium import Equilibrium, solve
from walras.theory.cds.figures import (
    TABLE_I,
    Prices,
    allocation_table,
    positions_by_benefit,
    prices_by_majority,
)
from walras.theory.cds.quotes import bounded_price, midpoint_shift, shaded_quote, shading_gain

__all__ = [
    "STATES",
    "TABLE_I",
    "DoubleAuction",
    "Economy",
    "Equilibrium",
    "Prices",
    "State",
    "allocation_table",
    "bounded_price",
    "midpoint_shift",
    "positions_by_benefit",
    "prices_by_majority",
    "shaded_quote",
    "shading_gain",
    "solve",
]
