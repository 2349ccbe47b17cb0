"""From a scenario's `[[bots]]` to bots: the stock bots by name, a user's by file and class."""

from collections.abc import Callable
from typing import Any, TypeVar

from walras.clients.seat.bot import Bot
from walras.clients.seat.parameters import own_data
from walras.protocol import BotSpec
from walras.protocol.plugins import blame, find_class, import_all

B = TypeVar("B", bound=type[Bot])

_STOCK: dict[str, type[Bot]] = {}


def stock(kind: str) -> Callable[[B], B]:
    """Class decorator: a scenario can name this bot as `kind`."""

    def register(bot: B) -> B:
        _STOCK[kind] = bot
        return bot

    return register


def stock_bots() -> dict[str, type[Bot]]:
    import_all("walras.clients.bots")
    return dict(sorted(_STOCK.items()))


def find_bot(kind: str) -> type[Bot]:
    """The class that a stock name, `FILE.py:Class` or `module:Class` names, or `ValueError`."""
    return find_class(kind, Bot, stock_bots, "stock bot")


def build_bots(spec: BotSpec) -> dict[str, Bot]:
    """The bots of one `[[bots]]` table, by account. Raises `ValueError`."""
    kind = find_bot(spec.kind)
    return {account: build_bot(kind, own_data(spec.params)) for account in spec.accounts}


def build_bot(kind: type[Bot], parameters: dict[str, Any]) -> Bot:
    """Raises `ValueError`, whatever the user's `__init__` raises."""
    try:
        return kind(**parameters)
    except ValueError:
        raise
    except Exception as error:
        problem = f"Cannot build {kind.__name__}{blame(error)}"
        if "unexpected keyword argument" in str(error):
            problem += ". Pass `**parameters` on to `Bot.__init__`, or set things up in `on_start`."
        raise ValueError(problem) from error
