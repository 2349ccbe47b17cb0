"""The live bots of one `[[bots]]` table."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from urllib.parse import quote

from walras.clients.network.api import Api, ExchangeError
from walras.clients.network.client import Client
from walras.clients.population.gallery import Gallery
from walras.clients.population.kinds import build_bots
from walras.clients.population.live import LiveSeat
from walras.clients.seat.bot import Bot
from walras.protocol import BotSpec

PATIENCE_SECONDS = 10.0
"""Bots that are absent for longer, while no other comes, are a problem."""


class Company:
    """They go through the gallery's socket. If one fails they all end, and so does `task`."""

    def __init__(self, api: Api, gallery: Gallery, spec: BotSpec, seed: int) -> None:
        self.spec, self.size = spec, spec.count
        self._api, self._gallery, self._seed = api, gallery, seed
        self._clients: list[Client] = []
        self._cancel_orders = True
        self._most_present, self._last_gain = 0, time.monotonic()
        self._setback = ""
        self.start()

    def start(self) -> None:
        self.task = asyncio.create_task(self._run())

    def start_again(self, setback: ExchangeError) -> None:
        self._setback = f" {setback}"
        self.start()

    async def stop(self, *, cancel_orders: bool = False) -> BaseException | None:
        """Gives what a bot raised on its way out, if any did."""
        self._cancel_orders = cancel_orders
        self.task.cancel()
        await asyncio.gather(self.task, return_exceptions=True)
        return self.failure

    @property
    def failure(self) -> BaseException | None:
        """Why `task` has ended."""
        error = None if self.task.cancelled() else self.task.exception()
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        return error

    @property
    def absent(self) -> int:
        return self.size - sum(client.connected for client in self._clients)

    def has_grown(self) -> bool:
        """Whether more are present than at any earlier asking."""
        before = self._most_present
        self._most_present = max(before, self.size - self.absent)
        return self._most_present > before

    def problem(self, *, queue_moved: bool) -> str | None:
        """To be asked every so often, with whether any bot has come since."""
        absent, now = self.absent, time.monotonic()
        if queue_moved or not absent:
            self._last_gain = now
        if not absent:
            self._setback = ""
        if now - self._last_gain <= PATIENCE_SECONDS:
            return None
        return f"{absent} of {self.size} are not connected.{self._setback}"

    def _wait_afresh(self) -> None:
        self._last_gain = time.monotonic()

    async def _run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for account, bot in build_bots(self.spec).items():
                tasks.create_task(self._run_bot(account, bot))

    async def _run_bot(self, account: str, bot: Bot) -> None:
        async with self._seat(account) as client:
            await LiveSeat(bot, client, self._gallery).run(self._seed)

    @asynccontextmanager
    async def _seat(self, account: str) -> AsyncIterator[Client]:
        issued = await self._api.call("POST", f"/v1/accounts/{quote(account, safe='')}/token")
        through = self._gallery.client
        async with Client(self._api.url, token=issued["token"], through=through) as client:
            self._clients.append(client)
            try:
                yield client
            finally:
                self._clients.remove(client)
                if self._cancel_orders and client.connected:
                    busy = [market for market in client.books if client.open_orders(market)]
                    await asyncio.gather(*map(client.cancel_all, busy), return_exceptions=True)
