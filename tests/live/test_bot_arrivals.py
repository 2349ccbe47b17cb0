"""Bots that are on their way are not reported as failing. The tests turn the patience's clock."""

import asyncio
import threading
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest

from tests.support.live import Stack, eventually
from walras.clients import Api, Client
from walras.clients.population import company, troupe
from walras.clients.population.gallery import Gallery
from walras.clients.population.live_crowd import LiveCrowd
from walras.protocol import BotSpec, CrowdSpec

SCENARIO = """
[[markets]]
name = "X"
design = "book"
[[bots]]
kind = "noise"
count = 20
"""


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("arrivals")
    (folder / "scenario.toml").write_text(SCENARIO)
    with Stack(folder / "data", scenario=folder / "scenario.toml") as stack:
        yield stack


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(company, "time", clock)
    return clock


class Turnstile(Api):
    """Lets calls through one at a time, in the order that they came."""

    def __init__(self, stack):
        super().__init__(stack.url, stack.operator_token)
        self.turns = asyncio.Semaphore(0)

    async def call(self, *arguments, **options):
        await self.turns.acquire()
        return await super().call(*arguments, **options)


@asynccontextmanager
async def service(stack):
    """A gallery, the running groups, and a way to ask for their problems."""
    running = {}
    async with (
        Api(stack.url, stack.operator_token) as api,
        Client(stack.url) as watcher,
        Gallery(watcher) as gallery,
    ):
        register = troupe._Register(api)

        async def problems():
            return (await register.take(running)).problems

        try:
            yield gallery, running, problems
        finally:
            await asyncio.gather(*(each.stop() for each in running.values()))


async def test_a_group_that_waits_its_turn_fails_only_once_the_queue_stands_still(stack, clock):
    async with Turnstile(stack) as door, service(stack) as (gallery, running, problems):
        for name, count in (("early", 4), ("late", 1)):
            running[name] = company.Company(door, gallery, BotSpec("noise", name, count=count), 0)

        async def admit_one():
            absent = running["early"].absent
            door.turns.release()
            await eventually(lambda: running["early"].absent < absent)

        for _ in range(3):
            clock.now += 9
            await admit_one()
            assert await problems() == {}
        clock.now += 11
        late = {"late": "1 of 1 are not connected."}
        assert await problems() == {"early": "1 of 4 are not connected."} | late
        await admit_one()
        assert await problems() == late
        clock.now += 11
        assert await problems() == late


async def test_a_crowds_patience_begins_once_it_has_compiled(stack, clock, monkeypatch):
    compiled = threading.Event()

    def compile_slowly(*_, **__):
        compiled.wait()
        return None, ["one", "two"]

    monkeypatch.setattr(LiveCrowd, "_gather", compile_slowly)
    nowhere = f"http://127.0.0.1:{stack.free_port()}"
    async with Api(nowhere) as door, service(stack) as (gallery, running, problems):
        crowd = LiveCrowd(door, gallery, BotSpec("abides"), 0, CrowdSpec("abides", market="X"))
        running["crowd"] = crowd
        try:
            clock.now += 60
            assert await problems() == {}
            clock.now += 60
        finally:
            compiled.set()
        await eventually(crowd.task.done)
        clock.now += 9
        assert await problems() == {}
        crowd.start_again(crowd.failure)
        await eventually(crowd.task.done)
        clock.now += 2
        text = f"2 of 2 are not connected. No exchange answers at {nowhere}."
        assert await problems() == {"crowd": text}


async def test_the_service_reports_while_bots_fill_all_their_sockets(stack, monkeypatch):
    rounds, held = [], []

    async def hold_a_socket(self, account, bot):
        held.append(account)
        async with self._api.session.ws_connect(f"{stack.url}/v1/ws") as socket:
            async for _ in socket:
                pass

    monkeypatch.setattr(company.Company, "_run_bot", hold_a_socket)
    run = asyncio.create_task(troupe.run(stack.url, stack.operator_token, lambda: rounds.append(1)))
    try:
        await eventually(lambda: len(rounds) >= 5, "five rounds of the service")
        assert len(held) == 20
    finally:
        run.cancel()
        await asyncio.wait([run])
