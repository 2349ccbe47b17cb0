"""What a player sends at each of the venue's events, from a tape or from rows as they come."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from walras.clients.feed.agreement import Step
from walras.clients.feed.commands import Commands
from walras.clients.feed.translator import Translator
from walras.files.feeds import VenueBook
from walras.protocol import Command, Grid, Number
from walras.protocol.book import Levels
from walras.protocol.recorded import FRACTIONS, RecordedTape

_CHUNK_ROWS = 4_096
_SHARES = Grid(Number(1)).numbers


class Turn(NamedTuple):
    """`venue` is the book that the commands should leave, if it is known."""

    time: float
    line: int
    commands: list[Command]
    venue: VenueBook | None


def turns_of_rows(steps: Iterable[Step], translator: Translator) -> Iterator[Turn]:
    """One for each row."""
    for row, venue in steps:
        commands = translator.commands(row)
        yield Turn(row.time, row.line, commands, venue if translator.is_settled else None)


def turns_of_tape(tape: RecordedTape, commands: Commands) -> Iterator[Turn]:
    """One for each row, so that a snapshot of thousands of orders keeps to the player's pace."""
    grid, event = Grid(tape.tick), 0
    for start in range(0, len(tape.rows), _CHUNK_ROWS):
        chunk = tape.rows[start : start + _CHUNK_ROWS].tolist()
        for index, row in enumerate(chunk, start):
            time, order, ticks, lots, line, fraction, kind, side, last = row
            price, venue = grid.numbers[ticks], None
            if fraction:
                price += tape.tick * fraction / FRACTIONS
            if last and tape.expected is not None:
                venue, event = _book(tape.expected[event].tolist(), grid, line, time), event + 1
            command = commands.of(kind, order, side, price, lots, f"t{index}")
            yield Turn(time, line, [command] if command else [], venue)


def _book(levels: list[list[int]], grid: Grid, line: int, time: float) -> VenueBook | None:
    def side(at: int) -> Levels:
        return [(grid.numbers[each[at]], _SHARES[each[at + 1]]) for each in levels if each[at + 1]]

    return None if levels[0][1] < 0 else VenueBook(line, time, None, len(levels), side(0), side(2))
