"""A feed's files, and a look through them before anything is sent."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import numpy as np

from walras.clients.feed.agreement import Step
from walras.files import InputError, Progress
from walras.files.feeds import read_feed, read_venue_books
from walras.files.feeds.pairing import align
from walras.protocol import Grid, Number, Settings
from walras.protocol.recorded import ADD, MOVE, RecordedTape

_CHUNK_ROWS = 1 << 16


@dataclass
class Recording:
    """A file of order flow, perhaps with the venue's `books`. `symbol` picks an instrument."""

    path: Path
    books: Path | None = None
    symbol: str | None = None
    rows: int | None = field(default=None, init=False)
    """How many there are, once `survey` has counted them."""
    _first_lines: dict[Number, int] = field(default_factory=dict, init=False)

    def steps(self, progress: Progress | None = None) -> Iterator[Step]:
        rows = read_feed(self.path, self.symbol, progress)
        if self.books is None:
            return ((row, None) for row in rows)
        return align(rows, read_venue_books(self.books, self.symbol), self.books)

    def survey(self, progress: Progress | None = None) -> None:
        """Read it all, so that a bad row is found while the market is still untouched."""
        if any(
            path and (path.is_fifo() or path.is_char_device()) for path in (self.path, self.books)
        ):
            return  # A pipe can be read only once.
        self.rows = 0
        for row, _ in self.steps(progress):
            self.rows += 1
            if row.action in ("add", "modify"):
                self._first_lines.setdefault(row.price, row.line)

    def check_prices(self, settings: Settings) -> None:
        """Raises `InputError` if the survey found a price that is off the market's tick."""
        tick = Grid(settings.tick)
        for price, line in self._first_lines.items():
            if tick.steps(price) is None:
                raise _off_tick(self.path, price, settings, line)


def check_tape(tape: RecordedTape, path: Path, settings: Settings) -> None:
    """Raises `InputError` if an order's price is off the market's tick."""
    spacing = (Fraction(tape.tick) / Fraction(settings.tick)).denominator
    for start in range(0, len(tape.rows) if spacing > 1 else 0, _CHUNK_ROWS):
        rows = tape.rows[start : start + _CHUNK_ROWS]
        off = rows[np.isin(rows["kind"], (ADD, MOVE)) & (rows["price"] % spacing != 0)]
        if len(off):
            raise _off_tick(path, tape.tick * int(off["price"][0]), settings, int(off["line"][0]))


def _off_tick(path: Path, price: Number, settings: Settings, line: int) -> InputError:
    cause = f"The price {price} is off the tick of {settings.name}, {settings.tick}."
    return InputError(path, f"{cause} Use a market with a finer tick.", line)
