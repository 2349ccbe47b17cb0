"""The client library, `Bot`, and the stock bots."""

from walras.clients.bot import Bot, Timer
from walras.clients.population import stock, stock_bots
from walras.protocol import Book

__all__ = ["Book", "Bot", "Timer", "stock", "stock_bots"]
