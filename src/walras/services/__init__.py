"""One module a service, and the supervisor behind `walras up`.

Services are run through `walras service` and `walras up`. What they store is read from here.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from walras.services.history import History, MarketHistory, read_history

__all__ = ["History", "MarketHistory", "read_history"]


def __getattr__(name: str) -> object:
    """Imported on first use, so that each service loads only itself."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("walras.services.history"), name)
