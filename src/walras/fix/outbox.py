"""What is waiting to be written to one client. A reader that is slow holds up nobody else."""

import asyncio
import time
from typing import NamedTuple

from prometheus_client import Counter

from walras.bus import BusError
from walras.fix.mailbox import Mailbox
from walras.fix.store import Sent
from walras.fix.wire import fields, frame, timestamp

SENT = Counter("walras_fix_sent", "FIX messages written to clients")
SLOW_READERS = Counter("walras_fix_slow_readers", "FIX connections dropped for not reading")

STALL_SECONDS = 20.0
WRITE_MESSAGES = 500
MESSAGE_BYTES = 256
"""A longer message counts against the backlog as several."""


class _Resend(NamedTuple):
    first: int
    last: int


class Outbox:
    """`address` holds the header fields that name the two sides."""

    def __init__(
        self, writer: asyncio.StreamWriter, mailbox: Mailbox, address: str, backlog: int
    ) -> None:
        self._writer = writer
        self._mailbox = mailbox
        self._address = address
        self._backlog = backlog
        self._items: list[Sent | _Resend | None] = []
        self._size = 0
        self._stalled = self._logged_on = False
        self._woken = asyncio.Event()
        writer.transport.set_write_buffer_limits(0)  # So `drain` says that all has been written.

    def write(self, message: Sent) -> None:
        self._add(message, 1 + len(message.body) // MESSAGE_BYTES)

    def resend(self, first: int, last: int) -> None:
        self._add(_Resend(first, last), 1)

    def close(self) -> None:
        """End the connection, after what has been given so far."""
        self._add(None, 0)

    async def run(self) -> None:
        """Returns when the connection should be cut."""
        try:
            while await self._woken.wait():
                self._woken.clear()
                items, self._items, self._size = self._items, [], 0
                messages: list[Sent] = []
                for item in items:
                    if isinstance(item, Sent):
                        messages.append(item)
                        continue
                    await self._write_new(messages)
                    if item is None:
                        return
                    messages = []
                    await self._write_again(*item)
                await self._write_new(messages)
        except TimeoutError:
            SLOW_READERS.inc()
        except (OSError, BusError):
            pass

    def _add(self, item: Sent | _Resend | None, size: int) -> None:
        if self._writer.is_closing():
            return
        self._items.append(item)
        self._size += size
        self._woken.set()
        if self._stalled and self._size > self._backlog:
            SLOW_READERS.inc()
            self._writer.transport.abort()

    async def _write_new(self, messages: list[Sent]) -> None:
        for start in range(0, len(messages), WRITE_MESSAGES):
            some = messages[start : start + WRITE_MESSAGES]
            await self._write([self._frame(*each) for each in some])
            if self._logged_on or (any(each.type == "A" for each in some)):
                self._logged_on = True  # A client that is turned away has not caught up.
                self._mailbox.wrote(some[-1].seq)

    async def _write_again(self, first: int, last: int) -> None:
        """The kept messages as possible duplicates, and a gap fill for each run of the others."""
        async for messages in self._mailbox.sent(first):
            frames, now = [], timestamp(time.time())
            for seq, sent_at, kind, body in messages:
                if seq <= last:
                    frames += self._gap_fill(first, seq, now)
                    frames.append(self._frame(seq, now, kind, _again(sent_at) + body))
                    first = seq + 1
            await self._write(frames)
            if messages and messages[-1].seq >= last:
                break
        await self._write(self._gap_fill(first, last + 1, timestamp(time.time())))

    def _gap_fill(self, first: int, following: int, now: str) -> list[bytes]:
        if first >= following:
            return []
        body = _again(now) + fields(GapFillFlag="Y", NewSeqNo=following)
        return [self._frame(first, now, "4", body)]

    def _frame(self, seq: int, sent_at: str, kind: str, body: str) -> bytes:
        return frame(f"35={kind}\x0134={seq}\x01{self._address}52={sent_at}\x01{body}")

    async def _write(self, frames: list[bytes]) -> None:
        writer = self._writer
        if not writer.is_closing():
            writer.write(b"".join(frames))
            SENT.inc(len(frames))
        if writer.transport.get_write_buffer_size():
            self._stalled = True
            async with asyncio.timeout(STALL_SECONDS):
                await writer.drain()
            self._stalled = False
        if writer.is_closing():
            raise ConnectionResetError


def _again(first_sent: str) -> str:
    return fields(PossDupFlag="Y", OrigSendingTime=first_sent)
