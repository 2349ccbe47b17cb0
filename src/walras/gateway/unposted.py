"""The commits of a market that the ledger has yet to store."""

from collections import defaultdict, deque
from collections.abc import Iterator
from functools import cached_property

from walras.protocol import PrivateEvent
from walras.protocol.journal import Commit
from walras.protocol.packed_fills import unpack_postings

MAX_BYTES = 64 << 20


class _Held:
    """It stays packed until somebody asks for a balance, which under load is seldom."""

    def __init__(self, commit: Commit) -> None:
        self.commit = Commit(commit.position, b"", commit.events)

    @cached_property
    def postings(self) -> dict[str, list[PrivateEvent]]:
        by_account = defaultdict(list)
        for event in unpack_postings(self.commit.events):
            by_account[event.account].append(event)
        return by_account


class Unposted:
    """Holds every commit that follows event `after`."""

    def __init__(self, after: int = 0) -> None:
        self.after = after
        self._held: deque[_Held] = deque()
        self._bytes = 0

    def __bool__(self) -> bool:
        return bool(self._held)

    def add(self, commit: Commit) -> None:
        self._held.append(_Held(commit))
        self._bytes += len(commit.events) + _OVERHEAD
        while self._bytes > MAX_BYTES:
            self._drop_oldest()

    def forget(self, stored_seq: int) -> None:
        while self._held and self._held[0].commit.position.seq <= stored_seq:
            self._drop_oldest()

    def of(self, account: str, stored_seq: int) -> Iterator[PrivateEvent]:
        """An account's postings since a commit."""
        for held in self._held:
            if held.commit.position.seq > stored_seq:
                yield from held.postings.get(account, ())

    def _drop_oldest(self) -> None:
        commit = self._held.popleft().commit
        self._bytes -= len(commit.events) + _OVERHEAD
        self.after = commit.position.seq


_OVERHEAD = 400  # The bytes that a held commit takes beyond its events.
