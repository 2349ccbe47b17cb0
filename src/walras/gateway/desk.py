"""Commands on their way in: packed into the markets' inboxes, and matched with their receipts."""

import asyncio
import itertools
import math
import secrets
import time
from collections import defaultdict
from typing import Protocol

from msgspec import Struct
from prometheus_client import Counter

from walras.bus import Bus, BusError, BusRefused, Presence
from walras.gateway.bulky import LARGE_ANSWER, Bulky
from walras.gateway.effort import Effort
from walras.gateway.refusal import Refusal, outcome_unknown, unavailable
from walras.protocol import Command, Envelope, Event, Receipt, pack
from walras.protocol.services import hosting_services

COMMANDS = Counter("walras_commands", "Commands appended to an inbox", ["market"])
UNANSWERED = Counter("walras_unanswered", "Commands that got no answer from a market", ["code"])
UNANSWERED.labels("unavailable")  # An alert on a rise needs the zero before it.
UNANSWERED.labels("outcome_unknown")

ENTRY_COMMANDS = 1_000
MAX_PENDING = 200_000

BUSY, GATHER_SECONDS = 100, 0.002
"""Each entry costs a sync to disk. With so many commands unanswered, and most of them ahead of a
new entry, it would wait at its host anyway, so it gathers here for a moment."""

TURN_SECONDS = 3_600.0
"""How long a command that is known to be waiting its turn is waited for, while it has a host."""


class Sender(Protocol):
    def answered(self, envelope: Envelope[Command], events: list[Event]) -> None: ...

    def failed(self, envelope: Envelope[Command], refusal: Refusal) -> None: ...


class Pending(Struct, gc=False):
    """`streamed`: the sender gets this command's events among its others, not as an answer."""

    sender: Sender
    envelope: Envelope[Command]
    streamed: bool
    deadline: float
    waiting: bool = False

    def may_wait(self, now: float, hosted: set[str]) -> bool:
        has_host = self.envelope.command.market in hosted
        return self.waiting and has_host and now < self.deadline + TURN_SECONDS


class Desk:
    """Each command is settled exactly once: answered, or failed."""

    def __init__(self, bus: Bus, presence: Presence, effort: Effort, answer_seconds: float) -> None:
        self.pending: dict[int, Pending] = {}
        self.bulky = Bulky(effort, self.pending)
        self._bus = bus
        self._presence = presence
        self._answer_seconds = answer_seconds
        self._tickets = itertools.count((secrets.randbits(23) + 1) << 39)
        self._outgoing: dict[str, list[Envelope[Command]]] = defaultdict(list)
        self._writers: dict[str, asyncio.Task[None]] = {}

    def check_room(self, commands: int) -> None:
        if not self._presence.members:
            raise unavailable()
        if len(self.pending) + commands > MAX_PENDING:
            raise unavailable("Too many commands are waiting for answers.")

    def submit(
        self, sender: Sender, account: str, command: Command, ref: str | None, streamed: bool
    ) -> None:
        envelope = Envelope(account, command, ref, next(self._tickets))
        deadline = time.monotonic() + self._answer_seconds
        self.pending[envelope.ticket] = Pending(sender, envelope, streamed, deadline)
        market = command.market
        self._outgoing[market].append(envelope)
        if self.bulky.includes(account, command, ref):
            self.bulky.sent(envelope)
        if market not in self._writers:
            self._writers[market] = asyncio.create_task(self._write(market))

    def submit_plain(self, sender: Sender, account: str, commands: list[Command]) -> set[str]:
        """`submit` for streamed commands with no `ref`, none bulky. Gives their markets."""
        deadline = time.monotonic() + self._answer_seconds
        for command, ticket in zip(commands, self._tickets, strict=False):
            envelope = Envelope(account, command, None, ticket)
            self.pending[ticket] = Pending(sender, envelope, True, deadline)
            self._outgoing[command.market].append(envelope)
        markets = {command.market for command in commands}
        for market in markets.difference(self._writers):
            self._writers[market] = asyncio.create_task(self._write(market))
        return markets

    def claim(self, receipts: list[Receipt[Event]]) -> list[tuple[Receipt[Event], Pending]]:
        """Settle this gateway's streamed commands, and give those that are owed an answer."""
        owed = []
        for receipt in receipts:
            if receipt.waiting:
                if pending := self.pending.get(receipt.ticket):
                    pending.waiting = True
                continue
            if (pending := self.pending.pop(receipt.ticket, None)) is None:
                continue
            repeat = receipt.repeat
            if (events := len(repeat) if repeat else receipt.last - receipt.after) >= LARGE_ANSWER:
                self.bulky.remember(pending.envelope)
                if repeat:
                    self.bulky.answered(pending.envelope.account, events)
            if pending.streamed and repeat is None:
                pending.sender.answered(pending.envelope, [])
            else:
                owed.append((receipt, pending))
        return owed

    async def expire(self) -> None:
        """Give up on the commands whose answers are overdue, and on all while the bus is down."""
        hosts = hosting_services()
        while True:
            await asyncio.sleep(0.25)
            members = self._presence.members
            hosted = {name for each in members if each.service in hosts for name in each.markets}
            now = time.monotonic() if members else math.inf
            overdue = []
            for each in self.pending.values():
                if each.deadline > now:  # They stand in the order of their deadlines.
                    break
                if not each.may_wait(now, hosted):
                    overdue.append(each.envelope)
            if overdue:
                self._give_up(overdue)

    def _give_up(self, overdue: list[Envelope[Command]]) -> None:
        """One that is still waiting to be written never will be, so its outcome is known."""
        unwritten = {each.ticket for waiting in self._outgoing.values() for each in waiting}
        self._fail([each for each in overdue if each.ticket in unwritten], unavailable())
        self._fail(overdue, outcome_unknown())

    async def _write(self, market: str) -> None:
        """While one entry is being written the next gathers, so the round trip is shared."""
        inbox, outgoing = self._bus.inbox(market), self._outgoing[market]
        try:
            while outgoing:
                if len(self.pending) > max(BUSY, 3 * len(outgoing)):
                    await asyncio.sleep(GATHER_SECONDS)
                envelopes = [
                    each for each in outgoing[:ENTRY_COMMANDS] if each.ticket in self.pending
                ]
                del outgoing[:ENTRY_COMMANDS]
                try:
                    await inbox.append(pack(envelopes))
                    COMMANDS.labels(market).inc(len(envelopes))
                except BusRefused:
                    self._fail(envelopes, unavailable("The exchange's bus takes no commands now."))
                except BusError:
                    self._fail(envelopes, outcome_unknown())
        finally:
            del self._writers[market]

    def _fail(self, envelopes: list[Envelope[Command]], refusal: Refusal) -> None:
        for envelope in envelopes:
            if pending := self.pending.pop(envelope.ticket, None):
                UNANSWERED.labels(refusal.code).inc()
                pending.sender.failed(envelope, refusal)
