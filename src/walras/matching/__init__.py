"""The market designs and the ledger's arithmetic: pure state machines."""

from walras.matching.allocation import allocate
from walras.matching.continuous import ContinuousMarket
from walras.matching.engine import Engine, EngineFault
from walras.matching.exchange import Exchange
from walras.matching.ledger import Ledger
from walras.matching.market import Market, Reject, State
from walras.matching.order_market import OrderMarket
from walras.matching.orders import LiveOrder
from walras.matching.registry import all_designs, build_market, design

__all__ = [
    "ContinuousMarket",
    "Engine",
    "EngineFault",
    "Exchange",
    "Ledger",
    "LiveOrder",
    "Market",
    "OrderMarket",
    "Reject",
    "State",
    "all_designs",
    "allocate",
    "build_market",
    "design",
]
