"""Setting a backtest up: its one market, the recording and the bots."""

import math
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from msgspec.structs import replace

from walras.clients.crowds import Replay
from walras.clients.population.kinds import build_bot
from walras.clients.seat.bot import Bot
from walras.files.text import Progress
from walras.lab.backtests.hours import Hours, hours_of
from walras.lab.backtests.judge import Judge
from walras.lab.engines.choice import why_python
from walras.lab.seating import Seated, seat_all, with_settings
from walras.lab.simulation import Simulation
from walras.protocol import HOUSE_ACCOUNTS, Numeric, number
from walras.protocol.designs.book import BookSettings
from walras.protocol.plain import plain
from walras.protocol.recorded import ADD, CROSS, EXECUTE, HIDDEN, MOVE, RecordedTape

FEED = "feed"
"""The account of the recorded orders."""

_BOOK = BookSettings(name="FEED", max_open_orders=1_000_000)
_CHUNK = 1 << 16


class Stage:
    """Checks all that it can before the recording is read, which may take long."""

    def __init__(
        self,
        bots: Mapping[str, Seated],
        settings: Mapping[str, object],
        delays: tuple[float, float],
        fees: Mapping[str, Numeric],
        engine: str,
    ) -> None:
        given: dict[str, Any] = {}
        for name, seated in bots.items():
            own = seated if isinstance(seated, tuple) else (seated,)
            given[name] = *own, *delays[len(own) - 1 :]
        changed, unused = with_settings(given, plain(settings))
        given |= changed
        for key in unused:
            raise ValueError(f"The setting {key!r} must begin with a bot's name, as in `me.size`")
        self.bots = {name: _checked(name, *seated) for name, seated in given.items()}
        self._named = {bot.market for bot, *_ in self.bots.values()} - {""}
        if len(self._named) > 1:
            names = " and ".join(sorted(self._named))
            raise ValueError(f"A backtest has one market, and the bots name {names}")
        rates: dict[str, Any] = {name: number(plain(fee)) for name, fee in fees.items()}
        self._market = replace(_BOOK, **rates)
        why_python(engine, [self._market])
        self._engine = engine

    def set(
        self, tape: RecordedTape, seed: int, progress: Progress | None
    ) -> tuple[Simulation, Hours, Judge]:
        """The market takes the name that the bots expect, or else the recording's symbol."""
        if not len(tape.rows):
            raise ValueError("The recording has no event to play")
        market = market_of(tape, self._market)
        name = next(iter(self._named), market.name)
        market = replace(market, name=name)
        hours, judge = hours_of(tape), Judge(tape, FEED)
        simulation = Simulation(
            [market], seed=seed, keep_ledger=False, engine=self._engine, start=hours.open
        )
        judged = tape.expected is not None
        simulation.add_crowd(FEED, Replay(tape=tape, own_time=True, notes=judged), name)
        if judged:
            simulation.observe_notes(judge.note)
            simulation.observe(judge.take, at_once=False)
        for bot, *_ in self.bots.values():
            bot.market = name
        # A crowd goes first at an instant, and a newcomer sees at once what came before it.
        simulation.call_at(hours.open, partial(seat_all, simulation, self.bots))
        if progress:
            for percent, when in enumerate(np.linspace(hours.open, hours.close, 101).tolist()):
                simulation.call_at(when, partial(progress, percent))
        return simulation, hours, judge


def market_of(tape: RecordedTape, like: BookSettings = _BOOK) -> BookSettings:
    """A book that can play a recording, named for its symbol."""
    symbol = re.sub(r"[^A-Za-z0-9_.\-]+", "_", tape.symbol or "").strip("_.-")[:40]
    return replace(like, name=symbol or like.name, tick=tape.tick, negative_prices=_dips(tape))


def _dips(tape: RecordedTape) -> bool:
    """Whether any price is zero or less, as a spread's may be."""
    chunks = (tape.rows[start:][:_CHUNK] for start in range(0, len(tape.rows), _CHUNK))
    priced = ADD, MOVE, EXECUTE, HIDDEN, CROSS
    return any((rows["price"][np.isin(rows["kind"], priced)] <= 0).any() for rows in chunks)


def _checked(name: str, bot: Any, latency: float, jitter: float) -> tuple[Bot, float, float]:
    bot = build_bot(bot, {}) if isinstance(bot, type) else bot
    if not isinstance(bot, Bot):
        raise TypeError(f"The bot {name!r} must be a Bot or its class, not {bot!r}")
    if name == FEED or name in HOUSE_ACCOUNTS:
        raise ValueError(f"The account {name!r} is taken: give the bot another name")
    if not (0 <= latency < math.inf and 0 <= jitter < math.inf):
        raise ValueError(f"The latency and jitter of {name!r} must be zero or more")
    return bot, latency, jitter
