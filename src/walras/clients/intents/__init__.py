"""Traders that state what they want, and leave it to each design's `Dialect` to say how."""

from walras.clients.intents.dialects import Dialect, dialect
from walras.clients.intents.flow import FlowDialect
from walras.clients.intents.intents import Ladder, Need
from walras.clients.intents.investor import Investor
from walras.clients.intents.traders import Quoter, Sniper

__all__ = ["Dialect", "FlowDialect", "Investor", "Ladder", "Need", "Quoter", "Sniper", "dialect"]
