"""A crowd on a live exchange: each member an ordinary account, on the gallery's socket."""

import asyncio
import logging
from collections import Counter
from contextlib import AsyncExitStack

from msgspec.structs import replace

from walras.clients.crowds.kinds import build_crowd
from walras.clients.network.api import Api
from walras.clients.network.client import Answered, Client
from walras.clients.population.company import Company
from walras.clients.population.gallery import Gallery
from walras.clients.seat.contract import LOGGED_REJECTIONS, LOST_RACES
from walras.kernel.adapter import Adapter, opening_events
from walras.kernel.crowd import groups_of
from walras.protocol import (
    OPERATOR,
    ZERO,
    BotSpec,
    CancelAll,
    CrowdSpec,
    Event,
    Level,
    Number,
    Rejected,
    Side,
)

log = logging.getLogger(__name__)

_UNANSWERED = 1000  # A snapshot of a whole book must not outrun the gateway's limits.
_LONGEST_WAIT = 60.0


class LiveCrowd(Company):
    """The network takes the place of its members' latency. After a restart it begins again."""

    def __init__(
        self, api: Api, gallery: Gallery, spec: BotSpec, seed: int, crowd: CrowdSpec
    ) -> None:
        self._crowd = crowd
        self._shown: dict[tuple[Side, Number], Level] = {}
        self._complaints: Counter[str] = Counter()
        self._is_compiled = False
        super().__init__(api, gallery, spec, seed)

    def problem(self, *, queue_moved: bool) -> str | None:
        """A first run compiles for longer than the patience lasts."""
        return super().problem(queue_moved=queue_moved) if self._is_compiled else None

    async def _run(self) -> None:
        watcher = self._gallery.client
        accounts = (await asyncio.to_thread(self._gather, 0.0, warm=True))[1]
        self.size = len(accounts)
        if not self._is_compiled:
            self._is_compiled = True
            self._wait_afresh()
        async with AsyncExitStack() as stack:
            operator = Client(self._api.url, token=self._api.token, through=watcher)
            clients = {OPERATOR: await stack.enter_async_context(operator)}

            async def join(account: str) -> None:
                client = clients[account] = await stack.enter_async_context(self._seat(account))
                if client.open_orders(self._crowd.market):
                    await client.send(CancelAll(self._crowd.market))

            async with asyncio.TaskGroup() as tasks:
                for account in accounts:
                    tasks.create_task(join(account))
            adapter, _ = self._gather(watcher.now)
            self._shown.clear()

            def overhear(events: list[Event]) -> None:
                adapter.follow(each for each in events if each.public and type(each) is not Level)

            def hear(events: list[Event]) -> None:
                adapter.follow(each for each in events if not each.public)
                self._complain(events)

            overhear(opening_events(watcher.books[self._crowd.market]))
            watcher.on_event.append(overhear)
            stack.callback(watcher.on_event.remove, overhear)
            for account in accounts:
                clients[account].on_event.append(hear)
            await self._play(adapter, clients)

    def _gather(self, start: float, *, warm: bool = False) -> tuple[Adapter, list[str]]:
        """With `warm`, it compiles all that will be needed, and the result is of no further use."""
        spec, market = self._crowd, self._gallery.client.books[self._crowd.market].settings
        adapter = Adapter.at(start, first_id=int(start) % 4096 << 41)
        groups = groups_of(build_crowd(spec), spec.group, market, start, self._seed)
        for group in groups:
            group.members.latency = 0.0
            adapter.add(market, group, start)
        if warm:
            adapter.warm_up()
        return adapter, [account for group in groups for account in group.accounts]

    async def _play(self, adapter: Adapter, clients: dict[str, Client]) -> None:
        watcher = self._gallery.client
        while True:
            self._show(adapter)
            sent: list[Answered] = []
            for _, account, command in adapter.commands(watcher.now):
                if command is None:
                    continue
                if account == OPERATOR or len(sent) >= _UNANSWERED:  # A halt keeps its place.
                    await asyncio.gather(*sent)
                    sent.clear()
                sent.append(clients[account].send(command))
                if account == OPERATOR:
                    await sent.pop()
            await asyncio.gather(*sent)
            await asyncio.sleep(min(max(adapter.kernel.due - watcher.now, 0.001), _LONGEST_WAIT))

    def _show(self, adapter: Adapter) -> None:
        """Depth comes from the book itself, which a reconnection may have loaded afresh."""
        if adapter.is_blind:
            return
        book, now = self._gallery.client.books[self._crowd.market], self._gallery.client.now
        if fundamental := self._gallery.fundamentals.get(book.instrument):
            adapter.kernel.set_value(book.instrument, fundamental.at(now))
        levels = {
            (each.side, each.price): each for each in opening_events(book) if type(each) is Level
        }
        gone = self._shown.keys() - levels.keys()
        adapter.follow(replace(self._shown[key], qty=ZERO) for key in gone)
        adapter.follow(level for key, level in levels.items() if level != self._shown.get(key))
        self._shown = levels

    def _complain(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is Rejected and event.code not in LOST_RACES:
                self._complaints[event.code] += 1
                if self._complaints[event.code] <= LOGGED_REJECTIONS:
                    log.warning("%s: %s", event.account, event.reason)
