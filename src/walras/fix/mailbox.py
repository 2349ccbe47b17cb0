"""What lasts of an account's session between connections: its numbers, and what it has not had."""

import time
from collections.abc import AsyncIterator
from functools import partial
from typing import Protocol

from msgspec import Struct

from walras.fix.store import Sent, Store
from walras.fix.wire import fields, timestamp

_POSS_RESEND = fields(PossResend="Y")


class Numbers(Struct, array_like=True):
    """The next MsgSeqNum each way, and the last that is known to have reached a socket."""

    inbound: int = 1
    outbound: int = 1
    written: int = 0


class Line(Protocol):
    def write(self, message: Sent) -> None: ...


class Mailbox:
    """A report for a client that is away waits without a number, so a reset cannot lose it."""

    def __init__(self, store: Store, account: str, numbers: Numbers) -> None:
        self.account = account
        self.numbers = numbers
        self.line: Line | None = None
        self.waiting: dict[int, tuple[str, str]] = {}
        self.sent_at = 0.0
        self.effort = 0
        """The work of all that was sent, in units of a few microseconds."""
        self._store = store
        self._key = f"session\0{account}"
        self._last_kept = 0

    def expect(self, seq: int) -> None:
        self.numbers.inbound = seq
        self._store.put(self._key, self.numbers)

    def post(self, kind: str, body: str) -> None:
        """Send a message that must not be lost: now, or after the next logon."""
        if self.line:
            self.send(kind, body, keep=True)
        else:
            place = self._store.next_number()
            self.waiting[place] = kind, body
            self._store.put(f"waiting\0{self.account}\0{place}", (kind, body))

    def send(self, kind: str, body: str = "", *, keep: bool = False) -> None:
        """Unless it is kept, a message is for this connection only, and a resend skips it."""
        if self.line is None:
            return
        numbers, store = self.numbers, self._store
        message = Sent(numbers.outbound, timestamp(time.time()), kind, body)
        numbers.outbound += 1
        self.sent_at = time.monotonic()
        self.effort += 5 + len(body) // 128
        store.put(self._key, numbers)
        if keep:
            store.keep(self.account, message)
            self._last_kept = message.seq
        store.then(partial(self.line.write, message))

    def send_waiting(self) -> None:
        for kind, body in self._take_waiting() if self.line else ():
            self.post(kind, body)

    def wrote(self, seq: int) -> None:
        if self.numbers.written < self._last_kept:
            self._store.put_later(self._key, self.numbers)
        self.numbers.written = seq

    def sent(self, first: int) -> AsyncIterator[list[Sent]]:
        return self._store.sent(self.account, first)

    async def take_back_unwritten(self) -> None:
        """Before a reset: what may not have reached a socket waits again, as a possible resend."""
        await self._store.saved()
        unwritten = [
            (each.type, _POSS_RESEND + each.body.removeprefix(_POSS_RESEND))
            async for messages in self.sent(self.numbers.written + 1)
            for each in messages
        ]
        if unwritten:
            for kind, body in [*unwritten, *self._take_waiting()]:
                self.post(kind, body)
            self.numbers.written = self.numbers.outbound - 1
            self._store.put(self._key, self.numbers)

    def reset(self) -> None:
        self.numbers, self._last_kept = Numbers(), 0
        self._store.forget_sent(self.account)
        self._store.put(self._key, self.numbers)

    def _take_waiting(self) -> list[tuple[str, str]]:
        waiting, self.waiting = self.waiting, {}
        for place in waiting:
            self._store.put(f"waiting\0{self.account}\0{place}", None)
        return list(waiting.values())


class Mailboxes(dict[str, Mailbox]):
    """By account. One is made when it is first asked for."""

    def __init__(self, store: Store) -> None:
        self._store = store
        for account, numbers in store.take("session", Numbers).items():
            self[account] = Mailbox(store, account, numbers)
        waiting = store.take("waiting", tuple[str, str])
        for key in sorted(waiting, key=lambda key: int(key.partition("\0")[2])):
            account, _, place = key.partition("\0")
            self[account].waiting[int(place)] = waiting[key]

    def __missing__(self, account: str) -> Mailbox:
        mailbox = self[account] = Mailbox(self._store, account, Numbers())
        return mailbox
