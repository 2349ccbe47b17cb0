"""What one connection hears: its account's events, and the markets that it subscribes to."""

from collections.abc import Callable

from walras.gateway.audience import Listener
from walras.gateway.effort import ROWS_PER_UNIT
from walras.gateway.feed import Feed
from walras.gateway.framing import Shared
from walras.gateway.outbox import LineOutbox, Outbox
from walras.protocol import Event, PrivateEvent, Snapshot
from walras.protocol.frames import Subscribe
from walras.protocol.packed_fills import PackedFills


class Listening:
    """Enters `listener` in the feeds. `charge` is told the effort of each snapshot and replay."""

    def __init__(
        self,
        listener: Listener,
        outbox: Outbox | LineOutbox,
        feeds: dict[str, Feed],
        charge: Callable[[int], None],
    ) -> None:
        self._listener = listener
        self._outbox = outbox
        self._feeds = feeds
        self._charge = charge
        self._account: str | None = None

    # The account's events.

    def start(self, account: str) -> None:
        """From now on."""
        self._account = account
        for feed in self._feeds.values():
            self.include(feed)

    async def start_after(self, account: str, seqs: dict[str, int]) -> None:
        """From each market's `seq` on. Raises `Refusal` if that has been trimmed."""
        self._account = account
        for feed in list(self._feeds.values()):
            await feed.replay(seqs.get(feed.name, 0), self._replay_own)
            self.include(feed)

    def include(self, feed: Feed) -> None:
        if self._account is not None:
            feed.audience.private.setdefault(self._account, set()).add(self._listener)

    def stop(self) -> None:
        account, self._account = self._account, None
        for feed in self._feeds.values():
            if account is not None and (listeners := feed.audience.private.get(account)):
                listeners.discard(self._listener)
                if not listeners:
                    del feed.audience.private[account]

    # Public events.

    async def subscribe(self, feed: Feed, wish: Subscribe) -> None:
        self.unsubscribe(feed)
        if wish.conflate:
            first = feed.digest(0)
            self.send_rows(first, _rows(first.snapshot) + len(first.events))
        elif wish.after is None:
            snapshot = feed.tape.book.snapshot()
            self.send_rows(snapshot, _rows(snapshot))
        else:
            await feed.replay(wish.after, self._replay_public)
        (feed.audience.conflated if wish.conflate else feed.audience.public).add(self._listener)

    def unsubscribe(self, feed: Feed) -> None:
        feed.audience.public.discard(self._listener)
        feed.audience.conflated.discard(self._listener)

    def end(self) -> None:
        self.stop()
        for feed in self._feeds.values():
            self.unsubscribe(feed)

    def send_rows(self, message: object, rows: int) -> None:
        """A large message that is made for this connection alone."""
        self._charge(rows // ROWS_PER_UNIT)
        self._outbox.send_large(message, rows)

    def _replay_own(self, events: list[Event]) -> None:
        self._charge(len(events) // ROWS_PER_UNIT)
        for event in events:
            if isinstance(event, PrivateEvent) and event.account == self._account:
                if type(event) is PackedFills:
                    self._outbox.send_shared(Shared(event))
                else:
                    self._outbox.send(event)

    def _replay_public(self, events: list[Event]) -> None:
        self._charge(len(events) // ROWS_PER_UNIT)
        for event in events:
            if event.public:
                self._outbox.send(event)


def _rows(snapshot: Snapshot[Event]) -> int:
    return len(snapshot.bids) + len(snapshot.asks) + len(snapshot.prices)
