"""One module a service, and the supervisor behind `walras up`.

Services are run through `walras service` and `walras up`. What they store is read from here.
"""

from typing import TYPE_CHECKING

from walras.protocol.journal import UnknownFormat
from walras.protocol.plugins import on_first_use
from walras.services.errors import DamagedArchive, SetupError

if TYPE_CHECKING:
    from walras.services.history import History, MarketHistory, read_history

__all__ = [
    "DamagedArchive",
    "History",
    "MarketHistory",
    "SetupError",
    "UnknownFormat",
    "read_history",
]


# So that each service loads only itself.
__getattr__ = on_first_use(
    __name__, History="history", MarketHistory="history", read_history="history"
)
