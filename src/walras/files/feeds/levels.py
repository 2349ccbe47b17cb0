"""A venue's book file, put aside as an array and lined up with the messages of its feed."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from walras.files.errors import InputError
from walras.files.feeds.columns import STAMP, book_chunks
from walras.files.feeds.detect import unzipped
from walras.files.feeds.messages import NO_SEQUENCE
from walras.files.feeds.pairing import align
from walras.files.feeds.records import FeedRow, VenueBook
from walras.files.feeds.spill import CHUNK_ROWS, Spill
from walras.files.feeds.ticks import Ticks

NO_BOOK = -1


class VenueLevels:
    """Reads the whole file, and shows its prices to `ticks`."""

    def __init__(self, path: Path, symbol: str | None, ticks: Ticks) -> None:
        self.path = unzipped(path, "book", symbol)
        self._stamps = Spill(STAMP)
        for stamps, levels in book_chunks(self.path, symbol):
            if not self._stamps.length:
                self._levels = Spill(np.int64, levels.shape[1:])
            self._stamps.append(stamps)
            self._levels.append(levels)
            ticks.see(levels[:, :, 0::2][levels[:, :, 1::2] > 0], self.path)
        self.shape = self._levels.shape
        self._start, self._chunk = 0, self._levels.read(0, 0)

    def indices(self, messages: Spill) -> Iterator[int]:
        """For each message, which book stands after it, if any."""
        sequences = messages.read(0, 1)["sequence"][0], self._stamps.read(0, 1)["sequence"][0]
        if sequences == (NO_SEQUENCE, NO_SEQUENCE):
            if self._stamps.length < messages.length:
                cause = f"It ends after {self._stamps.length:,} rows, and the feed goes on."
                raise InputError(self.path, cause)
            return iter(range(messages.length))
        rows = (FeedRow(*stamp, "none") for stamp in _stamps(messages))
        books = (VenueBook(*stamp, 0, [], []) for stamp in _stamps(self._stamps))
        return (book.line if book else NO_BOOK for _, book in align(rows, books, self.path))

    def at(self, index: int) -> list[list[int]]:
        if not 0 <= index - self._start < len(self._chunk):
            self._start, self._chunk = index, self._levels.read(index, CHUNK_ROWS)
        levels: list[list[int]] = self._chunk[index - self._start].tolist()
        return levels

    def gather(self, indices: NDArray[np.int64]) -> NDArray[np.int64]:
        """The books at these rising indices. Where there is none, the sizes are -1."""
        levels = np.zeros((len(indices), *self.shape), np.int64)
        levels[:, :, 1::2] = -1
        for page in np.unique(indices[indices != NO_BOOK] // CHUNK_ROWS).tolist():
            on_page = indices // CHUNK_ROWS == page
            books = self._levels.read(page * CHUNK_ROWS, CHUNK_ROWS)
            levels[on_page] = books[indices[on_page] % CHUNK_ROWS]
        return levels


def _stamps(rows: Spill) -> Iterator[tuple[int, float, int | None]]:
    stamps = (each for chunk in rows.chunks() for each in chunk[["time", "sequence"]].tolist())
    for index, (time, sequence) in enumerate(stamps):
        yield index, time, None if sequence == NO_SEQUENCE else sequence
