"""The `bots` service: it runs the scenario's bots, and starts and stops them for the operator.

It is an ordinary client of the gateway, with the operator's token.
"""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import Callable
from urllib.parse import quote

from walras.clients.network.api import Api, ExchangeError
from walras.clients.network.client import Client
from walras.clients.population.company import Company
from walras.clients.population.gallery import Gallery
from walras.protocol import Event, News
from walras.protocol.attendance import ATTENDANCE_SECONDS, Attendance
from walras.protocol.plugins import blame
from walras.protocol.troupe import BotGroup, Troupe

log = logging.getLogger("walras.clients.troupe")

POLL_SECONDS = 0.5
_HTTP_SOCKETS = 8


async def run(url: str, operator_token: str, healthy: Callable[[], None] = lambda: None) -> None:
    """Calls `healthy` after each round. Raises `ExchangeError` if the token is wrong."""
    # Bots queue for their tokens at `door`. The service's own calls must not wait behind them.
    async with (
        Api(url, operator_token) as api,
        Api(url, operator_token, sockets=_HTTP_SOCKETS) as door,
    ):
        stage = (await _troupe(api)).stage
        async with Client(url) as watcher, Gallery(watcher) as gallery:
            if stage.mark == "value":
                gallery.add_true_values(await _troupe(api))
            else:
                gallery.add_values(stage.values, stage.seed, await _news_so_far(watcher))
            running: dict[str, Company] = {}
            register = _Register(api)
            try:
                while True:
                    await _reconcile(api, door, gallery, await _troupe(api), running)
                    attendance = await register.take(running)
                    healthy()
                    await asyncio.sleep(POLL_SECONDS / (5 if attendance.starting else 1))
            finally:
                await asyncio.gather(*(_stop(name, each) for name, each in running.items()))


async def _news_so_far(watcher: Client) -> list[News]:
    told: list[Event] = []
    for book in list(watcher.books.values()):
        if book.latest(News):
            path = f"/v1/markets/{book.market}/tape"
            told += await watcher.api.call("GET", path, reply=list[Event])
    return [event for event in told if isinstance(event, News)]


async def _troupe(api: Api) -> Troupe:
    told = False
    while True:
        try:
            troupe: Troupe = await api.call("GET", "/v1/bots", reply=Troupe)
        except ExchangeError as error:
            if error.code in ("unauthorized", "forbidden"):
                raise
            if not (told or error.is_passing):
                log.error("The list of bots cannot be read: %s", error)
                told = True
            await asyncio.sleep(POLL_SECONDS)
        else:
            return troupe


async def _reconcile(
    api: Api, door: Api, gallery: Gallery, troupe: Troupe, running: dict[str, Company]
) -> None:
    wanted = {group.name: group for group in troupe.groups if group.running}
    for name, company in list(running.items()):
        if name not in wanted or wanted[name].spec != company.spec:
            await _stop(name, running.pop(name), cancel_orders=True)
        elif company.task.done():
            error = company.failure
            if isinstance(error, ExchangeError) and error.is_passing:
                company.start_again(error)
            else:
                del running[name], wanted[name]
                await _switch_off(api, name, error)
    for name in sorted(wanted.keys() - running.keys()):
        running[name] = _company(door, gallery, wanted[name], troupe.stage.seed)


def _company(api: Api, gallery: Gallery, group: BotGroup, seed: int) -> Company:
    if group.crowd is None:
        return Company(api, gallery, group.spec, seed)
    from walras.clients.population.live_crowd import LiveCrowd  # It loads the kernel.

    return LiveCrowd(api, gallery, group.spec, seed, group.crowd)


async def _stop(name: str, company: Company, *, cancel_orders: bool = False) -> None:
    if error := await company.stop(cancel_orders=cancel_orders):
        log.error("The bots %s failed as they stopped%s", name, blame(error))


async def _switch_off(api: Api, name: str, error: BaseException | None) -> None:
    """A group has failed by itself, or has no bots."""
    if error:
        log.error("The bots %s have stopped: %s", name, error, exc_info=error)
    switch = {"running": False, "error": error and f"{type(error).__name__}: {error}"[:500]}
    with contextlib.suppress(ExchangeError):
        await api.call("PATCH", f"/v1/bots/{quote(name)}", switch)


class _Register:
    """Tells the exchange which bots are absent: at each change, and before its word runs out."""

    def __init__(self, api: Api) -> None:
        self._api = api
        self._told, self._when = Attendance(), -math.inf

    async def take(self, running: dict[str, Company]) -> Attendance:
        problems = self._problems(running)
        starting = any(each.absent for name, each in running.items() if name not in problems)
        attendance, now = Attendance(problems, starting), time.monotonic()
        if attendance != self._told or now - self._when > ATTENDANCE_SECONDS / 3:
            for name in problems.keys() - self._told.problems.keys():
                log.warning("The bots %s cannot work: %s", name, problems[name])
            self._told, self._when = attendance, -math.inf
            with contextlib.suppress(ExchangeError):
                await self._api.call("POST", "/v1/attendance", attendance)
                self._when = now
        return attendance

    def _problems(self, running: dict[str, Company]) -> dict[str, str]:
        """All groups come in by one queue, so any arrival excuses those not yet reported."""
        excused = {name for name, each in running.items() if each.has_grown()}
        if excused:
            excused |= running.keys() - self._told.problems.keys()
        texts = {name: each.problem(queue_moved=name in excused) for name, each in running.items()}
        return {name: text[:500] for name, text in texts.items() if text}
