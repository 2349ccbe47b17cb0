"""A book that is worked out only when someone looks at it."""

from collections.abc import Callable
from typing import Any, SupportsIndex

from walras.lab.agenda import Agenda
from walras.lab.engines.venue import Horizon, Look, P
from walras.protocol import Book, Event, Number, Settings, Snapshot
from walras.protocol.book import Levels

Looker = Callable[[str, Horizon], Look]


class SeenBook(Book):
    """A market as far as a horizon. A copy of it is a plain `Book`, which stands still."""

    def __init__(self, settings: Settings, horizon: Horizon, agenda: Agenda, look: Looker) -> None:
        self.settings, self.market, self.instrument = settings, settings.name, settings.symbol
        self._horizon, self._agenda, self._looker = horizon, agenda, look
        self._step = -1
        self._seen: Look

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return Book, (self.settings, self.snapshot())

    def _look(self) -> Look:
        if self._step != self._agenda.step:
            self._seen, self._step = self._looker(self.market, self._horizon), self._agenda.step
        return self._seen

    @property
    def seq(self) -> int:  # type: ignore[override]
        return self._look().seq

    @property
    def halted(self) -> bool:  # type: ignore[override]
        return self._look().halted

    @property
    def prices(self) -> dict[str, Number]:  # type: ignore[override]
        return self._look().prices

    @property
    def best_bid(self) -> Number | None:
        return (self._seen if self._step == self._agenda.step else self._look()).best_bid

    @property
    def best_ask(self) -> Number | None:
        return (self._seen if self._step == self._agenda.step else self._look()).best_ask

    def bids(self, depth: int | None = None) -> Levels:
        return self._look().bids(depth)

    def asks(self, depth: int | None = None) -> Levels:
        return self._look().asks(depth)

    def latest(self, kind: type[P]) -> P | None:
        return self._look().latest(kind)

    def snapshot(self, depth: int | None = None) -> Snapshot[Event]:
        return self._look().snapshot(depth)

    def copy(self) -> Book:
        return Book(self.settings, self.snapshot())
