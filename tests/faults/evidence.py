"""What is stored, read with plain `redis`, `zlib` and `msgpack` and none of our own code."""

import asyncio
import contextlib
import json
import zlib
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

import msgpack
import redis

from tests.faults.checker import findings
from tests.faults.load import Load
from tests.support.live import eventually, wait_for


@dataclass
class Commit:
    seq: int
    number: int
    inputs: bytes
    events: list


@dataclass
class Market:
    """`trimmed` is the last event that Redis has dropped. `ledger` is as of event `ledger_seq`."""

    listing: dict
    commits: list
    trimmed: int
    ledger: dict
    ledger_seq: int
    book: dict

    @property
    def events(self):
        return list(chain.from_iterable(commit.events for commit in self.commits))


@dataclass
class Evidence:
    markets: dict
    records: list
    fix: object = None


def connect(url):
    with redis.Redis.from_url(url, protocol=2) as node:
        clustered = node.info("cluster")["cluster_enabled"]
    return (redis.RedisCluster if clustered else redis.Redis).from_url(url, protocol=2)


def key(market, part):
    return f"walras:{{{market}}}:{part}"


def seq_of(position):
    return int((position or b"0-0").split(b"-")[0])


@contextlib.asynccontextmanager
async def checked_load(stack, markets, seed, urls=None, engine=None):
    """Trade while the block does its harm, go on a little longer, and then check everything."""
    async with Load(stack, urls or [stack.url], markets, seed, engine) as load:
        yield load
        await eventually(lambda: stack.http("GET", "/v1/services")[0] == 200, "the bus")
        with connect(stack.redis) as bus:
            mended = {name: seq_of(bus.hget(key(name, "head"), "position")) for name in markets}
    load.evidence = await asyncio.to_thread(gather, stack, mended, load.traders)
    load.evidence.fix = load.fix and load.fix.record
    assert findings(load.evidence) == {}


def gather(stack, mended, traders):
    """Waits until the ledger and the recorder, too, have got past the fault."""
    with connect(stack.redis) as bus:

        def caught_up(name):
            marks = bus.hmget(key(name, "marks"), "ledger", "recorder")
            return min(map(seq_of, marks)) >= mended[name]

        wait_for(lambda: all(map(caught_up, mended)), "the ledger and the recorder")
        markets = {name: _market(stack, bus, name) for name in mended}
    return Evidence(markets, [trader.record for trader in traders])


def _market(stack, bus, name):
    """Read in this order, each source reaches at least as far as the one before."""
    book = stack.call("GET", f"/v1/markets/{name}/book?depth=100")
    ledger = {account.decode(): data for account, data in bus.hgetall(key(name, "ledger")).items()}
    ledger_seq = seq_of(ledger.pop("", None))
    stream = [
        Commit(*map(int, id.split(b"-")), fields[b"inputs"], msgpack.unpackb(fields[b"events"]))
        for id, fields in bus.xrange(key(name, "journal"))
    ]
    folder = stack.data / "archive" / name
    archived = list(_archived(folder))
    in_both = {commit.number: commit for commit in archived[stream[0].number - 1 :]}
    # One that differs between the two appears twice, which the checker sees.
    commits = archived + [commit for commit in stream if in_both.get(commit.number) != commit]
    return Market(
        json.loads((folder / "market.json").read_text())["listing"],
        commits,
        stream[0].seq - len(stream[0].events),
        {account: msgpack.unpackb(data) for account, data in ledger.items()},
        ledger_seq,
        book,
    )


def _archived(folder):
    for path in sorted(folder.glob("*.log")):
        with path.open("rb") as file:
            while length := int.from_bytes(file.read(4), "big"):
                if len(block := file.read(length)) < length:
                    return  # It is being written.
                yield from _commits_of(block)


@lru_cache(maxsize=1000)
def _commits_of(block):
    """Every test reads the whole archive again, but the same bytes need only one decoding."""
    return [
        Commit(*position, inputs, msgpack.unpackb(events))
        for position, inputs, events, *_ in msgpack.unpackb(zlib.decompress(block))
    ]
