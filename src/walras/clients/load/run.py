"""A load test from joining to reconciling."""

import asyncio
import secrets
from collections import Counter
from collections.abc import Awaitable, Callable, Iterable
from copy import copy
from typing import Any, Self, TypeVar

from walras.clients.load.driver import Driver
from walras.clients.load.plan import Plan
from walras.clients.load.report import Report, Sample
from walras.clients.load.script import FlowVenue, Venue, write_script
from walras.clients.load.trader import Trader
from walras.clients.load.watcher import Watcher
from walras.clients.load.wire import Wire
from walras.clients.network.api import Api, ExchangeError
from walras.protocol import CancelAll, ListOrders
from walras.protocol.words import unknown

T = TypeVar("T")
W = TypeVar("W", bound=Wire)
Progress = Callable[[Sample], None]

AT_ONCE = 50
"""Connections that are opened or reconciled together."""

LEDGER_SECONDS = 1.2
"""A gateway adds to a balance what the ledger has yet to store, which it does once a second."""

MAX_LISTED = 10


async def run(plan: Plan, progress: Progress = lambda sample: None) -> Report:
    """Raises `ExchangeError` if the test cannot start."""
    async with LoadTest(plan, progress) as test:
        driver = test.driver
        for rate in plan.rates:
            step = await driver.step(rate, plan.seconds)
            if step.saturated or driver.tally.waiting or not driver.orders_left:
                break
        return await test.finish()


class LoadTest:
    """Joins in `async with`. Then take any steps with `driver`, and `finish`."""

    driver: Driver

    def __init__(self, plan: Plan, progress: Progress = lambda sample: None) -> None:
        self.plan = plan
        self._progress = progress
        self._name = f"load-{secrets.token_hex(3)}"
        self._instruments: dict[str, str] = {}
        self._wires: list[Wire] = []

    async def __aenter__(self) -> Self:
        self._api = Api(self.plan.url)
        try:
            await self._prepare()
        except BaseException as error:
            await self.__aexit__()
            if isinstance(error, TimeoutError | ConnectionError):
                raise ExchangeError("unavailable", f"{self._api.url} does not answer.") from None
            raise
        return self

    async def __aexit__(self, *error: object) -> None:
        await asyncio.gather(*(wire.close() for wire in self._wires))
        await self._api.close()

    async def cancel_all(self) -> list[str]:
        """Between steps, cancel all that rests at once. Gives a problem for any that stays."""
        found = await self._for_each(self._cancel_all, self.driver.traders)
        return [problem for each in found for problem in each]

    async def finish(self) -> Report:
        """Cancel what rests, and reconcile."""
        driver, tally, steps = self.driver, self.driver.tally, self.driver.steps
        batches, problems = self._watcher.summary(), []
        late = await driver.drain()
        if tally.waiting:
            problems.append(f"{tally.waiting:,} orders got no answer.")
        try:
            found = await self.cancel_all()
            await asyncio.sleep(LEDGER_SECONDS)
            for differences in await self._for_each(self._compare, driver.traders):
                found += differences
            problems += found[:MAX_LISTED]
        except (ExchangeError, TimeoutError, ConnectionError) as error:
            problems.append(f"The accounts could not be checked: {str(error) or 'no reply came.'}")
        if tally.repeats:
            problems.append(f"{tally.repeats:,} answers came twice, or for no order.")
        problems += [f"{n:,} connections broke. {why}" for why, n in Counter(tally.broken).items()]
        seconds = sum(step.seconds for step in steps)
        saturated = any(step.saturated for step in steps)
        return Report(
            url=self._api.url,
            connections=len(driver.traders),
            markets=list(self._instruments),
            sent=sum(step.sent for step in steps),
            answered=sum(step.answered for step in steps) + late,
            fills=tally.fills,
            throughput=sum(step.throughput * step.seconds / seconds for step in steps),
            saturation=max(step.throughput for step in steps) if saturated else None,
            latency_ms=driver.histogram.summary(),
            rejections=dict(sum((Counter(step.rejections) for step in steps), Counter())),
            steps=steps,
            batches=batches,
            timeline=driver.timeline,
            reconciled=not problems,
            problems=problems,
            resent=tally.resent,
            reconnections=tally.reconnections,
        )

    async def _prepare(self) -> None:
        plan = self.plan
        async with asyncio.timeout(plan.patience):
            listed = {each["name"]: each for each in await self._api.call("GET", "/v1/markets")}
            weights = plan.markets or {_first_book(listed): 1.0}
            venues = {await self._venue(listed, name): weights[name] for name in weights}
        self._instruments = {venue.name: venue.instrument for venue in venues}
        self.driver = Driver(plan, write_script(venues, plan.mix, plan.seed), self._progress)
        intervals = {
            name: listed[name]["interval"] for name in weights if "interval" in listed[name]
        }
        self._watcher = Watcher(intervals, self.driver.tally)
        await self._for_each(self._join, self.driver.traders)
        await self._for_each(self._watch, [self._watcher] if intervals else [])

    async def _venue(self, listed: dict[str, Any], name: str) -> Venue:
        if name not in listed:
            raise ExchangeError("unknown_market", unknown("market", name, listed))
        market = listed[name]
        if market["design"] == "cds" or market["halted"]:
            raise ExchangeError("unsupported", f"{name} is halted, or takes no stream of orders.")
        book = await self._api.call("GET", f"/v1/markets/{name}/book?depth=1")
        return (FlowVenue if market["design"] == "flow" else Venue)(market, book)

    async def _join(self, trader: Trader) -> None:
        self._wires.append(trader)
        wish = {"name": f"{self._name}-{len(self._wires)}", "code": self.plan.code}
        trader.token = (await self._call(trader, "POST", "/v1/accounts", wish))["token"]
        await trader.open(self._api, trader.token, self.plan.patience)
        await trader.log_in()

    async def _watch(self, watcher: Watcher) -> None:
        self._wires.append(watcher)
        await watcher.open(self._api, None, self.plan.patience)
        await watcher.watch()

    async def _cancel_all(self, trader: Trader) -> list[str]:
        """Over HTTP, so that the orders go even if the socket has."""
        trader.expect_cancellations()
        commands = [kind(name) for name in self._instruments for kind in (CancelAll, ListOrders)]
        events = await self._call(trader, "POST", "/v1/commands", commands)
        return [
            f"{event['account']}: {len(event['orders']):,} orders stay open in {event['market']}."
            for event in events
            if event.get("orders")
        ]

    async def _compare(self, trader: Trader) -> list[str]:
        await trader.ping()
        statement = await self._call(trader, "GET", "/v1/account")
        return trader.holdings.differences(statement, self._instruments)

    async def _call(self, trader: Trader, method: str, path: str, body: object = None) -> Any:
        """A request in a trader's name, which waits out a rate limit or a busy exchange."""
        api = copy(self._api)
        api.token = trader.token
        while True:
            try:
                return await api.call(method, path, body)
            except ExchangeError as error:
                joining = not trader.token  # The one request that is unsafe to repeat.
                if not error.is_passing or (joining and error.code != "rate_limited"):
                    raise
            await asyncio.sleep(0.2)

    async def _for_each(self, work: Callable[[W], Awaitable[T]], wires: Iterable[W]) -> list[T]:
        slots = asyncio.Semaphore(AT_ONCE)

        async def in_turn(wire: W) -> T:
            async with slots, asyncio.timeout(self.plan.patience):
                return await work(wire)

        try:
            async with asyncio.TaskGroup() as group:
                tasks = [group.create_task(in_turn(wire)) for wire in wires]
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from None
        return [task.result() for task in tasks]


def _first_book(listed: dict[str, Any]) -> str:
    for name, market in listed.items():
        if market["design"] == "book":
            return name
    raise ExchangeError("unknown_market", "The exchange has no order book, so name a market.")
