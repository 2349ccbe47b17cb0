"""The class under way. Every gateway conducts it, and the markets ignore what comes twice."""

import asyncio
import logging
from collections.abc import Iterable, Mapping, Sequence
from random import SystemRandom

from walras.bus import Bus
from walras.classroom import Conductor, Played, played_rounds
from walras.gateway.desk import Desk
from walras.gateway.feed import Feed
from walras.gateway.post import Post
from walras.gateway.refusal import Refusal, outcome_unknown
from walras.protocol import OPERATOR, CancelAll, Command, Number, Rejected, Settings, valuation
from walras.protocol.fundamental import TrueValues
from walras.protocol.lessons import class_markets
from walras.protocol.marks import as_price, news_of
from walras.protocol.troupe import Stage

log = logging.getLogger(__name__)

LOOK_SECONDS = 0.25
_RETRY_SECONDS = 2.0
_MOST_STEPS = 10


class Lesson:
    """The scenario that is running, its true values, and its rounds if it has any."""

    def __init__(self, bus: Bus, desk: Desk, feeds: Mapping[str, Feed]) -> None:
        self.stage = Stage()
        self.suspended: set[str] = set()
        self.turn = asyncio.Lock()
        """Held by whoever decides on commands and sends them."""
        self._bus = bus
        self._desk = desk
        self._feeds = feeds
        self._values = TrueValues(self.stage, 0.0)

    async def refresh(self) -> None:
        self.suspended = await self._bus.roster.suspended()
        if (stage := await self._bus.directory.stage()) != self.stage and self._feeds:
            self.stage, self._values = stage, TrueValues(stage, self.opened)

    # Values.

    @property
    def opened(self) -> float:
        """When the first market did, and the values began."""
        return min((feed.listing.opened for feed in self._feeds.values()), default=0.0)

    @property
    def news(self) -> dict[str, Number]:
        return news_of(feed.tape.marks for feed in self._feeds.values())

    async def open_values(self) -> dict[str, Number]:
        """Those that are no secret. A profit that rested on another would give it away."""
        if self.stage.mark != "value":
            return {}
        values = self._values.at(await self._bus.directory.now(), self.news, secrets=False)
        return {name: as_price(value) for name, value in values.items()}

    async def prices(self) -> dict[str, Number]:
        """What positions are valued at."""
        values = await self.open_values()
        return valuation(feed.tape.marks for feed in self._feeds.values()) | values

    # Rounds.

    @property
    def is_class(self) -> bool:
        markets = class_markets(self.stage.rounds)
        return bool(markets) and all(name in self._feeds for name in markets)

    def rounds(self) -> list[Played]:
        minutes = {name: feed.tape.minutes for name, feed in self._feeds.items()}
        return played_rounds(minutes, self._markets())

    async def groups(self) -> dict[str, list[str]]:
        troupe = await self._bus.directory.troupe()
        return {group.name: group.spec.accounts for group in troupe.groups}

    async def bots(self, among: Iterable[str]) -> set[str]:
        """See `Troupe.bots`."""
        return set((await self._bus.directory.troupe()).bots(among))

    async def people(self) -> list[str]:
        """Everyone who has signed in."""
        names = await self._bus.accounts.names()
        return sorted(set(names) - await self.bots(names), key=str.casefold)

    async def players(self) -> list[str]:
        return [name for name in await self.people() if name not in self.suspended]

    async def conductor(self) -> Conductor:
        def values_at(t: float) -> dict[str, float]:
            return TrueValues(self.stage, self.opened).at(t, self.news)

        groups = await self.groups()
        return Conductor(self.stage.rounds, self._markets(), groups, values_at, SystemRandom())

    async def begin(self) -> None:
        """Put the practice in the inboxes, ahead of anything that a client could send."""
        await self.refresh()
        if self.is_class and not self.rounds():
            for command in (await self.conductor()).due([], [], 0.0):
                await self._bus.inbox(command.market).send(OPERATOR, command)

    async def conduct(self) -> None:
        seen: object = None
        while True:
            await asyncio.sleep(LOOK_SECONDS)
            if not self.is_class:
                continue
            state = await self.players(), [f.tape.minutes.revision for f in self._feeds.values()]
            if state != seen:
                try:
                    async with self.turn:
                        await self.catch_up()
                    seen = state
                except Refusal as refusal:
                    log.info("The class must wait: %s", refusal.reason)
                    await asyncio.sleep(_RETRY_SECONDS)

    async def catch_up(self) -> None:
        """Send whatever is due, until nothing is. Raises `Refusal`."""
        for _ in range(_MOST_STEPS):
            conductor, players = await self.conductor(), await self.players()
            now = await self._bus.directory.now()
            if not (commands := conductor.due(self.rounds(), players, now)):
                return
            rejection = await self._send(commands)
        raise Refusal("unavailable", rejection.reason if rejection else "The class is busy.")

    async def cancel_orders(self, account: str) -> None:
        await self._send([CancelAll(market) for market in self._feeds], account)

    async def send(self, commands: Sequence[Command]) -> None:
        """Once it returns, the minutes hold the outcome. A rejection is raised as a `Refusal`."""
        if rejection := await self._send(commands):
            raise Refusal("conflict", rejection.reason)

    async def _send(self, commands: Sequence[Command], account: str = OPERATOR) -> Rejected | None:
        self._desk.check_room(len(commands))
        post = Post(len(commands))
        for command in commands:
            self._desk.submit(post, account, command, None, streamed=False)
        if commands:
            await post.settled.wait()
        if post.refusals:
            raise outcome_unknown()
        return next((event for event in post.events() if isinstance(event, Rejected)), None)

    def _markets(self) -> dict[str, Settings]:
        return {name: feed.listing.settings for name, feed in self._feeds.items()}
