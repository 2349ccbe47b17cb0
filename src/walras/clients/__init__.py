"""The client library, `Bot`, and the stock bots."""

from typing import TYPE_CHECKING

from walras.clients.bot import Bot, Timer
from walras.clients.population import stock, stock_bots
from walras.clients.strategist import Payoff, Strategist, Takings
from walras.protocol import Book
from walras.protocol.plugins import on_first_use

if TYPE_CHECKING:
    from walras.clients.api import Api, ExchangeError
    from walras.clients.client import Client
    from walras.clients.live import run_bot

__all__ = [
    "Api",
    "Book",
    "Bot",
    "Client",
    "ExchangeError",
    "Payoff",
    "Strategist",
    "Takings",
    "Timer",
    "run_bot",
    "stock",
    "stock_bots",
]

# The network stack is slow to import, and virtual time does without it.
__getattr__ = on_first_use(
    __name__, Api="api", ExchangeError="api", Client="client", run_bot="live"
)
