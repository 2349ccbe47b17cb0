"""The service's memory. Nothing leaves for a client or a market before its cause is on disk."""

import asyncio
import zlib
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

from walras.bus import Lease, persist
from walras.bus.fix_state import FixState
from walras.protocol import pack, unpack
from walras.protocol.codec import pack_totals

T = TypeVar("T")

LATER_SECONDS = 0.02
CROWDED = 20_000
"""With so many changes unsaved, those who cause them wait."""


class Sent(NamedTuple):
    """A message that a client may ask for again."""

    seq: int
    time: str
    type: str
    body: str


class Store:
    """Changes gather while a save is under way, and the next save takes them all in one step.

    A key is a kind of record and then its names, joined by NULs. Each account's messages are kept
    for `kept` sequence numbers.
    """

    def __init__(self, state: FixState, lease: Lease, kept: int) -> None:
        self._state = state
        self._lease = lease
        self._kept = kept
        self._loaded: dict[str, list[tuple[str, bytes]]] = defaultdict(list)
        self._number = 0
        self._records: dict[str, object] = {}
        self._reset: set[str] = set()
        self._sent: dict[str, list[Sent]] = defaultdict(list)
        self._effects: list[Callable[[], object]] = []
        self._due = asyncio.Event()
        self._timer: asyncio.TimerHandle | None = None

    async def load(self) -> None:
        for key, data in (await self._state.load()).items():
            kind, _, names = key.decode().partition("\0")
            self._loaded[kind].append((names, data))
        self._number = self.take("number", int).get("", 0)

    def take(self, kind: str, shape: type[T]) -> dict[str, T]:
        """The loaded records of one kind, by the rest of their keys."""
        return {names: unpack(data, shape) for names, data in self._loaded.pop(kind, ())}

    def next_number(self) -> int:
        """One that was never given out before."""
        self._number += 1
        self._records["number"] = self._number
        return self._number

    def put(self, key: str, record: object) -> None:
        """The record is saved as it stands when the next save begins. None removes it."""
        self._records[key] = record
        self._due.set()

    def put_later(self, key: str, record: object, seconds: float = LATER_SECONDS) -> None:
        """For a record that is not worth a save of its own just yet."""
        self._records[key] = record
        loop = asyncio.get_running_loop()
        if self._timer is None or self._timer.when() > loop.time() + seconds:
            if self._timer:
                self._timer.cancel()
            self._timer = loop.call_later(seconds, self._due.set)

    def keep(self, account: str, message: Sent) -> None:
        self._sent[account].append(message)

    def forget_sent(self, account: str) -> None:
        self._reset.add(account)
        self._sent.pop(account, None)

    def then(self, effect: Callable[[], object]) -> None:
        """Call `effect` once all changes so far are saved. Effects keep their order."""
        self._effects.append(effect)
        self._due.set()

    async def saved(self) -> None:
        done = asyncio.Event()
        self.then(done.set)
        await done.wait()

    @property
    def is_crowded(self) -> bool:
        return len(self._effects) + len(self._records) > CROWDED

    async def room(self) -> None:
        if self.is_crowded:
            await self.saved()

    async def sent(self, account: str, first: int) -> AsyncIterator[list[Sent]]:
        """The saved messages from number `first` on, some at a time. Raises `BusError`."""
        async for entry in self._state.sent(account, first):
            yield [each for each in unpack(zlib.decompress(entry), list[Sent]) if each.seq >= first]

    async def run(self) -> None:
        """Raises `LeaseLost`, also if Redis has gone back to an earlier save."""
        while True:
            await self._due.wait()
            self._due.clear()
            if self._timer:
                self._timer.cancel()
                self._timer = None
            effects, self._effects = self._effects, []
            if self._records or self._sent or self._reset:
                await persist(partial(self._state.save, self._lease, *self._changes()), "FIX")
            for effect in effects:
                effect()

    def _changes(self) -> tuple[Any, ...]:
        records = {
            key: None if each is None else pack_totals(each) for key, each in self._records.items()
        }
        sent = {
            account: (each[-1].seq, max(each[-1].seq - self._kept, 0), zlib.compress(pack(each), 1))
            for account, each in self._sent.items()
        }
        reset = self._reset
        self._records, self._reset, self._sent = {}, set(), defaultdict(list)
        return records, reset, sent
