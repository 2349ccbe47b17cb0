"""The door: who may log on, and how much a connection may cost."""

import asyncio
import contextlib
import logging
import time
from collections import Counter
from collections.abc import AsyncIterator
from functools import partial
from typing import Protocol

from prometheus_client import Counter as Count
from prometheus_client import Gauge

from walras.bus import Bus, BusError
from walras.bus.accounts import digest
from walras.fix.mailbox import Mailbox, Mailboxes
from walras.fix.message import Message
from walras.fix.options import COMP_ID, Options
from walras.fix.outbox import Outbox
from walras.fix.session import Session, is_on_time
from walras.fix.store import Store
from walras.fix.wire import BEGIN_STRING, Cutter, TooLarge, as_value, fields, frame, timestamp
from walras.protocol.memo import Memo
from walras.protocol.pacing import Bucket

log = logging.getLogger(__name__)

SESSIONS = Gauge("walras_fix_sessions", "FIX sessions that are logged on")
RECEIVED = Count("walras_fix_received", "FIX messages read from clients")
GARBLED = Count("walras_fix_garbled", "Stretches of FIX input that were ignored as garbled")
REFUSED = Count("walras_fix_refused_logons", "FIX connections that ended without a session")

STRANGER_BYTES = 64 << 10
ORDINARY_FIELDS = 64
EFFORT_RATE = 50_000
"""Units a second, for what an account's messages cause besides commands: see `Mailbox.effort`."""

_DESKS = {f"Sender{id}": f"Target{id}" for id in ("CompID", "SubID", "LocationID")}
_DESKS |= {back: there for there, back in _DESKS.items()}

Inbound = AsyncIterator[Message | None]


class Application(Protocol):
    async def prepare(self, message: Message) -> None:
        """Fetch whatever `receive` will need."""

    def receive(self, mailbox: Mailbox, message: Message) -> None: ...

    def leave(self, mailbox: Mailbox) -> None: ...

    def is_busy(self, account: str) -> bool:
        """Whether so many commands are unanswered that the account must not be read."""


class _Refused(Exception):
    pass


class Acceptor:
    def __init__(
        self, bus: Bus, store: Store, mailboxes: Mailboxes, app: Application, options: Options
    ) -> None:
        self._bus = bus
        self._store = store
        self._mailboxes = mailboxes
        self._app = app
        self._options = options
        self._sessions: dict[str, tuple[Session, str]] = {}
        self._connections: set[asyncio.Task[None]] = set()
        self._strangers: Counter[str] = Counter()
        self._credit: dict[str, Bucket] = Memo(lambda _: Bucket(EFFORT_RATE))
        self._complaints = Bucket(1, burst=20)

    @contextlib.asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        host, port = self._options.host, self._options.port
        server = await asyncio.start_server(self._accept, host, port, backlog=2048)
        try:
            yield
        finally:
            server.close()
            for task in self._connections:
                task.cancel()
            await asyncio.gather(*self._connections, return_exceptions=True)

    async def drop_revoked(self) -> None:
        sessions = list(self._sessions.values())
        owners = await self._bus.accounts.owners([token for _, token in sessions])
        for (session, _), owner in zip(sessions, owners, strict=True):
            if owner is None:
                session.log_out("Your token was revoked.")

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        limits, address = self._options.limits, (writer.get_extra_info("peername") or [""])[0]
        crowded = self._strangers[address] >= limits.connections_per_account
        if crowded or len(self._connections) >= limits.connections:
            REFUSED.inc()
            writer.transport.abort()
            return
        self._strangers[address] += 1
        task = asyncio.create_task(self._serve(reader, writer, address))
        self._connections.add(task)
        task.add_done_callback(self._connections.discard)

    async def _serve(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, address: str
    ) -> None:
        cutter = Cutter(min(STRANGER_BYTES, self._options.limits.frame_bytes))
        inbound = _messages(reader, cutter)
        try:
            try:
                async with asyncio.timeout(self._options.logon_seconds):
                    logon, account = await self._admit(inbound, writer)
            finally:
                self._strangers -= Counter([address])
            cutter.limit = self._options.limits.frame_bytes
            await self._converse(logon, self._mailboxes[account], inbound, writer)
        except (_Refused, TooLarge, BusError, OSError) as error:
            REFUSED.inc()
            if isinstance(error, _Refused) and self._complaints.take(time.monotonic()):
                log.warning("A FIX logon from %s was refused: %s", address, error)
        except Exception:
            log.exception("A FIX connection failed")
        finally:
            writer.transport.abort()

    async def _admit(self, inbound: Inbound, writer: asyncio.StreamWriter) -> tuple[Message, str]:
        """The Logon and its account, which has no session. Raises `_Refused`."""
        logon = await anext(inbound, None)
        if logon is None or logon.type != "A":
            raise ConnectionAbortedError
        header = logon.header
        (account,) = await self._bus.accounts.owners([digest(logon.body.get("Password", ""))])
        if fault := logon.fault:
            reason = f"{fault.text}: tag {fault.tag}."
        elif (header["BeginString"], header["TargetCompID"]) != (BEGIN_STRING, COMP_ID):
            reason = f"BeginString must be {BEGIN_STRING}, and TargetCompID {COMP_ID}."
        elif account is None or as_value(account) != header["SenderCompID"]:
            reason = "SenderCompID must be an account, and Password (554) its token."
        elif not is_on_time(logon):
            reason = "SendingTime is over two minutes off. It must be in UTC."
        elif not await self._is_free(account):
            reason = "This account is logged on already."
        else:
            return logon, account
        # A client counts any Logout, so one that keeps its numbers would be out of step for good.
        if logon.body.get("ResetSeqNumFlag") == "Y":
            head = fields(MsgType="5", MsgSeqNum=1, SendingTime=timestamp(time.time()))
            writer.write(frame(head + logon.way_back(_DESKS) + fields(Text=reason)))
        raise _Refused(reason)

    async def _is_free(self, account: str) -> bool:
        """A client may be back before its last connection is seen to have ended."""
        for _ in range(50):
            if account not in self._sessions:
                return True
            await asyncio.sleep(0.01)
        return False

    async def _converse(
        self, logon: Message, mailbox: Mailbox, inbound: Inbound, writer: asyncio.StreamWriter
    ) -> None:
        outbox = Outbox(writer, mailbox, logon.way_back(_DESKS), self._options.limits.backlog)
        session = Session(self._store, mailbox, outbox, partial(self._app.receive, mailbox))
        token = digest(logon.body["Password"])
        self._sessions[mailbox.account] = session, token
        tasks: list[asyncio.Task[None]] = []
        try:
            SESSIONS.inc()
            if logon.body.get("ResetSeqNumFlag") == "Y":
                await mailbox.take_back_unwritten()
            if await self._bus.accounts.owners([token]) == [None]:
                raise _Refused("Its token was revoked.")
            session.log_on(logon)
            mailbox.send_waiting()
            work = outbox.run(), session.keep_alive(), self._read(session, inbound)
            tasks += map(asyncio.create_task, work)
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        finally:
            for task in tasks:
                task.cancel()
            session.close()
            self._app.leave(mailbox)
            del self._sessions[mailbox.account]
            SESSIONS.dec()

    async def _read(self, session: Session, inbound: Inbound) -> None:
        """Returns when the client has gone."""
        mailbox, account = session.mailbox, session.mailbox.account
        try:
            async for message in inbound:
                before = mailbox.effort
                if message is None:
                    GARBLED.inc()
                    mailbox.effort += 5
                else:
                    await self._app.prepare(message)
                    session.receive(message)
                    mailbox.effort += max(len(message.pairs) - ORDINARY_FIELDS, 0) // 4
                if effort := mailbox.effort - before:
                    self._credit[account].owe(time.monotonic(), effort)
                if effort or self._app.is_busy(account) or self._store.is_crowded:
                    await self._pause(session)
        except TooLarge:
            session.log_out(f"A message has at most {self._options.limits.frame_bytes} bytes.")
        except OSError:
            return
        if session.closed:
            await asyncio.Future()  # The outbox ends the connection, after its last words.

    async def _pause(self, session: Session) -> None:
        account, session.paused = session.mailbox.account, True
        if debt := self._credit[account].wait(time.monotonic(), 0):
            await asyncio.sleep(debt)
        while self._app.is_busy(account):
            await asyncio.sleep(0.005)
        await self._store.room()
        session.paused = False


async def _messages(reader: asyncio.StreamReader, cutter: Cutter) -> Inbound:
    """None stands for something garbled."""
    while data := await reader.read(1 << 15):
        count = 0
        for pairs in cutter.feed(data):
            count += pairs is not None
            yield None if pairs is None else Message(pairs)
        RECEIVED.inc(count)
        await asyncio.sleep(0)  # The other connections get a turn.
