"""Reads a recording once, into a tape."""

import math
from collections.abc import Iterator
from itertools import chain, count, repeat
from pathlib import Path

from walras.files.feeds.detect import SAMPLE, unzipped
from walras.files.feeds.levels import NO_BOOK, VenueLevels
from walras.files.feeds.mending import mend
from walras.files.feeds.messages import Message
from walras.files.feeds.moments import Moment
from walras.files.feeds.reading import Reading
from walras.files.feeds.records import NANO
from walras.files.feeds.sequencer import Sequencer
from walras.files.feeds.writer import TapeWriter
from walras.files.packed import File
from walras.files.text import Progress
from walras.protocol import number
from walras.protocol.numbers import Numeric
from walras.protocol.recorded import RecordedTape


def read_tape(
    path: File,
    *,
    book: File | None = None,
    expect: File | None = None,
    symbol: str | None = None,
    tick: Numeric | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    progress: Progress | None = None,
) -> RecordedTape:
    """LOBSTER messages, Databento MBO or ITCH, in bounded memory. Raises `InputError`.

    `book` is a venue's book that seeds and mends the replay, and `expect` one that only judges it.
    The tape holds the events from `start`, with the book as it then stood, and before `end`.
    `progress` rises to the size of the file on disk.
    """
    feed = unzipped(Path(path), "feed", symbol)
    reading = Reading(feed, symbol, None if tick is None else number(tick), progress)
    opens, closes = reading.window(start, end)
    mender, judge = (
        None if each is None else reading.levels(Path(each)) for each in (book, expect)
    )
    return _Replay(reading, mender, judge).tape(opens, closes)


class _Replay:
    """The second pass: the messages, with the inferred orders before and the corrections after."""

    def __init__(
        self, reading: Reading, book: VenueLevels | None, expect: VenueLevels | None
    ) -> None:
        self._reading, self._book, self._expect = reading, book, expect
        self._sequencer = Sequencer(shallow=reading.is_shallow and not book)
        self._standing = self._sequencer.book
        self._due = reading.inferred[::-1]
        mends, judges = (
            each.indices(reading.messages) if each else repeat(NO_BOOK) for each in (book, expect)
        )
        self._ahead: Iterator[tuple[int, int, int, Message]] = zip(
            count(), mends, judges, reading.again()
        )
        self._now, self._line = -math.inf, 0
        self._messages = self._corrections = self._inferred = 0

    def tape(self, start: float, end: float) -> RecordedTape:
        standing, tick = self._standing, self._reading.ticks.tick()
        writer = TapeWriter(standing.steps, tick, self._expect)
        if start > -math.inf:
            for _ in self._events(before=start):
                standing.steps.clear()
            standing.restate(self._line)
            self._sequencer.skipped.clear()
            self._messages = self._corrections = self._inferred = 0
            self._now = max(self._now, start)
            writer.end_event(self._now, self._line)
        for judge in self._events(before=end):
            writer.end_event(self._now, self._line, judge)
        if standing.finish(self._line):
            writer.end_event(self._now, self._line)
        writer.flush()
        return RecordedTape(
            writer.rows.whole(),
            NANO * tick,
            self._messages,
            self._reading.symbol,
            writer.expected.whole() if writer.expected and writer.judged else None,
            self._corrections,
            self._sequencer.skipped,
            list(self._warnings(writer.judged)),
            self._inferred,
            standing.stale,
        )

    def _events(self, before: float) -> Iterator[int]:
        """Play each event that begins before a time, and give the book that may judge it."""
        sequencer, standing, due, book = self._sequencer, self._standing, self._due, self._book
        for entry in self._ahead:
            index, own, judge, row = entry
            if row[1] > self._now:
                if row[1] >= before and not sequencer.waiting:
                    self._ahead = chain([entry], self._ahead)
                    return
                self._now = row[1]
            while due and due[-1][0] <= index:
                self._inferred += sequencer.infer(due.pop()[1], row[2])
            self._messages += row[0] != self._line  # ITCH's replacement is two rows.
            self._line = row[0]
            if not sequencer.take(row):
                continue
            if book and own != NO_BOOK:
                left = self._reading.survey.left
                self._corrections += mend(standing, book.at(own), left, index, self._line)
            yield NO_BOOK if own != NO_BOOK or standing.halted else judge

    def _warnings(self, judged: int) -> Iterator[str]:
        name, survey = self._reading.path.name, self._reading.survey
        lacks = f"{survey.unseen:,} of its orders have no add"
        if self._reading.path.parent == SAMPLE:
            yield "Walras generated this recording with its own stock bots. It is no real market."
        if self._reading.is_shallow and not self._book:
            yield (
                f"{name} has only the events near the best prices: {lacks}, and "
                f"{len(survey.left):,} never leave. Expect the best quotes to be wrong much of the "
                "time, and fills against orders that had gone. Give its order-book file as --book."
            )
        elif self._reading.lacks_many and not self._book:
            yield (
                f"{name} begins with no snapshot: {lacks}. Expect a thinner book than the venue's. "
                "Get the data from midnight UTC, or give its MBP file as --book."
            )
        if self._book and self._corrections > max(2 * self._messages, 4 * self._book.shape[0]):
            yield f"{self._book.path.name} corrects nearly every row. Is it this feed's book?"
        if self._expect and not judged:
            why = (
                "a book that corrects a replay cannot judge it" if self._book else "it has no book"
            )
            yield f"No event is compared with {self._expect.path.name}: {why}."
        if self._standing.halted and not self._standing.venue_halted:
            yield f"{name} ends with its orders crossed. Those added since then are held back."
