"""The client library, `Bot`, and the stock bots."""

import sys
from typing import TYPE_CHECKING

from walras.clients.moved import Forwarding
from walras.clients.population.kinds import stock, stock_bots
from walras.clients.seat.bot import Bot, Timer
from walras.clients.seat.strategist import Payoff, Strategist, Takings
from walras.protocol import Book
from walras.protocol.plugins import on_first_use

if TYPE_CHECKING:
    from walras.clients.network.api import Api, ExchangeError
    from walras.clients.network.client import Client
    from walras.clients.population.live import run_bot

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
    __name__,
    Api="network.api",
    ExchangeError="network.api",
    Client="network.client",
    run_bot="population.live",
)

sys.meta_path.append(Forwarding())
