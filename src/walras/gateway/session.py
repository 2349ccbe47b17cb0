"""One WebSocket connection, or one line of it: its login and its commands."""

import asyncio
import time
from collections.abc import Iterable
from typing import Any

from aiohttp import WSMsgType, web

from walras.bus import BusError
from walras.bus.accounts import digest
from walras.gateway import effort
from walras.gateway.access import STRANGER_BYTES
from walras.gateway.burst import Burst
from walras.gateway.feed import Feed
from walras.gateway.hub import Hub
from walras.gateway.lines import Lines
from walras.gateway.listening import Listening
from walras.gateway.outbox import LineOutbox, Outbox
from walras.gateway.refusal import Refusal, unavailable
from walras.protocol import (
    OPERATOR,
    Command,
    Envelope,
    Event,
    Malformed,
)
from walras.protocol.frames import (
    Answer,
    Error,
    HangUp,
    Listed,
    Login,
    Ping,
    Pong,
    Request,
    Subscribe,
    Unsubscribe,
    Via,
    Welcome,
)

_DATA = (WSMsgType.BINARY, WSMsgType.TEXT)
_WORTH_ONE_GO = 8  # Commands in a list.


class Session:
    def __init__(self, hub: Hub, outbox: Outbox | LineOutbox, payer: str) -> None:
        hub.take_seat(payer)
        self.account: str | None = None
        self.token_digest: str | None = None
        self.outbox = outbox
        self.send = self.outbox.send
        self.send_shared = self.outbox.send_shared
        self.offer = self.outbox.offer
        self.drop = self.outbox.close
        self._hub = hub
        self._payer = payer
        self._login: Login | None = None
        self._listening = Listening(self, self.outbox, hub.feeds, self._charge)
        self._traded_in: set[str] = set()
        self._in_flight = 0
        self._most_in_flight = hub.options.limits.in_flight
        self._burst = Burst(self._room_for_burst, self._submit_burst)
        self._owes = False  # For a burst's refusals, which cannot pause the reader themselves.
        self._has_guests = False  # Whether an account has logged in on one of its lines.
        self._room = asyncio.Event()

    def sign_in(self, account: str, token: str) -> None:
        if account != self._payer:
            self._hub.take_seat(account)
            self._hub.leave_seat(self._payer)
        self.account = self._payer = account
        self.token_digest = None if account == OPERATOR else digest(token)

    def listen(self) -> None:
        """Get the account's events from now on, if it came with a token."""
        if self.account is not None:
            self._listening.start(self.account)

    async def read(self, socket: web.WebSocketResponse, outbox: Outbox) -> None:
        """Handle frames until the connection ends. Too many unanswered commands pause it."""
        hub, burst = self._hub, self._burst
        lines = Lines(hub, outbox, lambda own: Session(hub, own, self._payer))
        following: Session | None = self
        await hub.effort.pause(self._payer)
        try:
            while (frame := await socket.receive()).type in _DATA:
                outbox.binary = type(frame.data) is bytes
                messages = () if outbox.closing else self._decode(frame.data)
                if following is self and burst.takes(messages):
                    continue
                burst.flush()
                if self._owes:
                    self._owes = False
                    await hub.effort.pause(self._payer)
                if type(messages) is list and following is self and self._submit_plain(messages):
                    continue
                for message in messages:
                    session, following = following, self
                    if session is None or session.outbox.closing:
                        continue
                    if isinstance(message, Command):
                        refusal = session._submit(message, None)
                    elif isinstance(message, Request):
                        refusal = session._submit(message.command, message.ref)
                    elif isinstance(message, Via | HangUp):
                        following = await self._switch(lines, message)
                        continue
                    else:
                        refusal = await session._converse(message)
                        self._has_guests |= session is not self and session.account is not None
                        await hub.effort.pause(session._payer)
                    if refusal:
                        session._refuse(refusal, message)
                        hub.effort.charge(session._payer, effort.REFUSAL)
                        await hub.effort.pause(session._payer)
                    while session._in_flight >= self._most_in_flight:
                        session._room.clear()
                        await session._room.wait()
                    if outbox.closing:
                        break
        finally:
            lines.end()

    async def _switch(self, lines: "Lines[Session]", message: Via | HangUp) -> "Session | None":
        """The session that the next message is for. None if there is no room for its line."""
        if isinstance(message, Via) and (line := lines.get(message.line)):
            return line
        lines.hang_up(message.line)
        self._charge(effort.REFUSAL)
        await self._hub.effort.pause(self._payer)
        return None if isinstance(message, Via) else self

    def end(self) -> None:
        hub = self._hub
        self._burst.flush()
        self._listening.end()
        hub.leave_seat(self._payer)
        if self.account and self._login and self._login.cancel_on_disconnect:
            for market in self._traded_in:
                hub.parting.cancel_all(self.account, market)

    # What the desk and the hub call.

    def answered(self, envelope: Envelope[Command], events: list[Event]) -> None:
        if self._in_flight == self._most_in_flight:
            self._room.set()
        self._in_flight -= 1
        if envelope.ref is not None:
            self.send(Answer(envelope.ref, events))
        else:
            for event in events:
                self.send(event)

    def failed(self, envelope: Envelope[Command], refusal: Refusal) -> None:
        self._in_flight -= 1
        self._room.set()
        self._refuse(refusal, envelope)

    def market_listed(self, feed: Feed) -> None:
        if self._login:
            self.send(Listed(feed.listing.for_clients()))
        self._listening.include(feed)

    # Messages.

    def _decode(self, data: bytes | str) -> Iterable[object]:
        if not (self.account or self._has_guests) and len(data) > STRANGER_BYTES:
            self._charge(len(data) // effort.REPLY_BYTES_PER_UNIT)
            return [
                Error("too_large", f"Before `login`, a frame has at most {STRANGER_BYTES} bytes.")
            ]
        try:
            return self._hub.frames.read(data)
        except Malformed as error:
            self._charge(effort.REQUEST + len(data) // effort.MALFORMED_BYTES_PER_UNIT)
            return self._hub.frames.salvage(data, error)

    def _submit(self, command: Command, ref: str | None) -> Refusal | None:
        hub, account = self._hub, self.account
        if account is None:
            return Refusal("unauthorized", "Send `login` with your token first.")
        try:
            hub.admit(account, command, ref)
        except Refusal as refusal:
            return refusal
        hub.desk.submit(self, account, command, ref, ref is None)
        self._in_flight += 1
        self._traded_in.add(command.market)
        return None

    def _room_for_burst(self) -> int:
        return 0 if self._owes else self._most_in_flight - self._in_flight - 1

    def _submit_burst(self, commands: list[Command]) -> None:
        if self._submit_plain(commands):
            return
        for command in commands:
            if refusal := self._submit(command, None):
                self._refuse(refusal, command)
                self._charge(effort.REFUSAL)
                self._owes = True

    def _submit_plain(self, messages: list[Any]) -> bool:
        """Submit a whole list, if nothing in it would be refused or fill the connection up."""
        hub, account = self._hub, self.account
        has_room = self._in_flight + len(messages) < self._most_in_flight
        if len(messages) < _WORTH_ONE_GO or not (account and has_room):
            return False
        if admitted := hub.admit_plain(account, messages):
            self._traded_in |= hub.desk.submit_plain(self, account, messages)
            self._in_flight += len(messages)
        return admitted

    async def _converse(self, message: object) -> Refusal | None:
        hub = self._hub
        try:
            match message:
                case Login():
                    await self._log_in(message)
                case Subscribe():
                    await self._listening.subscribe(hub.feed(message.market), message)
                case Unsubscribe():
                    self._listening.unsubscribe(hub.feed(message.market))
                case Ping():
                    self._listening.send_rows(Pong(time.time(), hub.seqs()), len(hub.feeds))
                case Error():
                    self.send(message)
        except (Refusal, BusError) as error:
            return error if isinstance(error, Refusal) else unavailable()
        self._charge(effort.REQUEST if isinstance(message, Login | Subscribe) else effort.REFUSAL)
        return None

    async def _log_in(self, login: Login) -> None:
        if self._login or self._in_flight:
            raise Refusal("forbidden", "`login` comes once, before any command.")
        if isinstance(self.outbox, Outbox):
            self.outbox.batch = login.batch
        self._listening.stop()
        try:
            if login.token is not None:
                account = await self._hub.access.account_of(login.token)
                if self.account not in (None, account):
                    raise Refusal("forbidden", "The `Authorization` header is another account's.")
                self.sign_in(account, login.token)
            await self._welcome(login)
        except (Refusal, BusError) as error:
            self.drop(error if isinstance(error, Refusal) else unavailable())

    async def _welcome(self, login: Login) -> None:
        hub, account, seqs = self._hub, self.account, login.resume
        resumed = seqs is not None and await self._can_resume(seqs)
        balance = await hub.balance(account) if account and not resumed else None
        if seqs is None or not resumed:
            seqs = hub.seqs()
        listings = [feed.listing.for_clients() for feed in hub.feeds.values()]
        limits = hub.options.limits
        self.send(Welcome(account, time.time(), listings, limits, resumed, seqs, balance))
        self._login = login
        if account:
            await self._listening.start_after(account, seqs)

    async def _can_resume(self, seqs: dict[str, int]) -> bool:
        feeds = list(self._hub.feeds.values())
        return all([await feed.still_has(seqs.get(feed.name, 0)) for feed in feeds])

    def _charge(self, units: int) -> None:
        self._hub.effort.charge(self._payer, units)

    def _refuse(self, refusal: Refusal, message: object) -> None:
        about = getattr(message, "command", message)
        ref, market = getattr(message, "ref", None), getattr(about, "market", None)
        self.send(Error(refusal.code, refusal.reason, ref, market, getattr(about, "id", None)))
