"""One WebSocket connection: its login, its commands and its subscriptions."""

import asyncio
import time

from aiohttp import WSMsgType, web

from walras.bus import BusError
from walras.bus.accounts import digest
from walras.gateway.decoding import read_frame
from walras.gateway.feed import Feed
from walras.gateway.hub import Hub
from walras.gateway.outbox import Outbox
from walras.gateway.refusal import Refusal, unavailable
from walras.protocol import OPERATOR, CancelAll, Command, Envelope, Event, PrivateEvent
from walras.protocol.frames import (
    Answer,
    Error,
    Listed,
    Login,
    Ping,
    Pong,
    Request,
    Subscribe,
    Unsubscribe,
    Welcome,
)

QUERY_COST = 50
"""What a login or a subscription counts for against the rate limit."""


class Session:
    def __init__(self, hub: Hub, socket: web.WebSocketResponse, address: str) -> None:
        self.account: str | None = None
        self.token_digest: str | None = None
        self.outbox = Outbox(socket, hub.options.limits.backlog)
        self.send = self.outbox.send
        self.drop = self.outbox.close
        self._hub = hub
        self._socket = socket
        self._payer = f"\0{address}"  # Whose rate limit it uses. No account has such a name.
        self._login: Login | None = None
        self._listening = False
        self._traded_in: set[str] = set()
        self._in_flight = 0
        self._room = asyncio.Event()

    def sign_in(self, account: str, token: str) -> None:
        hub = self._hub
        if hub.sessions_of.get(account, 0) >= hub.options.limits.connections_per_account:
            raise Refusal("full", "This account has too many connections.")
        hub.sessions_of[account] = hub.sessions_of.get(account, 0) + 1
        self.account = self._payer = account
        self.token_digest = None if account == OPERATOR else digest(token)

    def listen(self) -> None:
        """Get the account's events from now on."""
        self._listening = True
        for feed in self._hub.feeds.values():
            self._listen_to(feed)

    async def read(self) -> None:
        """Handle frames until the connection ends. Too many unanswered commands pause it."""
        limits = self._hub.options.limits
        async for frame in self._socket:
            if frame.type not in (WSMsgType.TEXT, WSMsgType.BINARY) or self.outbox.closing:
                continue
            self.outbox.binary = frame.type is WSMsgType.BINARY
            now = time.monotonic()
            for message in read_frame(frame.data, limits.list_length):
                try:
                    if isinstance(message, Command):
                        self._submit(message, None, now)
                    elif isinstance(message, Request):
                        self._submit(message.command, message.ref, now)
                    else:
                        await self._converse(message, now)
                except Refusal as refusal:
                    self._refuse(refusal, message)
            while self._in_flight >= limits.in_flight:
                self._room.clear()
                await self._room.wait()

    def end(self) -> None:
        self._leave(public=True)
        if self.account is None:
            return
        hub = self._hub
        hub.sessions_of[self.account] -= 1
        if not hub.sessions_of[self.account]:
            del hub.sessions_of[self.account]
        if self._login and self._login.cancel_on_disconnect:
            for market in self._traded_in:
                hub.desk.submit(self, self.account, CancelAll(market), None, streamed=True)

    # What the desk and the hub call.

    def answered(self, envelope: Envelope[Command], events: list[Event]) -> None:
        self._in_flight -= 1
        self._room.set()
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
            self.send(Listed(feed.listing))
        if self._listening:
            self._listen_to(feed)

    # Messages.

    def _submit(self, command: Command, ref: str | None, now: float) -> None:
        hub, account = self._hub, self.account
        if account is None:
            raise Refusal("unauthorized", "Send `login` with your token first.")
        hub.check(account, command)
        hub.access.check_rate(account, 1, now)
        hub.desk.check_room(1)
        hub.desk.submit(self, account, command, ref, streamed=ref is None)
        self._in_flight += 1
        self._traded_in.add(command.market)

    async def _converse(self, message: object, now: float) -> None:
        hub = self._hub
        costly = isinstance(message, Login | Subscribe)
        hub.access.check_rate(self._payer, QUERY_COST if costly else 1, now)
        try:
            match message:
                case Login():
                    await self._log_in(message)
                case Subscribe():
                    await self._subscribe(hub.feed(message.market), message)
                case Unsubscribe():
                    self._unsubscribe(hub.feed(message.market))
                case Ping():
                    self.send(Pong(time.time(), hub.seqs()))
                case Error():
                    self.send(message)
        except BusError:
            raise unavailable() from None

    async def _log_in(self, login: Login) -> None:
        if self._login or self._in_flight:
            raise Refusal("forbidden", "`login` comes once, before any command.")
        self.outbox.batch = login.batch
        self._leave(public=False)
        try:
            if login.token is not None and self.account is None:
                self.sign_in(await self._hub.access.account_of(login.token), login.token)
            await self._welcome(login)
        except (Refusal, BusError) as error:
            self.drop(error if isinstance(error, Refusal) else unavailable())

    async def _welcome(self, login: Login) -> None:
        hub, account, seqs = self._hub, self.account, login.resume
        resumed = seqs is not None and await self._can_resume(seqs)
        balance = await hub.balance(account) if account and not resumed else None
        if seqs is None or not resumed:
            seqs = hub.seqs()
        feeds = list(hub.feeds.values())
        listings = [feed.listing for feed in feeds]
        limits = hub.options.limits
        self.send(Welcome(account, time.time(), listings, limits, resumed, seqs, balance))
        self._login, self._listening = login, True
        for feed in feeds if account else ():
            await feed.replay(seqs.get(feed.name, 0), self._send_own)
            self._listen_to(feed)

    async def _can_resume(self, seqs: dict[str, int]) -> bool:
        feeds = list(self._hub.feeds.values())
        return all([await feed.still_has(seqs.get(feed.name, 0)) for feed in feeds])

    async def _subscribe(self, feed: Feed, wish: Subscribe) -> None:
        self._unsubscribe(feed)
        if wish.conflate:
            self.send(feed.digest(0))
        elif wish.after is None:
            self.send(feed.tape.book.snapshot())
        else:
            await feed.replay(wish.after, self._send_public)
        (feed.conflated if wish.conflate else feed.public).add(self)

    def _unsubscribe(self, feed: Feed) -> None:
        feed.public.discard(self)
        feed.conflated.discard(self)

    def _listen_to(self, feed: Feed) -> None:
        if self.account is not None:
            feed.private.setdefault(self.account, set()).add(self)

    def _leave(self, *, public: bool) -> None:
        self._listening = False
        for feed in self._hub.feeds.values():
            if public:
                self._unsubscribe(feed)
            if self.account is not None and (listeners := feed.private.get(self.account)):
                listeners.discard(self)
                if not listeners:
                    del feed.private[self.account]

    def _send_own(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, PrivateEvent) and event.account == self.account:
                self.send(event)

    def _send_public(self, events: list[Event]) -> None:
        for event in events:
            if not isinstance(event, PrivateEvent):
                self.send(event)

    def _refuse(self, refusal: Refusal, message: object) -> None:
        about = getattr(message, "command", message)
        ref, market = getattr(message, "ref", None), getattr(about, "market", None)
        self.send(Error(refusal.code, refusal.reason, ref, market, getattr(about, "id", None)))
