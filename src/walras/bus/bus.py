"""The whole bus, as a service holds it."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from walras.bus.accounts import Accounts
from walras.bus.address import without_password
from walras.bus.checkpoints import Checkpoints
from walras.bus.directory import Directory
from walras.bus.errors import BusError, BusUnusable
from walras.bus.inbox import Inbox
from walras.bus.jobs import Jobs
from walras.bus.journal import Journal
from walras.bus.link import Link
from walras.bus.roster import Roster
from walras.protocol.journal import FORMAT, check_format

log = logging.getLogger(__name__)
T = TypeVar("T")

RETRY_SECONDS = 0.2
_COMPLAINT_SECONDS = 30


class Bus:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.directory = Directory(link)
        self.accounts = Accounts(link)
        self.roster = Roster(link)
        self.jobs = Jobs(link)

    @classmethod
    async def connect(cls, url: str, patience: float = math.inf) -> "Bus":
        """Wait up to `patience` seconds for the server. Raises `BusError` or `UnknownFormat`."""
        deadline = time.monotonic() + patience
        complain_at = time.monotonic() + 5
        while True:
            try:
                return await cls._connect(url)
            except BusUnusable:
                raise
            except BusError as error:
                problem = f"Cannot reach Redis at {without_password(url)}: {error}"
                if time.monotonic() >= deadline:
                    raise BusError(problem) from error
                if time.monotonic() >= complain_at:
                    log.warning(problem)
                    complain_at += 30
                await asyncio.sleep(0.05)

    @classmethod
    async def _connect(cls, url: str) -> "Bus":
        link = await Link.open(url)
        try:
            if (stored := await link.call("GET", "walras:format")) is None:
                await link.call("SET", "walras:format", FORMAT, "NX")
            check_format(int(stored or FORMAT), "The data in Redis")
        except Exception:
            await link.close()
            raise
        return cls(link)

    def inbox(self, market: str) -> Inbox:
        return Inbox(self.link, market)

    def journal(self, market: str) -> Journal:
        return Journal(self.link, market)

    def checkpoints(self, market: str) -> Checkpoints:
        return Checkpoints(self.link, market)

    async def close(self) -> None:
        await self.link.close()


async def persist(work: Callable[[], Awaitable[T]], what: str) -> T:
    """Run `work`, from its start again whenever the bus fails under it.

    A failure that is over within a moment, or that ends the exchange, draws no warning.
    """
    failed = complain_at = -math.inf
    while True:
        try:
            return await work()
        except BusError as error:
            if (now := time.monotonic()) - failed > _COMPLAINT_SECONDS:
                log.info("%s lost the bus: %s", what, error)
                complain_at = now + 1
            elif now >= complain_at:
                log.warning("%s is waiting for the bus: %s", what, error)
                complain_at = now + _COMPLAINT_SECONDS
            failed = now
            await asyncio.sleep(RETRY_SECONDS)
