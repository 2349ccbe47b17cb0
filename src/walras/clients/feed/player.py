"""Playing order flow into a running exchange."""

import asyncio
import math
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from msgspec import Struct, field

from walras.clients.feed.agreement import Agreement, Step
from walras.clients.feed.commands import Commands
from walras.clients.feed.trailing import TrailingBook
from walras.clients.feed.translator import Translator
from walras.clients.feed.turns import Turn, turns_of_rows, turns_of_tape
from walras.clients.network.api import ExchangeError
from walras.clients.network.client import Answered, Client
from walras.protocol import (
    ZERO,
    Command,
    Event,
    Execute,
    Fill,
    Number,
    Rejected,
)
from walras.protocol.recorded import RecordedTape

ROWS_AHEAD = 2_500
"""How many rows may await their answers. The client keeps the wire within the gateway's limits."""

RETRY_SECONDS = 30.0
_ROWS_PER_TURN = 250


class Report(Struct):
    """`skipped` counts rows by reason, and `rejected` commands by code.

    `unseen_trades` are those of `trades` that met no displayed order: hidden ones, and auctions.
    """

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
    unseen_trades: int = 0
    corrections: int = 0
    inferred: int = 0
    stale: int = 0
    warnings: list[str] = []


class _Request(NamedTuple):
    command: Command
    ref: str
    answer: Answered


class Player:
    """Plays one feed. `on_progress` is told now and then how many rows have been answered.

    `on_loss` is told of the first command that the market refuses for each reason, such as a limit.
    """

    def __init__(
        self,
        client: Client,
        market: str,
        on_progress: Callable[[int], object] = lambda rows: None,
        on_loss: Callable[[str], object] = lambda warning: None,
    ) -> None:
        self._client = client
        self._on_progress, self._on_loss = on_progress, on_loss
        # The client's ids are unique, so no order is taken for a resend of an earlier feed's.
        self._prefix = f"{client.new_id()}-"
        self._translator = Translator(market, self._prefix)
        self._report = Report(market, client.account or "", skipped=self._translator.skipped)
        self._ahead: deque[tuple[Turn, list[_Request]]] = deque()
        self._trailing: TrailingBook | None = None
        self._exact = True

    async def play(
        self, steps: Iterable[Step], speed: float = math.inf, *, compare: bool = False
    ) -> Report:
        """Send the rows at `speed` times their own pace, and wait for every answer.

        Raises `ExchangeError` if the exchange stays away for `RETRY_SECONDS`.
        """
        return await self._play(turns_of_rows(steps, self._translator), speed, compare)

    async def play_tape(self, tape: RecordedTape, speed: float = math.inf) -> Report:
        """The same for a tape, which is compared with the books that it expects, if any."""
        report = self._report
        report.skipped, report.corrections = tape.skipped, tape.corrections
        report.inferred, report.stale = tape.inferred, tape.stale
        report.warnings += tape.warnings
        turns = turns_of_tape(tape, Commands(report.market, self._prefix))
        await self._play(turns, speed, tape.expected is not None)
        report.rows = tape.messages
        return report

    async def _play(self, turns: Iterable[Turn], speed: float, compare: bool) -> Report:
        client, report = self._client, self._report
        if compare:
            report.agreement = Agreement()
            self._trailing = TrailingBook(await client.subscribe(report.market))
            client.on_event.append(self._trailing.take)
        started = time.monotonic()
        try:
            await self._send(turns, speed, started)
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

    async def _send(self, turns: Iterable[Turn], speed: float, started: float) -> None:
        first_time = None
        for count, turn in enumerate(turns, 1):
            first_time = turn.time if first_time is None else first_time
            due = started + (turn.time - first_time) / speed
            if due > time.monotonic():
                await self._settle(leave=ROWS_AHEAD)
                await asyncio.sleep(due - time.monotonic())
            self._ahead.append((turn, list(map(self._request, turn.commands))))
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
            (_, line, _, venue), requests = ahead[0]
            for request in requests:
                try:
                    self._count(line, request.command, await request.answer)
                except ExchangeError as error:
                    leave = 0  # Nothing new may overtake what has to be sent again.
                    self._count(line, request.command, await self._resend(request, error))
                    self._exact = False
            ahead.popleft()
            report.rows += 1
            if venue and report.agreement and self._trailing and self._exact:
                report.agreement.compare(line, self._trailing.book, venue)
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

    def _count(self, line: int, command: Command, answer: list[Event]) -> None:
        report = self._report
        report.commands += 1
        for event in answer:
            if type(event) is Fill and not event.maker:
                report.trades += 1
                report.volume += event.qty
                report.unseen_trades += type(command) is Execute and command.against is None
            elif type(event) is Rejected:
                report.rejected[event.code] += 1
                # An order that another trader has filled is unknown when the venue's leaves.
                if report.rejected[event.code] == 1 and event.code != "unknown_order":
                    lost = f"{report.market} refused line {line:,}, so the replay lacks it"
                    report.warnings.append(f"{lost}: {event.reason}")
                    self._on_loss(report.warnings[-1])
        if self._trailing:
            self._exact = self._trailing.advance(answer)
