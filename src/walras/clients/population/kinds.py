"""From a scenario's `[[bots]]` to bots: the stock bots by name, a user's by file and class."""

from collections.abc import Callable
from typing import Any, TypeVar

from walras.clients.seat.bot import Bot
from walras.clients.seat.parameters import own_data
from walras.protocol import BotSpec
from walras.protocol.plugins import blame, import_all, load_module
from walras.protocol.words import unknown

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
    if kind.endswith(".py"):
        raise ValueError(f"Name the bot's class too, as in {kind}:MyBot")
    source, _, name = kind.rpartition(":")
    bots = _bots_in(source) if source else stock_bots()
    if name in bots:
        return bots[name]
    if source:
        raise ValueError(f"{source}: {unknown('subclass of Bot named', name, bots)}")
    raise ValueError(f"{unknown('stock bot', name, bots)} Your own is FILE.py:Class.")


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


def _bots_in(source: str) -> dict[str, type[Bot]]:
    try:
        members = vars(load_module(source))
    except Exception as error:
        raise ValueError(f"Cannot load {source}{blame(error)}") from error
    classes = {name: each for name, each in members.items() if isinstance(each, type)}
    return {
        name: each for name, each in classes.items() if issubclass(each, Bot) and each is not Bot
    }
