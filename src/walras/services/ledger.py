"""The ledger: each account's cash and positions in each market, derived from its events."""

import asyncio
from functools import partial

from walras.bus import Bus, Lease, Presence
from walras.matching import Ledger
from walras.protocol import Listing, Settings
from walras.protocol.journal import Commit, Position
from walras.services.following import follow
from walras.services.sharing import Sharing

STORE_SECONDS = 1.0
_LARGE_COMMIT_BYTES = 100_000


async def run(bus: Bus, presence: Presence) -> None:
    await Sharing(bus, presence, partial(_keep, bus)).run()


async def _keep(bus: Bus, listing: Listing[Settings], lease: Lease) -> None:
    checkpoints, instrument = bus.checkpoints(lease.market), listing.settings.symbol
    start, balances = await checkpoints.balances()
    ledger = Ledger(balances)

    async def apply(commits: list[Commit]) -> None:
        for commit in commits:
            for event in commit.read_postings():
                ledger.apply(event, instrument)
            if len(commit.events) > _LARGE_COMMIT_BYTES:
                await asyncio.sleep(0)  # A backlog of large batches must not starve the lease.

    async def store(position: Position) -> None:
        changed = {account: ledger.balances[account] for account in ledger.changed}
        await checkpoints.store_balances(lease, position, changed)
        ledger.changed.clear()

    await follow(bus.journal(lease.market), start, apply, store, STORE_SECONDS)
