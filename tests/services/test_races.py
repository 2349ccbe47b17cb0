"""Interleavings that a kill would hit once in thousands of runs, played out step by step."""

import asyncio
import contextlib
import zlib

import pytest

from tests.support.live import eventually, server_binary
from walras.bus import Bus, BusError, Lease, LeaseLost, Presence
from walras.matching import engine
from walras.matching.designs.book import OrderBook
from walras.protocol import Envelope, Job, Order, ReferenceQuote, number, pack, unpack
from walras.protocol.designs.book import BookSettings
from walras.protocol.journal import Commit, Position
from walras.services import clock, history
from walras.services.archive import Archive
from walras.services.children import Children
from walras.services.folder import DataFolder
from walras.services.host import Host
from walras.services.sharing import Sharing


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    folder = DataFolder(tmp_path_factory.mktemp("bus"))
    with Children() as children:
        server = children.start_server(folder, server_binary())
        yield children.server_url
    server.wait()
    folder.close()


@pytest.fixture
async def bus(url):
    bus = await Bus.connect(url)
    await bus.link.call("FLUSHALL")
    yield bus
    await bus.close()


@contextlib.asynccontextmanager
async def running(*works):
    tasks = list(map(asyncio.create_task, works))
    try:
        yield tasks
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)


async def lease_of(bus, role):
    lease = Lease(bus.link, "X", role, "me")
    assert await lease.take_from(await lease.holder())
    return lease


async def host(bus, snapshot_bytes=1 << 20):
    await bus.directory.create_market(BookSettings(name="X"))
    (listing,) = await bus.directory.markets()
    await Host(bus, listing, await lease_of(bus, "book"), snapshot_bytes).run()


def member(bus, name):
    return Presence(bus.link, "book", name, 3600, lambda: b"")


def order(id, **terms):
    return Envelope("ann", Order("X", id, "buy", number(1), number(100), **terms), None, 1)


async def answer(bus, *envelopes):
    """The events of the next commit, as (type or code, id)."""
    journal = bus.journal("X")
    head = (await journal.head()).position
    await bus.inbox("X").append(pack(envelopes))
    commit, *_ = await eventually(lambda: journal.read(head), "a commit")
    own = (event for event in commit.read_events() if hasattr(event, "id"))
    return [(getattr(event, "code", event.type), event.id) for event in own]


@pytest.mark.parametrize("turns", range(8))
async def test_a_call_ends_when_it_is_cancelled_whenever_that_is(bus, turns):
    reading = asyncio.create_task(bus.link.read("nothing", "0", 1))
    for _ in range(turns):
        await asyncio.sleep(0)
    reading.cancel()
    await asyncio.wait([reading])
    assert reading.cancelled()


async def test_a_write_from_before_a_holder_started_again_cannot_land(bus):
    delayed = await lease_of(bus, "ledger")
    await bus.checkpoints("X").store_balances(await delayed.next_term(), Position(9, 2), {})
    with pytest.raises(LeaseLost):
        await bus.checkpoints("X").store_balances(delayed, Position(5, 1), {})
    assert (await bus.checkpoints("X").balances())[0] == Position(9, 2)


async def test_a_host_without_the_lease_cannot_commit_even_in_the_right_place(bus):
    paused = await lease_of(bus, "book")
    assert await Lease(bus.link, "X", "book", "standby").take_from("me")
    with pytest.raises(LeaseLost):
        await bus.journal("X").commit(paused, Position(), Commit(Position(0, 1), b"", b""), b"1", 0)
    with pytest.raises(LeaseLost):
        await paused.next_term()
    assert await bus.journal("X").oldest() is None


async def test_a_market_whose_release_fails_is_not_left_without_a_host(bus, monkeypatch):
    release, failures = Lease.release, [BusError("cut")]

    async def fail_once(lease):
        if failures:
            raise failures.pop()
        await release(lease)

    monkeypatch.setattr(Lease, "release", fail_once)
    for name in "XY":
        await bus.directory.create_market(BookSettings(name=name))
    first, second = member(bus, "1"), member(bus, "2")
    async with running(Sharing(bus, first, lambda *_: asyncio.Future()).run()):
        await eventually(lambda: len(first.markets) == 2)
        async with running(Sharing(bus, second, lambda *_: asyncio.Future()).run()):

            async def divided():
                await first.beat()
                await bus.directory.notify()
                return sorted(first.markets + second.markets) == ["X", "Y"] and second.markets

            await eventually(divided)
    assert not failures


async def test_a_replica_that_has_only_just_joined_keeps_its_lease(bus, monkeypatch):
    holder, newcomer, looker = Lease.holder, member(bus, "2"), member(bus, "1")

    async def after_the_newcomer_has_taken_it(lease):
        await newcomer.beat()
        await Lease(bus.link, "X", "book", newcomer.token).take_from("")
        return await holder(lease)

    monkeypatch.setattr(Lease, "holder", after_the_newcomer_has_taken_it)
    await bus.directory.create_market(BookSettings(name="X"))
    async with running(Sharing(bus, looker, lambda *_: asyncio.Future()).run()):
        await eventually(lambda: looker.ready)
        assert looker.markets == []


async def test_a_stale_quote_from_a_replica_that_was_paused_is_refused(bus):
    inbox, quote = bus.inbox("X"), ReferenceQuote("X", number(99), number(101))
    await inbox.send_quote(quote, since=20.5)
    with pytest.raises(LeaseLost):
        await inbox.send_quote(quote, since=20.25)
    await inbox.send_quote(quote, since=20.5)
    assert len((await inbox.read(b"0", 10))[1]) == 2


async def test_each_of_many_markets_keeps_its_newest_job(bus):
    await bus.jobs.join()
    for batch in (1, 2):
        for market in range(70):
            await bus.jobs.post(Job(str(market), batch, 0, b""))
    taken = [(await bus.jobs.take("worker", 10**6))[1] for _ in range(70)]
    assert taken == [Job(str(market), 2, 0, b"") for market in range(70)]


async def test_a_job_too_large_to_copy_arrives_whole(bus):
    await bus.jobs.join()
    job = Job("X", 1, 0, bytes(range(256)) * 10_000)
    await bus.jobs.post(job)
    assert (await bus.jobs.take("worker", 10**6))[1] == job


async def test_an_entry_without_commands_does_not_stop_the_clock(bus):
    async with running(host(bus)):
        due = await bus.directory.now() + 3600
        await answer(bus, order("a", expires=due))
        # An entry that was written after the due time, all of whose commands had been given up.
        await bus.link.call(
            "XADD", "walras:{X}:inbox", f"{due * 1000 + 1:.0f}", "envelopes", b"\x90"
        )
        async with running(clock.run(bus, member(bus, "clock"))):
            (commit,) = await eventually(lambda: bus.journal("X").read(Position(2, 1)))
    assert commit.read_events()[-1].reason == "expired"


async def test_a_command_that_a_host_cannot_read_spoils_no_other(bus):
    async with running(host(bus)):
        unknown = ["bob", {"type": "from_a_plug_in", "market": "X"}]
        assert await answer(bus, order("a"), unknown, order("b")) == [
            ("accepted", "a"),
            ("accepted", "b"),
        ]


async def test_a_fault_in_deciding_whose_turn_it_is_is_blamed_on_that_command(bus, monkeypatch):
    monkeypatch.setattr(OrderBook, "defers", lambda _, account, command: 1 / command.id < 0)
    async with running(host(bus)):
        assert await answer(bus, order(0), order(1)) == [("internal_error", 0), ("accepted", 1)]


def test_a_full_queue_rejects_no_order_that_is_or_will_be_accepted(monkeypatch):
    market = engine.Engine(BookSettings(name="X"))
    accepted, _ = market.submit(0, order("done"))
    with monkeypatch.context() as patch:
        patch.setattr(engine, "MAX_WAITING", 1)
        patch.setattr(OrderBook, "defers", lambda *_: True)
        market.submit(0, order("waiting"))
        assert market.submit(0, order("done")) == [] and market.receipts[-1].repeat == [accepted]
        (busy,) = market.submit(0, order("waiting"))
    assert [event.type for event in market.submit(0, order("next"))] == ["accepted", "level"]
    assert market.receipts[-1].repeat == [busy]


async def test_a_snapshot_that_unpacks_but_cannot_be_loaded_is_passed_over(bus):
    async with running(host(bus, snapshot_bytes=1)):
        await answer(bus, order("a"))
        stored = await eventually(lambda: bus.link.call("GET", "walras:{X}:snapshot"))
    position, snapshot = unpack(zlib.decompress(stored), tuple[Position, bytes])
    spoilt = pack(unpack(snapshot, dict) | {"market": {}})
    await bus.link.call("SET", "walras:{X}:snapshot", zlib.compress(pack((position, spoilt))))
    async with running(host(bus)):
        assert await answer(bus, order("a"), order("b")) == [("accepted", "b")]


async def test_history_is_whole_though_the_recorder_trims_meanwhile(
    bus, url, tmp_path, monkeypatch
):
    async with running(host(bus)):
        for id in "abc":
            await answer(bus, order(id))
    archive, commits = Archive(tmp_path / "archive" / "X"), await bus.journal("X").read(Position())
    archive.open_for_writing((await bus.directory.markets())[0])
    await bus.link.call("XTRIM", "walras:{X}:journal", "MAXLEN", 1)
    tail = history._tail

    async def after_the_recorder(journal, position):
        if not archive.last():
            archive.append(commits)
        return await tail(journal, position)

    monkeypatch.setattr(history, "_tail", after_the_recorder)
    read = await asyncio.to_thread(history.read_history, tmp_path, url)
    assert [event.seq for event in read.events()] == [1, 2, 3, 4, 5, 6]


async def test_the_reply_to_a_cancelled_call_reaches_no_later_one(bus, url):
    other = await Bus.connect(url)
    async with running(bus.link.read("stream", "0", 1, block_ms=10_000)):

        async def is_blocked():
            return (await other.link.call("INFO", "clients"))["blocked_clients"]

        await eventually(is_blocked)
    await other.link.call("XADD", "stream", "*", "late", 1)
    await other.close()
    assert await bus.link.call("ECHO", "mine") == b"mine"


async def test_a_server_that_hangs_gives_an_error_and_then_serves_again(bus, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(BusError, match="TimeoutError"):
        patch.setattr("walras.bus.link.REPLY_SECONDS", 0.05)
        await bus.link.read("stream", "0", 1, block_ms=10_000)
    assert await bus.link.call("ECHO", "mine") == b"mine"
