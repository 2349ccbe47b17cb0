"""From a scenario's `[[bots]]` to bots: the stock bots by name, a user's by file and class."""

from collections.abc import Callable
from typing import TypeVar

from walras.clients.bot import Bot
from walras.protocol import BotSpec
from walras.protocol.plugins import import_all, load_module
from walras.protocol.words import suggestion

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
    source, _, name = kind.rpartition(":")
    if not source:
        return _find_stock(kind)
    try:
        found = getattr(load_module(source), name, None)
    except (ImportError, SyntaxError) as error:
        raise ValueError(f"Cannot load {source}: {error}") from None
    if not (isinstance(found, type) and issubclass(found, Bot)):
        raise ValueError(f"{source} has no subclass of Bot named {name}")
    return found


def build_bots(spec: BotSpec) -> dict[str, Bot]:
    """The bots of one `[[bots]]` table, by account. Raises `ValueError`."""
    kind = find_bot(spec.kind)
    return {account: kind(**spec.params) for account in spec.accounts}


def _find_stock(kind: str) -> type[Bot]:
    bots = stock_bots()
    if kind not in bots:
        hint = suggestion(kind, bots)
        raise ValueError(f"There is no stock bot {kind!r}. {hint} Your own is FILE.py:Class.")
    return bots[kind]
