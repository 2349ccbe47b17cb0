"""The value that informed bots trade on."""

from walras.protocol.fundamental import Fundamental

__all__ = ["Fundamental"]
