"""The `bots` service: it runs the scenario's bots, and starts and stops them for the operator.

It is an ordinary client of the gateway, with the operator's token.
"""

import asyncio
import contextlib
import logging
from collections.abc import Callable
from urllib.parse import quote

from walras.clients.api import Api, ExchangeError
from walras.clients.bot import Bot
from walras.clients.client import Client
from walras.clients.live import Gallery, LiveSeat
from walras.clients.population import build_bots
from walras.protocol.troupe import BotGroup, Troupe

log = logging.getLogger(__name__)

POLL_SECONDS = 0.5


async def run(url: str, operator_token: str, healthy: Callable[[], None] = lambda: None) -> None:
    """Calls `healthy` after each round. Raises `ExchangeError` if the token is wrong."""
    async with Api(url, operator_token) as api:
        stage = (await _troupe(api)).stage
        async with Client(url) as watcher:
            gallery = Gallery(watcher)
            await gallery.add_values(stage.values, stage.seed)
            running: dict[str, _Group] = {}
            try:
                while True:
                    await _reconcile(api, gallery, await _troupe(api), running)
                    healthy()
                    await asyncio.sleep(POLL_SECONDS)
            finally:
                await asyncio.gather(*(group.stop() for group in running.values()))


async def _troupe(api: Api) -> Troupe:
    while True:
        try:
            troupe: Troupe = await api.call("GET", "/v1/bots", reply=Troupe)
        except ExchangeError as error:
            if error.code in ("unauthorized", "forbidden"):
                raise
            await asyncio.sleep(POLL_SECONDS)
        else:
            return troupe


async def _reconcile(
    api: Api, gallery: Gallery, troupe: Troupe, running: dict[str, "_Group"]
) -> None:
    wanted = {group.name: group for group in troupe.groups if group.running}
    for name, group in list(running.items()):
        if name not in wanted or wanted[name].spec != group.spec:
            await running.pop(name).stop(cancel_orders=True)
        elif group.task.done():
            del running[name]
            if await _report(api, name, group.task.exception()):
                del wanted[name]
    for name in wanted.keys() - running.keys():
        running[name] = _Group(api, gallery, wanted[name], troupe.stage.seed)


async def _report(api: Api, name: str, error: BaseException | None) -> bool:
    """Switch off a group that failed by itself, and say whether it was. Others start again."""
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    if isinstance(error, ExchangeError) and error.is_passing:
        return False
    log.error("The bots %s have stopped: %s", name, error, exc_info=error)
    switch = {"running": False, "error": error and f"{type(error).__name__}: {error}"[:500]}
    with contextlib.suppress(ExchangeError):
        await api.call("PATCH", f"/v1/bots/{quote(name)}", switch)
    return True


class _Group:
    def __init__(self, api: Api, gallery: Gallery, group: BotGroup, seed: int) -> None:
        self.spec = group.spec
        self._api = api
        self._gallery = gallery
        self._seed = seed
        self._cancel_orders = True
        self.task = asyncio.create_task(self._run())

    async def stop(self, *, cancel_orders: bool = False) -> None:
        self._cancel_orders = cancel_orders
        self.task.cancel()
        await asyncio.gather(self.task, return_exceptions=True)

    async def _run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for account, bot in build_bots(self.spec).items():
                tasks.create_task(self._run_bot(account, bot))

    async def _run_bot(self, account: str, bot: Bot) -> None:
        issued = await self._api.call("POST", f"/v1/accounts/{quote(account, safe='')}/token")
        async with Client(self._api.url, token=issued["token"]) as client:
            try:
                await LiveSeat(bot, client, self._gallery).run(self._seed)
            finally:
                if self._cancel_orders and client.connected:
                    busy = [market for market in client.books if client.open_orders(market)]
                    await asyncio.gather(*map(client.cancel_all, busy), return_exceptions=True)
