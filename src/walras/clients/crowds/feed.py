"""A recording as a crowd."""

import logging
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from walras.files.feeds import read_tape
from walras.files.packed import version_of
from walras.kernel import Crowd, Members
from walras.kernel.crowds.player import player
from walras.protocol import Number, Settings
from walras.protocol.recorded import RecordedTape

log = logging.getLogger(__name__)


class Replay(Crowd, frozen=True, kw_only=True):
    """Plays a tape that has been read. Its first row comes at the start, unless `own_time`.

    With `notes`, the simulation's observers of notes learn where each of the venue's events ends.
    """

    tape: RecordedTape
    own_time: bool = False
    notes: bool = False

    def gather(self, market: Settings, start: float, rng: np.random.Generator) -> list[Members]:
        rows = self.tape.rows
        if market.lot != 1:
            raise ValueError(f"A recording is in whole shares, so {market.name} needs a lot of 1")
        if market.tick != self.tape.tick:
            raise ValueError(f"The tape's tick is {self.tape.tick}, and not that of {market.name}")
        shift = 0.0 if self.own_time or not len(rows) else start - float(rows["time"][0])
        return [player(rows, shift, notes=self.notes)]


class Feed(Crowd, frozen=True, kw_only=True):
    """Plays a file from the start of the run. `start` and `end` are the recording's own times."""

    file: str
    book: str | None = None
    symbol: str | None = None
    start: Any = None
    end: Any = None

    def gather(self, market: Settings, start: float, rng: np.random.Generator) -> list[Members]:
        versions = tuple(version_of(each) for each in (self.file, self.book) if each)
        return Replay(tape=_read(self, market.tick, versions)).gather(market, start, rng)


@lru_cache(maxsize=4)
def _read(feed: Feed, tick: Number, versions: object) -> RecordedTape:
    """A study runs one scenario many times."""
    book = Path(feed.book) if feed.book else None
    window = {"start": feed.start, "end": feed.end}
    tape = read_tape(Path(feed.file), book=book, symbol=feed.symbol, tick=tick, **window)
    for warning in tape.warnings:
        log.warning("%s", warning)
    return tape
