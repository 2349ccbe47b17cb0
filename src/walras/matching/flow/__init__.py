"""The parts of the flow market: its assets, its orders, and a batch's way out and back.

Prices and weights are floats that stand for their shortest decimal text, and quantities are
whole steps. Float arithmetic decides only what its rounding error cannot change, and
`walras.protocol.flow_rule` decides the rest, so every machine derives the same fills.
"""

from walras.matching.flow.columns import Packed, Plain
from walras.matching.flow.freezing import freeze
from walras.matching.flow.guard import FlowGuard
from walras.matching.flow.settlement import PRICE_DECIMALS, Settlement
from walras.matching.flow.steps import Floats, quantity
from walras.matching.flow.table import OrderTable
from walras.matching.flow.terms import NO_TOTAL, Terms, checked_terms, describe, written
from walras.matching.flow.universe import Universe

__all__ = [
    "NO_TOTAL",
    "PRICE_DECIMALS",
    "Floats",
    "FlowGuard",
    "OrderTable",
    "Packed",
    "Plain",
    "Settlement",
    "Terms",
    "Universe",
    "checked_terms",
    "describe",
    "freeze",
    "quantity",
    "written",
]
