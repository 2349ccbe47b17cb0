"""The load tester reconciles through each fault of docs/guarantees.md, and not through a loss."""

import asyncio
import shutil
import signal
from contextlib import asynccontextmanager

import pytest

from tests.faults.evidence import connect
from tests.faults.proxy import Proxy
from tests.support.live import PATIENCE, Stack, eventually
from walras.clients.load import LoadTest, Plan

READERS = ("ledger", "marketdata", "recorder")


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    services = ("book", "batch", "clearing", *READERS)
    with Stack(tmp_path_factory.mktemp("load"), *services, limits="answer_seconds=1") as stack:
        yield stack


def market(stack, design="book", **settings):
    """The gateway is hasty, so this does not wait for an answer."""
    name = f"M{len(stack.call('GET', '/v1/markets'))}"
    stack.call("POST", "/v1/markets", {"name": name, "design": design, **settings})
    return name


@asynccontextmanager
async def under_load(stack, *markets, url=None):
    """Orders flow while the block runs, and a few more after it."""
    weights = dict.fromkeys(markets or [market(stack)], 1)
    plan = Plan(url or stack.url, connections=2, markets=weights, patience=PATIENCE)
    async with LoadTest(plan) as test:
        await test.driver.step(400, 0.2)
        sending = asyncio.create_task(test.driver.step(150, 2))
        await eventually(lambda: test.driver.tally.latencies)
        yield test
        await sending
        await test.driver.step(400, 0.1)
        test.report = await test.finish()


def assert_reconciled(report):
    assert (report.problems, report.sent, report.answered) == ([], 420, 420)
    assert report.fills


def doubted(test):
    return eventually(lambda: test.driver.tally.rejections["outcome_unknown"])


async def restart(stack, *names):
    await asyncio.to_thread(stack.restart, *names)


async def test_a_gateway_dies(stack):
    async with under_load(stack, market(stack), market(stack, "call", interval=0.5)) as test:
        await restart(stack, "gateway")
    assert_reconciled(test.report)
    assert test.report.reconnections == 3
    assert test.report.resent


async def test_a_gateway_is_paused_with_commands_in_hand(stack):
    async with under_load(stack) as test:
        stack.signal("bus", signal.SIGSTOP)
        await doubted(test)
        stack.signal("gateway", signal.SIGSTOP)
        stack.signal("bus", signal.SIGCONT)
        await asyncio.sleep(1.5)  # Longer than it waits for an answer.
        stack.signal("gateway", signal.SIGCONT)
    assert_reconciled(test.report)


async def test_redis_dies_with_a_write_that_it_never_read(stack):
    async with under_load(stack) as test:
        stack.signal("bus", signal.SIGSTOP)
        await doubted(test)
        await restart(stack, "bus")
    assert_reconciled(test.report)
    assert test.report.resent


async def test_redis_refuses_writes(stack):
    async with under_load(stack) as test:
        with connect(stack.redis) as bus:
            bus.config_set("maxmemory", 1)
            await eventually(lambda: test.driver.tally.refused)
            bus.config_set("maxmemory", 0)
    assert_reconciled(test.report)


async def test_a_host_is_paused_and_then_dies(stack):
    async with under_load(stack) as test:
        stack.signal("book", signal.SIGSTOP)
        await doubted(test)
        await restart(stack, "book")
    assert_reconciled(test.report)


async def test_the_clock_a_worker_and_the_readers_die(stack):
    flow = market(stack, "flow", interval=0.25, deadline=60, assets={"A": 10, "B": 20})
    async with under_load(stack, flow, market(stack)) as test:
        await restart(stack, "clock", "clearing", *READERS)
    assert_reconciled(test.report)
    stack.http("POST", "/v1/commands", {"type": "halt", "market": flow})


async def test_connections_are_cut_and_their_orders_cancelled(stack):
    with Proxy(stack.url) as proxy:
        async with under_load(stack, url=f"http://127.0.0.1:{proxy.port}") as test:
            for cuts in (1, 2, 3):
                proxy.cut_after(100)
                await eventually(lambda cuts=cuts: test.driver.tally.reconnections >= cuts)
    assert_reconciled(test.report)


async def test_a_fill_that_is_lost_after_a_fault_fails_the_run(stack):
    async with under_load(stack) as test:
        await restart(stack, "gateway")
        trader, lost = test.driver.traders[0], []
        receive = trader.receive

        def lose_a_fill(replies, now):
            lost.extend([] if lost else [each for each in replies if each.type == "fill"][:1])
            receive([each for each in replies if each not in lost], now)

        trader.receive = lose_a_fill
    assert "by its fills" in test.report.problems[0]


async def test_a_bus_that_goes_back_in_time_fails_the_run(stack, tmp_path):
    plan = Plan(stack.url, connections=2, markets={market(stack): 1}, patience=PATIENCE)
    async with LoadTest(plan) as test:
        await test.driver.step(400, 0.1)
        shutil.copytree(stack.data / "bus", tmp_path / "backup")
        await test.driver.step(400, 0.2)
        stack.kill("bus")
        shutil.rmtree(stack.data / "bus")
        shutil.copytree(tmp_path / "backup", stack.data / "bus")
        await asyncio.to_thread(stack.start, "bus")
        await eventually(lambda: len(test.driver.tally.broken) == 2)
        report = await test.finish()
    assert "has lost its events" in report.problems[-1]
