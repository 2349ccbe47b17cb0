"""The ledger: each account's cash and positions in each market, derived from its events."""

import asyncio
from functools import partial

from walras.bus import Bus, Lease, Presence
from walras.matching import Ledger
from walras.protocol import Balance, Listing, Settings
from walras.protocol.designs.flow import FlowSettings
from walras.protocol.journal import Commit, Position
from walras.protocol.packed_fills import unpack_postings
from walras.services.following import follow
from walras.services.sharing import Sharing

STORE_SECONDS = 1.0
_LARGE_COMMIT_BYTES = 100_000
_MANY_ASSETS = 50


async def run(bus: Bus, presence: Presence) -> None:
    await Sharing(bus, presence, partial(_keep, bus)).run()


async def _keep(bus: Bus, listing: Listing[Settings], lease: Lease) -> None:
    checkpoints, settings = bus.checkpoints(lease.market), listing.settings
    start, balances = await checkpoints.balances()
    is_wide = type(settings) is FlowSettings and len(settings.assets) >= _MANY_ASSETS
    books = _Columns(settings, balances) if is_wide else _Decimals(settings, balances)

    async def apply(commits: list[Commit]) -> None:
        for commit in commits:
            books.enter(commit)
            if len(commit.events) > _LARGE_COMMIT_BYTES:
                await asyncio.sleep(0)  # A backlog of large batches must not starve the lease.

    async def store(position: Position) -> None:
        await checkpoints.store_balances(lease, position, books.take_changed())

    await follow(bus.journal(lease.market), start, apply, store, books.store_seconds)


class _Decimals:
    store_seconds = STORE_SECONDS

    def __init__(self, settings: Settings, balances: dict[str, Balance]) -> None:
        self._ledger, self._instrument = Ledger(balances), settings.symbol

    def enter(self, commit: Commit) -> None:
        self._ledger.apply_all(commit.read_postings(), self._instrument)

    def take_changed(self) -> dict[str, Balance]:
        changed = {account: self._ledger.balances[account] for account in self._ledger.changed}
        self._ledger.changed.clear()
        return changed


class _Columns:
    """For a flow market of many assets, where every batch changes every position."""

    store_seconds = 2 * STORE_SECONDS

    def __init__(self, settings: Settings, balances: dict[str, Balance]) -> None:
        from walras.matching.flow.ledger import FlowLedger  # It brings NumPy.

        assert isinstance(settings, FlowSettings)
        self._ledger = FlowLedger(settings, balances)
        self.take_changed = self._ledger.take_changed

    def enter(self, commit: Commit) -> None:
        for event in unpack_postings(commit.events):
            self._ledger.apply(event)
