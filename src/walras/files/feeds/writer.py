"""Turns the steps of each event into the rows of a tape, a chunk at a time."""

import numpy as np

from walras.files.feeds.levels import NO_BOOK, VenueLevels
from walras.files.feeds.spill import CHUNK_ROWS, Spill
from walras.files.feeds.standing import Step
from walras.protocol.recorded import FRACTIONS, NOTHING, ROW


class TapeWriter:
    """Takes over what is written to `steps`. Prices there, and the `tick`, are in billionths."""

    def __init__(self, steps: list[Step], tick: int, expect: VenueLevels | None) -> None:
        self.rows = Spill(ROW)
        self.expected = Spill(np.int64, expect.shape) if expect else None
        self.judged = 0
        self._steps, self._tick, self._expect = steps, tick, expect
        self._ends: list[int] = []
        self._times: list[float] = []
        self._books: list[int] = []
        self._taken = 0

    def end_event(self, time: float, line: int, book: int = NO_BOOK) -> None:
        """`book` is the index of the expected one that judges the event."""
        if len(self._steps) == self._taken:
            self._steps.append((NOTHING, 0, 0, 0, 0, line))
        self._taken = len(self._steps)
        self._ends.append(self._taken)
        self._times.append(time)
        self._books.append(book)
        if self._taken >= CHUNK_ROWS:
            self.flush()

    def flush(self) -> None:
        if not self._ends:
            return
        ends, rows = np.array(self._ends), np.zeros(self._taken, ROW)
        kind, order, side, price, lots, line = np.array(self._steps[: self._taken], np.int64).T
        rows["kind"], rows["order"], rows["side"] = kind, order, side
        rows["lots"], rows["line"] = lots, line
        rows["price"], rest = np.divmod(price, self._tick)
        rows["fraction"] = np.minimum(np.rint(rest / self._tick * FRACTIONS), FRACTIONS - 1)
        rows["time"] = np.repeat(self._times, np.diff(ends, prepend=0))
        rows["last"][ends - 1] = True
        self.rows.append(rows)
        if self._expect and self.expected:
            books = np.array(self._books)
            levels = self._expect.gather(books)
            levels[:, :, 0::2] //= self._tick
            self.expected.append(levels)
            self.judged += int((books != NO_BOOK).sum())
        del self._steps[: self._taken]
        self._ends, self._times, self._books, self._taken = [], [], [], 0
