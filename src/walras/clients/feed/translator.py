"""From a venue's rows to the commands that cause them again. Pure."""

from collections import Counter

from walras.clients.feed.commands import Commands
from walras.files.feeds import FeedRow
from walras.files.feeds.messages import message
from walras.files.feeds.sequencer import Sequencer
from walras.protocol import Command, Number, number
from walras.protocol.memo import Memo

_UNIT = Number("1e-30")  # Finer than any tick, which the rows do not tell.


class Translator:
    """Applies the rules of a tape to rows as they come, so it cannot use what later rows show.

    The commands for one of the venue's events come with its last row. An order's id is `prefix`
    and the line that added it, since a venue may use an id again.
    """

    def __init__(self, market: str, prefix: str = "") -> None:
        self.market, self.prefix = market, prefix
        self._sequencer = Sequencer(by_line=True)
        self.skipped: Counter[str] = self._sequencer.skipped
        """The rows that changed no order, by reason."""
        self._commands = Commands(market, prefix)
        self._units: dict[Number, int] = Memo(lambda price: round(price / _UNIT))
        self._prices: dict[int, Number] = Memo(lambda units: number(str(_UNIT * units)))

    @property
    def is_settled(self) -> bool:
        """Whether the commands so far give the venue's book: no event or halt is under way."""
        return not self._sequencer.waiting and not self._sequencer.book.halted

    def commands(self, row: FeedRow) -> list[Command]:
        self._sequencer.take(message(row, self._units.__getitem__))
        steps = self._sequencer.book.steps
        commands = [
            command
            for kind, order, side, price, lots, line in steps
            if (command := self._commands.of(kind, order, side, self._prices[price], lots, line))
        ]
        steps.clear()
        return commands
