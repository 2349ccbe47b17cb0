"""How the drivers call a bot, and the mistakes that would keep them from it."""

import inspect
import warnings
from functools import cache
from typing import Protocol

from walras.protocol import Batch, Event, Fill, News, QueuePlace, Rejected, Trade
from walras.protocol.designs.flow import FlowFills
from walras.protocol.words import closest

PUBLIC_CALLBACKS: dict[type[Event], str] = {
    Trade: "on_trade",
    Batch: "on_batch",
    News: "on_news",
}
_CALLBACKS = PUBLIC_CALLBACKS | {
    Rejected: "on_rejected",
    QueuePlace: "on_queue",
    FlowFills: "on_flow_fills",
}


class Hearer(Protocol):
    def on_event(self, event: Event) -> None: ...


def deliver(bot: Hearer, event: Event) -> None:
    """Call the callbacks that an event is for. Drivers do not deliver `level` events."""
    if callback := "on_fill" if isinstance(event, Fill) else _CALLBACKS.get(type(event)):
        getattr(bot, callback)(event)
    bot.on_event(event)


def overrides(bot: object, callback: str) -> bool:
    """Whether a bot listens to a callback. A driver can skip the work for one that does not."""
    kind: type = type(bot)
    return callback in vars(bot) or getattr(kind, callback) is not _default(kind, callback)


@cache
def _default(kind: type, callback: str) -> object:
    return next(vars(base)[callback] for base in reversed(kind.__mro__) if callback in vars(base))


def check_callbacks(kind: type) -> None:
    """Raises `TypeError` for a callback that is `async`, and warns of one that looks misspelt."""
    known = {name for base in kind.__bases__ for name in dir(base) if name.startswith("on_")}
    for name, member in vars(kind).items():
        method = f"{kind.__name__}.{name}"
        if name in known:
            if inspect.iscoroutinefunction(member):
                raise TypeError(f"{method} cannot be `async`. To wait, use `self.after`.")
        elif name.startswith("on") and callable(member) and (meant := closest(name, known, 0.85)):
            warnings.warn(f"{method} is no callback. Did you mean `{meant}`?", stacklevel=3)
