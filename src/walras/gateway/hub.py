"""What a gateway's routes and sockets share. None of it matters if the gateway is lost."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any, Protocol

from walras.bus import Bus, Gap, Presence, persist
from walras.gateway.access import Access
from walras.gateway.decoding import FrameReader
from walras.gateway.desk import Desk
from walras.gateway.effort import Effort
from walras.gateway.feed import Feed
from walras.gateway.lesson import Lesson
from walras.gateway.options import Options
from walras.gateway.parting import Parting
from walras.gateway.refusal import Refusal, unavailable
from walras.protocol import HOUSE_ACCOUNTS, Balance, Command

log = logging.getLogger(__name__)


class Connection(Protocol):
    token_digest: str | None

    def market_listed(self, feed: Feed) -> None: ...

    def drop(self, refusal: Refusal) -> None: ...


class Hub:
    def __init__(
        self, bus: Bus, presence: Presence, options: Options, tasks: asyncio.TaskGroup
    ) -> None:
        self.bus = bus
        self.presence = presence
        self.options = options
        self.access = Access(bus, options)
        self.effort = Effort()
        self.desk = Desk(bus, presence, self.effort, options.limits.answer_seconds)
        self.parting = Parting(bus, self.desk)
        self.frames = FrameReader(options.limits.list_length)
        self.feeds: dict[str, Feed] = {}
        self.lesson = Lesson(bus, self.desk, self.feeds)
        self.connections: set[Connection] = set()
        self._seats: Counter[str] = Counter()
        self._tasks = tasks
        self._ledger: tuple[float, dict[str, Balance]] = (0.0, {})

    async def start(self) -> None:
        for listing in await self.bus.directory.markets():
            feed = Feed(self.bus, self.desk, listing)
            await persist(feed.load, feed.name)
            self._add(feed)
        await persist(self.lesson.begin, "The class")
        self._tasks.create_task(persist(self.lesson.conduct, "The class"))
        self._tasks.create_task(self.desk.expire())
        self._tasks.create_task(persist(self._watch, "The gateway"))

    def feed(self, market: str) -> Feed:
        try:
            return self.feeds[market]
        except KeyError:
            known = ", ".join(list(self.feeds)[:20]) or "none"
            raise Refusal("unknown_market", f"There is no market {market!r}: {known}.") from None

    def admit(self, account: str, command: Command, ref: str | None) -> None:
        """Raises `Refusal` for whatever can be refused without asking the market."""
        if command.sender is not None or command.market not in self.feeds or self.lesson.suspended:
            self._check(account, command)
        if self.desk.bulky.includes(account, command, ref):
            self.desk.bulky.check(account, command.market, 1)
        self.access.check_rate(account, 1)
        self.desk.check_room(1)

    def admit_plain(self, account: str, messages: list[Any]) -> bool:
        """Let a list in at one go, if it holds only commands that need no closer look."""
        kinds = set(map(type, messages))
        if not all(issubclass(kind, Command) and kind.sender is None for kind in kinds):
            return False
        if account in self.lesson.suspended or self.desk.bulky.may_include(kinds):
            return False
        if not self.feeds.keys() >= {each.market for each in messages}:
            return False
        try:
            self.desk.check_room(len(messages))
            self.access.check_rate(account, len(messages))
        except Refusal:
            return False
        return True

    def admit_all(self, account: str, commands: Sequence[tuple[Command, str | None]]) -> None:
        """`admit` for commands with their refs, of which all or none get in."""
        for command, _ in commands:
            self._check(account, command)
        bulky = self.desk.bulky
        counts = Counter(c.market for c, ref in commands if bulky.includes(account, c, ref))
        for market, count in counts.items():
            bulky.check(account, market, count)
        self.access.check_rate(account, len(commands))
        self.desk.check_room(len(commands))

    def _check(self, account: str, command: Command) -> None:
        self.feed(command.market)
        if command.sender is not None and command.sender != account:
            raise Refusal("forbidden", f"Only the {command.sender} may send `{command.type}`.")
        if command.needs_open and account in self.lesson.suspended:
            raise Refusal("forbidden", "Your account is suspended.")

    def take_seat(self, payer: str) -> None:
        """Count a connection against its account or, until it has one, against its address."""
        if self._seats[payer] >= (most := self.options.limits.connections_per_account):
            raise Refusal("full", f"An account, or an address with none, has {most} connections.")
        self._seats[payer] += 1

    def leave_seat(self, payer: str) -> None:
        self._seats[payer] -= 1
        if not self._seats[payer]:
            del self._seats[payer]

    async def find_markets(self) -> None:
        for listing in await self.bus.directory.markets():
            if listing.settings.name not in self.feeds:
                self._add(Feed(self.bus, self.desk, listing))

    def seqs(self) -> dict[str, int]:
        return {name: feed.position.seq for name, feed in self.feeds.items()}

    async def balance(self, account: str) -> Balance:
        """An account over all markets, as of `seqs()` at the moment that this returns."""
        for _ in range(50):
            feeds = list(self.feeds.values())
            stored = await asyncio.gather(*(feed.checkpoints.balance(account) for feed in feeds))
            pairs = zip(feeds, stored, strict=True)
            if len(feeds) == len(self.feeds) and all(f.roll_forward(account, *s) for f, s in pairs):
                total = Balance()
                for _, balance in stored:
                    total.include(balance)
                return total
            await asyncio.sleep(0.05)
        raise unavailable("The ledger is behind.")

    async def ledger(self) -> dict[str, Balance]:
        """Every account as the ledger last stored it: up to a second or two ago."""
        if time.monotonic() > self._ledger[0]:
            totals: dict[str, Balance] = {}
            for feed in list(self.feeds.values()):
                for account, balance in (await feed.checkpoints.balances())[1].items():
                    totals.setdefault(account, Balance()).include(balance)
            self._ledger = (time.monotonic() + 0.5, totals)
        return self._ledger[1]

    async def ledger_now(self) -> dict[str, Balance]:
        """Every trader's account, with every fill that anyone has been told of."""
        names, totals = await self.bus.accounts.names(), dict[str, Balance]()
        for feed in list(self.feeds.values()):
            for _ in range(50):
                position, stored = await feed.checkpoints.balances()
                stored = {name: Balance() for name in names} | stored
                if all(feed.roll_forward(name, position, each) for name, each in stored.items()):
                    break
                await asyncio.sleep(0.05)
            else:
                raise unavailable("The ledger is behind.")
            for name, balance in stored.items():
                totals.setdefault(name, Balance()).include(balance)
        return {name: balance for name, balance in totals.items() if name not in HOUSE_ACCOUNTS}

    async def drop_revoked(self) -> None:
        signed_in = [each for each in self.connections if each.token_digest]
        owners = await self.bus.accounts.owners([each.token_digest or "" for each in signed_in])
        for connection, owner in zip(signed_in, owners, strict=True):
            if owner is None:
                connection.drop(Refusal("unauthorized", "Your token was revoked."))

    def _add(self, feed: Feed) -> None:
        self.feeds[feed.name] = feed
        for connection in self.connections:
            connection.market_listed(feed)
        self._tasks.create_task(self._follow(feed))

    async def _follow(self, feed: Feed) -> None:
        while True:
            try:
                await persist(feed.advance, feed.name)
            except Gap as error:
                log.warning("%s, so the clients must reconnect", error)
                self._drop_all()
                await persist(feed.load, feed.name)
                self._drop_all()  # Those that came back meanwhile saw a feed that was half loaded.

    def _drop_all(self) -> None:
        for connection in list(self.connections):
            connection.drop(unavailable("This gateway lost its place."))

    async def _watch(self) -> None:
        seen = b""
        while True:
            if (newest := await self.bus.directory.changed(seen or b"0", 1)) != seen:
                await self.find_markets()
                await self.lesson.refresh()
                await self.drop_revoked()
                seen = newest
            for feed in list(self.feeds.values()):
                await feed.forget_posted()
