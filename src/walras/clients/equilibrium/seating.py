"""A strategy makes sense under one design only."""

from typing import TypeVar

from walras.clients.seat.bot import Bot
from walras.protocol import Settings

S = TypeVar("S", bound=Settings)


def take_market(bot: Bot, design: type[S]) -> S:
    """Make the first watched market of this design the bot's own, or raise `ValueError`."""
    watched = bot.watches()
    for name in watched:
        if isinstance(settings := bot.book(name).settings, design):
            bot.market = name
            return settings
    wanted = design.__struct_config__.tag
    raise ValueError(f"{type(bot).__name__} needs a {wanted} market, not {', '.join(watched)}")
