"""Commands on their way into one market. Each gets there, whatever fails meanwhile."""

import asyncio
import contextlib
import secrets

from msgspec import Raw
from prometheus_client import Counter

from walras.bus import Bus, BusError
from walras.bus.bus import RETRY_SECONDS
from walras.protocol import SYSTEM, Command, Envelope, Time, pack

COMMANDS = Counter("walras_fix_commands", "Commands appended for FIX clients", ["market"])

ENTRY_COMMANDS = 1_000
PROBE_SECONDS = 10.0


def envelope(account: str, command: Command, ticket: int) -> bytes:
    """A gateway's tickets start at 2**39, so those counted from 1 are free."""
    return pack(Envelope(account, command, f"fix-{ticket}", ticket))


class Lane:
    """If it is unknown what arrived, a probe goes first, and what is unanswered then goes again.

    So a second copy is rare, and close enough behind the first to fall in the resend window.
    """

    def __init__(self, bus: Bus, market: str) -> None:
        self.unanswered: dict[int, bytes] = {}
        """Packed envelopes by ticket, in the order of sending."""
        self._market = market
        self._inbox = bus.inbox(market)
        self._outgoing: list[bytes] = []
        self._woken = asyncio.Event()
        self._probe = 0
        self._probed = asyncio.Event()

    def send(self, ticket: int, packed: bytes) -> None:
        self.unanswered[ticket] = packed
        self._outgoing.append(packed)
        self._woken.set()

    def answered(self, ticket: int) -> None:
        self.unanswered.pop(ticket, None)
        if ticket == self._probe:
            self._probed.set()

    @property
    def is_waiting(self) -> bool:
        return bool(self.unanswered or self._probe)

    async def run(self) -> None:
        """What is `unanswered` at the start is left from before a restart."""
        unsure = bool(self.unanswered)
        while True:
            if unsure:
                await self._await_probe()
                self._outgoing = list(self.unanswered.values())
            while not self._outgoing:
                self._woken.clear()
                await self._woken.wait()
            entry = self._outgoing[:ENTRY_COMMANDS]
            del self._outgoing[:ENTRY_COMMANDS]
            if not (unsure := not await self._append(entry)):
                COMMANDS.labels(self._market).inc(len(entry))

    async def _await_probe(self) -> None:
        self._probe = 2**38 + secrets.randbits(38)
        self._probed.clear()
        probe = pack(Envelope(SYSTEM, Time(self._market), None, self._probe))
        while not self._probed.is_set():
            seconds = PROBE_SECONDS if await self._append([probe]) else RETRY_SECONDS
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._probed.wait()
        self._probe = 0

    async def _append(self, envelopes: list[bytes]) -> bool:
        try:
            await self._inbox.append(pack(list(map(Raw, envelopes))))
        except BusError:
            return False
        return True
