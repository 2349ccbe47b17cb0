"""The compiled twin of the order book, and the crowds that trade in it. Pure.

These names are what a crowd is written with.
"""

from walras.kernel.actions import amend, arrival, cancel, cancel_all, order, reduce
from walras.kernel.crowd import Crowd, Members, step
from walras.kernel.layout import BUY, FOK, GTC, IOC, NONE, SELL
from walras.kernel.sight import (
    best,
    cash,
    displayed,
    exponential,
    halted,
    last,
    level,
    normal,
    now,
    open_lots,
    open_orders,
    position,
    uniform,
    value,
    volume,
)

__all__ = [
    "BUY",
    "FOK",
    "GTC",
    "IOC",
    "NONE",
    "SELL",
    "Crowd",
    "Members",
    "amend",
    "arrival",
    "best",
    "cancel",
    "cancel_all",
    "cash",
    "displayed",
    "exponential",
    "halted",
    "last",
    "level",
    "normal",
    "now",
    "open_lots",
    "open_orders",
    "order",
    "position",
    "reduce",
    "step",
    "uniform",
    "value",
    "volume",
]
