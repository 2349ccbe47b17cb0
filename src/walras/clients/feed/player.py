"""Playing order flow into a running exchange."""

import asyncio
import math
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from msgspec import Struct, field

from walras.clients.api import ExchangeError
from walras.clients.client import Answered, Client
from walras.clients.feed.agreement import Agreement, Step
from walras.clients.feed.translator import Translator
from walras.protocol import ZERO, Book, Command, Event, Fill, Number, PrivateEvent, Rejected

ROWS_AHEAD = 2_500
"""How many rows may await their answers. The client keeps the wire within the gateway's limits."""

RETRY_SECONDS = 30.0
_ROWS_PER_TURN = 250


class Report(Struct):
    """`skipped` counts rows by reason, and `rejected` commands by code."""

    market: str
    account: str
    rows: int = 0
    commands: int = 0
    trades: int = 0
    volume: Number = ZERO
    skipped: dict[str, int] = {}
    rejected: dict[str, int] = field(default_factory=Counter)
    seconds: float = 0.0
    agreement: Agreement | None = None


class _Request(NamedTuple):
    command: Command
    ref: str
    answer: Answered


class _TrailingBook:
    """The public book as it stood after each command, while later ones are already under way.

    The gateway sends a command's public events, then its answer, then those of the next command.
    """

    def __init__(self, book: Book) -> None:
        self.book = Book(book.settings, book.snapshot())
        self._arrived: deque[Event] = deque()
        self._own_arrived = self._own_passed = self._shuffled_until = 0

    def take(self, events: list[Event]) -> None:
        for event in events:
            if event.market != self.book.market:
                continue
            self._arrived.append(event)
            if isinstance(event, PrivateEvent):
                self._own_arrived = event.seq
            elif event.seq < self._own_arrived:  # A reconnection replays the two kinds in turn.
                self._shuffled_until = self._own_arrived

    def advance(self, answer: list[Event]) -> bool:
        """Move to the end of an answered command. Says whether that place is known exactly."""
        own = max((event.seq for event in answer if isinstance(event, PrivateEvent)), default=0)
        while self._arrived and self._own_passed < own:
            event = self._arrived.popleft()
            if isinstance(event, PrivateEvent):
                self._own_passed = event.seq
            else:
                self.book.apply(event)
        return not 0 < own <= self._shuffled_until


class Player:
    """Plays one feed. `on_progress` is told now and then how many rows have been answered."""

    def __init__(
        self, client: Client, market: str, on_progress: Callable[[int], object] = lambda rows: None
    ) -> None:
        self._client = client
        self._on_progress = on_progress
        # The client's ids are unique, so no order is taken for a resend of an earlier feed's.
        self._translator = Translator(market, prefix=f"{client.new_id()}-")
        self._report = Report(market, client.account or "", skipped=self._translator.skipped)
        self._ahead: deque[tuple[Step, list[_Request]]] = deque()
        self._trailing: _TrailingBook | None = None
        self._exact = True

    async def play(
        self, steps: Iterable[Step], speed: float = math.inf, *, compare: bool = False
    ) -> Report:
        """Send the rows at `speed` times their own pace, and wait for every answer.

        Raises `ExchangeError` if the exchange stays away for `RETRY_SECONDS`.
        """
        client, report = self._client, self._report
        if compare:
            report.agreement = Agreement()
            self._trailing = _TrailingBook(await client.subscribe(report.market))
            client.on_event.append(self._trailing.take)
        started = time.monotonic()
        try:
            await self._send(steps, speed, started)
            await self._settle(leave=0)
        finally:
            if self._trailing:
                client.on_event.remove(self._trailing.take)
            for _, requests in self._ahead:
                for request in requests:
                    if not request.answer.cancel() and not request.answer.cancelled():
                        request.answer.exception()  # Or asyncio would log each one.
        report.seconds = time.monotonic() - started
        return report

    async def _send(self, steps: Iterable[Step], speed: float, started: float) -> None:
        first_time = None
        for count, step in enumerate(steps, 1):
            row = step[0]
            first_time = row.time if first_time is None else first_time
            due = started + (row.time - first_time) / speed
            if due > time.monotonic():
                await self._settle(leave=ROWS_AHEAD)
                await asyncio.sleep(due - time.monotonic())
            self._ahead.append((step, list(map(self._request, self._translator.commands(row)))))
            if count % _ROWS_PER_TURN == 0:
                await asyncio.sleep(0)
                await self._settle(leave=ROWS_AHEAD)

    def _request(self, command: Command) -> _Request:
        ref = self._client.new_id()
        return _Request(command, ref, self._client.send(command, ref))

    async def _settle(self, leave: int) -> None:
        """Take in the answers that have come, and wait for more until `leave` rows are ahead."""
        ahead, report = self._ahead, self._report
        while ahead and (len(ahead) > leave or all(each.answer.done() for each in ahead[0][1])):
            (row, venue), requests = ahead[0]
            for request in requests:
                try:
                    self._count(await request.answer)
                except ExchangeError as error:
                    leave = 0  # Nothing new may overtake what has to be sent again.
                    self._count(await self._resend(request, error))
                    self._exact = False
            ahead.popleft()
            report.rows += 1
            if venue and report.agreement and self._trailing and self._exact:
                report.agreement.compare(row.line, self._trailing.book, venue)
        self._on_progress(report.rows)

    async def _resend(self, request: _Request, error: ExchangeError) -> list[Event]:
        deadline = time.monotonic() + RETRY_SECONDS
        while error.is_passing and time.monotonic() < deadline:
            try:
                return await self._client.send(request.command, request.ref)
            except ExchangeError as again:
                error = again
                await asyncio.sleep(0.2)
        raise error

    def _count(self, answer: list[Event]) -> None:
        report = self._report
        report.commands += 1
        for event in answer:
            if type(event) is Fill and not event.maker:
                report.trades += 1
                report.volume += event.qty
            elif type(event) is Rejected:
                report.rejected[event.code] += 1
        if self._trailing:
            self._exact = self._trailing.advance(answer)
