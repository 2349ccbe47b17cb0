"""The client library, `Bot`, and the stock bots."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from walras.clients.bot import Bot, Timer
from walras.clients.population import stock, stock_bots
from walras.protocol import Book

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
    "Timer",
    "run_bot",
    "stock",
    "stock_bots",
]

_NETWORKED = {"Api": "api", "ExchangeError": "api", "Client": "client", "run_bot": "live"}


def __getattr__(name: str) -> Any:
    """The network stack is slow to import, and virtual time does without it."""
    if name not in _NETWORKED:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_NETWORKED[name]}"), name)
