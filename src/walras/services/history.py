"""All that an exchange has stored, whether or not it is running."""

import asyncio
from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import merge
from itertools import chain, takewhile
from pathlib import Path

from walras.bus import Bus, BusError, Gap, Journal
from walras.protocol import Command, Envelope, Event, Listing, Settings, unpack
from walras.protocol.fundamental import TrueValues
from walras.protocol.journal import Commit, Inputs, Position
from walras.protocol.troupe import BotGroup, Stage
from walras.services.archive import Archive
from walras.services.children import Children, stop
from walras.services.errors import DamagedArchive, SetupError
from walras.services.folder import DataFolder


@dataclass(frozen=True)
class MarketHistory:
    """A market's archive up to `archived`, then the commits that were still only in Redis."""

    listing: Listing[Settings]
    archive: Archive
    archived: Position
    tail: list[Commit]

    def commits(self) -> Iterator[Commit]:
        """Every commit from the opening on. Raises `DamagedArchive` where one is missing."""
        stored = takewhile(lambda each: each.position <= self.archived, self.archive.commits())
        for number, commit in enumerate(chain(stored, self.tail), 1):
            if commit.position.number != number:
                raise DamagedArchive(f"{self.archive.folder} lacks commit {number}")
            yield commit

    def events(self) -> Iterator[Event]:
        for commit in self.commits():
            yield from commit.read_events()

    def commands(self) -> Iterator[tuple[float, Envelope[Command]]]:
        """What the market was sent, each with its instant."""
        for commit in self.commits():
            for now, packed in unpack(commit.inputs, Inputs).groups:
                for envelope in unpack(packed, list[Envelope[Command]]):
                    yield now, envelope


@dataclass(frozen=True)
class History:
    """`stage` and `bots` are of the scenario last started. An archive alone holds neither."""

    markets: list[MarketHistory]
    stage: Stage = field(default_factory=Stage)
    bots: list[BotGroup] = field(default_factory=list)

    def groups(self) -> dict[str, str]:
        """The group of each bot's account."""
        return {account: group.name for group in self.bots for account in group.spec.accounts}

    def seconds(self) -> float:
        """From the first market's opening to the last command."""
        lasts = [each.tail[-1] if each.tail else each.archive.last() for each in self.markets]
        instants = [t for last in lasts if last for t, _ in unpack(last.inputs, Inputs).groups]
        instants += [market.listing.opened for market in self.markets]
        return max(instants, default=0.0) - min(instants, default=0.0)

    def commands(self) -> Iterator[tuple[float, Envelope[Command]]]:
        """What all markets were sent, by time."""
        return merge(*(market.commands() for market in self.markets), key=lambda each: each[0])

    def true_values(self) -> TrueValues:
        opened = min((market.listing.opened for market in self.markets), default=0.0)
        return TrueValues(self.stage, opened)

    def events(self) -> Iterator[Event]:
        """The events of all markets, by time. They are streamed from the files."""
        return merge(*(market.events() for market in self.markets), key=lambda event: event.t)


def read_history(data: Path, redis: str | None = None) -> History:
    """Open a data folder. Give `redis` if the exchange does not use the embedded server.

    Raises `SetupError`, `DamagedArchive` or `UnknownFormat`.
    """
    if not (data / "archive").is_dir() and not (data / "bus").is_dir():
        raise SetupError(f"{data} is not the data folder of an exchange.")
    archives = {path.name: Archive(path) for path in sorted(data.glob("archive/[!.]*"))}
    markets = {
        name: MarketHistory(listing, archive, archive.end(), [])
        for name, archive in archives.items()
        if "@" not in name and (listing := archive.listing())
    }
    if redis:
        return asyncio.run(_with_tails(redis, data, markets, patience=5))
    if (data / "bus").is_dir():
        return _with_embedded_tails(DataFolder(data), markets)
    return History(list(markets.values()))


def _with_embedded_tails(folder: DataFolder, markets: dict[str, MarketHistory]) -> History:
    try:
        if not folder.claim():
            if url := folder.published():
                return asyncio.run(_with_tails(url, folder.path, markets, 5))
            return History(list(markets.values()))
        with Children() as children:
            server = children.start_server(folder)
            try:
                return asyncio.run(_with_tails(children.server_url, folder.path, markets, 60))
            finally:
                stop([server])
                folder.publish("")
    finally:
        folder.close()


async def _with_tails(
    url: str, data: Path, archived: dict[str, MarketHistory], patience: float
) -> History:
    markets = {}
    try:
        bus = await Bus.connect(url, patience)
    except BusError as error:
        raise SetupError(str(error)) from None
    try:
        troupe = await bus.directory.troupe()
        for listing in await bus.directory.markets():
            name = listing.settings.name
            markets[name] = await _market(bus, listing, Archive(data / "archive" / name))
    except BusError as error:
        raise SetupError(f"Redis stopped answering: {error}") from None
    finally:
        await bus.close()
    markets |= {name: each for name, each in archived.items() if name not in markets}
    return History(list(markets.values()), troupe.stage, troupe.groups)


async def _market(bus: Bus, listing: Listing[Settings], archive: Archive) -> MarketHistory:
    """A recorder may archive and trim meanwhile, and then the archive's new end is used."""
    journal, tried = bus.journal(listing.settings.name), None
    while True:
        last = archive.last() if archive.listing() == listing else None
        end = last.position if last else Position()
        if last and await journal.has_lost(last):
            end = min(end, (await journal.marks())["recorder"])
        try:
            return MarketHistory(listing, archive, end, await _tail(journal, end))
        except Gap as error:
            if end == tried:
                raise DamagedArchive(f"{error}, and the archive ends there") from None
            tried = end


async def _tail(journal: Journal, position: Position) -> list[Commit]:
    head, tail = (await journal.head()).position, []
    while position < head:
        tail += await journal.read(position, block_ms=0)
        position = tail[-1].position
    return tail
