"""Faults on real processes under load. Leaving `load` runs the checker."""

import asyncio
import json
import pickle
import signal
import subprocess
from pathlib import Path

import pytest

from tests.faults.evidence import checked_load, connect, key
from tests.faults.fix_trader import fix_reports
from tests.faults.load import FLOW, SEEDS
from tests.faults.planted import PLANTED
from tests.faults.proxy import Proxy
from tests.support.cli import walras
from tests.support.fix import FixStack, QuickFix
from tests.support.live import eventually, server_binary
from walras.bus.embedded import embedded_binary
from walras.fix.dictionary import dictionary
from walras.protocol import ListOrders, Order, number
from walras.protocol.services import required_services

HOOKS = Path(__file__).with_name("hooks.py")
EVERYTHING = ["bus", *required_services(), "fix"]


@pytest.fixture(scope="module", params=SEEDS, ids="seed{}".format)
def stack(request, tmp_path_factory):
    """Clients reach the gateway through one proxy, and services reach Redis through another."""
    stack = FixStack(tmp_path_factory.mktemp("faults"), plugins=HOOKS, snapshot_bytes=5000)
    with Proxy(stack.url) as stack.front, Proxy(stack.redis) as stack.back:
        # No error is then down to a timeout, and a command that is forgotten stops the test.
        stack.configure(limits="answer_seconds=3600", redis=f"redis://127.0.0.1:{stack.back.port}")
        with stack:
            stack.seed = request.param
            stack.market("book", "BOOK", taker_fee="0.001")
            stack.market("flow", "FLOW", **FLOW)
            stack.market("workup", "WORKUP", idle=0.2)
            yield stack


@pytest.fixture
def under_load(stack, request, tmp_path):
    """A test that fails halfway leaves the exchange whole for the next."""
    urls = [f"http://127.0.0.1:{stack.front.port}"]
    (published := tmp_path / "WALRAS44.xml").write_text(dictionary())
    with QuickFix(stack, tmp_path, published) as engine:
        yield checked_load(stack, ["BOOK", "FLOW", "WORKUP"], request.node.name, urls, engine)
    stack.kill(*(name for name in stack.processes if name not in EVERYTHING))
    for name in stack.processes:
        stack.signal(name, signal.SIGCONT)
    stack.start(*(name for name in EVERYTHING if name not in stack.processes))


def aside(work, *arguments, **options):
    """Do something that blocks, while the traders go on."""
    return asyncio.to_thread(work, *arguments, **options)


def markets_of(stack, service, name):
    status, reply = stack.http("GET", "/v1/services")
    for replica in reply["replicas"] if status == 200 else ():
        if (replica["service"], replica["name"]) == (service, name):
            return replica["markets"]
    return None


async def is_refused_while_it_lasts(load):
    """Nothing is mended until this returns, so the errors do not wait for the bus."""
    probe = load.traders[0]
    sent = [each for trader in load.traders for each in trader.record.sent]
    await eventually(lambda: all(each.outcomes for each in sent), "word of every command")
    for market in load.markets:
        (error,) = await asyncio.gather(probe.send(ListOrders(market)), return_exceptions=True)
        assert error.code in ("unavailable", "outcome_unknown")


async def test_each_check_finds_a_planted_fault(under_load):
    async with under_load as load:
        pass
    for check, plant in PLANTED:
        evidence = pickle.loads(pickle.dumps(load.evidence))
        plant(evidence.markets["BOOK"], evidence.records[0])
        assert next(check(evidence), None), f"{check.__name__} misses {plant.__name__}"
    heard = load.fix.record.heard
    at = next(at for at, message in enumerate(heard) if message.get("ExecType") == "0")
    for planted in ([], [heard[at]] * 2, [heard[at] | {"CumQty": "1"}]):
        load.evidence.fix.heard = heard[:at] + planted + heard[at + 1 :]
        assert next(fix_reports(load.evidence), None)


@pytest.mark.parametrize("service", [name for name in EVERYTHING[1:] if name != "clearing"])
async def test_a_service_is_killed(stack, under_load, service):
    """The clearing worker has a test of its own."""
    async with under_load:
        await aside(stack.restart, service)


async def test_redis_is_killed(stack, under_load):
    async with under_load as load:
        stack.kill("bus")
        await is_refused_while_it_lasts(load)
        await eventually(lambda: stack.http("GET", "/healthz")[0] == 503, "the next heartbeat")
        await aside(stack.start, "bus")


async def test_redis_dies_in_mid_write_and_then_again(stack, under_load):
    torn = b"*1\r\n$5\r\nMULTI\r\n*2\r\n$3\r\nDEL\r\n$21\r\nwalras:{BOOK}:journal\r\n*1\r\n$4\r\nEX"
    async with under_load as load:
        stack.kill("bus")
        (log,) = stack.data.glob("bus/appendonlydir/*.incr.aof")
        with log.open("ab") as file:
            file.write(torn)
        if server_binary() != embedded_binary():  # As docs/guarantees.md says to mend it.
            fix = ["redis-check-aof", "--fix", log.with_name("appendonly.aof.manifest")]
            subprocess.run(fix, input=b"y\n", check=True, capture_output=True)
        await aside(stack.start, "bus")
        await load.progress()
        await aside(stack.restart, "bus")


async def test_everything_is_killed_at_once(stack, under_load):
    async with under_load:
        await aside(stack.restart, *EVERYTHING)
    assert json.loads(walras("replay", stack.data, "--json").stdout)["identical"]


@pytest.mark.parametrize("setting", ["maxmemory", "min-replicas-to-write"])
async def test_redis_refuses_writes(stack, under_load, setting):
    async with under_load as load:
        with connect(stack.redis) as bus:
            bus.config_set(setting, 1)
            try:
                await is_refused_while_it_lasts(load)
            finally:
                bus.config_set(setting, 0)


async def test_a_paused_host_loses_its_lease_and_writes_nothing_on_waking(stack, under_load):
    def written():
        parts = ("journal", "snapshot", "due", "lease:book")
        newest = bus.xrevrange(key("BOOK", parts[0]), count=1), bus.xrange(key("BOOK", parts[2]))
        return newest, bus.mget(key("BOOK", parts[1]), key("BOOK", parts[3]))

    stack.kill("book")
    stack.start("book", lease_seconds=1)
    async with under_load as load:
        stack.signal("book", signal.SIGSTOP)
        await aside(stack.start, "book/2", lease_seconds=3600)
        await load.progress()
        # With the standby stopped too, whatever is written comes from the one that wakes.
        stack.signal("book/2", signal.SIGSTOP)
        with connect(stack.redis) as bus:
            waiting = asyncio.ensure_future(load.traders[0].insist(ListOrders("BOOK")))
            await eventually(lambda: bus.xlen(key("BOOK", "inbox")) > 1, "a command to wait")
            await aside(stack.call, "GET", "/v1/exchange")  # What was in the proxy has arrived.
            before = written()
            stack.signal("book", signal.SIGCONT)
            await eventually(lambda: markets_of(stack, "book", "1") == [], "it to notice")
            assert written() == before and not waiting.done()
        stack.signal("book/2", signal.SIGCONT)
        await waiting
        # One that is asked to stop hands over without the hour that its lease would last.
        stack.signal("book/2", signal.SIGTERM)
        assert await aside(stack.processes.pop("book/2").wait) == 0


async def test_the_batch_of_a_worker_killed_in_mid_solve_goes_to_another(stack, under_load):
    async with under_load as load:
        (stack.data / "stall").touch()
        (stalled,) = await eventually(lambda: list(stack.data.glob("stalled-*")), "a solve")
        await aside(stack.restart, "clearing")
    number = int(stalled.name.rpartition("-")[2])
    batches = [event for event in load.evidence.markets["FLOW"].events if event["type"] == "batch"]
    (batch,) = (event for event in batches if event["number"] == number)
    assert batch["prices"] and not batch["failure"]


@pytest.mark.parametrize(("side", "cuts"), [("front", 10), ("back", 40)])
async def test_connections_are_cut_in_mid_reply(stack, under_load, side, cuts):
    proxy = getattr(stack, side)
    async with under_load as load:
        for count in range(proxy.cuts + 1, proxy.cuts + cuts + 1):
            proxy.cut_after(load.random.randrange(5000))
            await eventually(lambda count=count: proxy.cuts == count, "a cut")


async def test_the_newest_snapshot_is_damaged(stack, under_load):
    async with under_load as load:
        with connect(stack.redis) as bus:

            def is_trimmed():
                (oldest, _), *_ = bus.xrange(key("BOOK", "journal"), count=1)
                return not oldest.endswith(b"-1")

            await eventually(is_trimmed, "a journal that needs a snapshot")
            stack.kill("book")
            newest = key("BOOK", "snapshot")
            at = load.random.randrange(2, bus.strlen(newest) - 8)
            bus.setrange(newest, at, bytes(255 - byte for byte in bus.getrange(newest, at, at + 3)))
        await aside(stack.start, "book")


@pytest.mark.parametrize("fault", ["raise", "garble"])
async def test_a_command_that_breaks_the_engine_is_rejected(stack, under_load, fault):
    def faults():
        return stack.metric("walras_engine_faults_total", service="book")

    orders = [Order("BOOK", f"{fault}-{n}", "buy", number(50), number(110)) for n in range(3)]
    before = faults()
    async with under_load as load:
        answers = await asyncio.gather(*map(load.traders[0].settle_twice, orders))
        assert [[event.code for event in each] for each in answers] == [["internal_error"]] * 3
        await eventually(lambda: faults() == before + 3, "the faults to be counted")
