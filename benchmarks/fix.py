"""Orders a second through FIX, beside the WebSocket's on the same exchange in the same run.

    python benchmarks/fix.py

Both get the same orders, one to a write, on 4 connections with 500 in flight in all. Buys and sells
take turns at one price, so every order is accepted and then filled. The two take turns, and each
round gives a ratio, since a shared machine's speed drifts.
"""

import asyncio
import itertools
import statistics
import time

import aiohttp
import msgspec
import uvloop
from rig import cpu_seconds, exchange

from tests.support.fix import framed, now
from tests.support.live import unique

IN_FLIGHT, CONNECTIONS = 500, 4
ROUNDS, ROUND_SECONDS = 7, 2

_ids = itertools.count()


class WebSocket:
    async def open(self, stack, session, market):
        self.market = market
        self.socket = await session.ws_connect(f"{stack.url}/v1/ws", max_msg_size=0)
        login = {"type": "login", "token": stack.join(), "batch": True}
        await self.socket.send_bytes(msgspec.msgpack.encode(login))
        await self.socket.receive()
        return self

    async def order(self, id):
        order = {"type": "order", "market": self.market, "id": id, "qty": 1, "price": 100}
        await self.socket.send_bytes(msgspec.msgpack.encode(order | {"side": _SIDES[id % 2]}))

    async def accepted(self):
        data = await self.socket.receive_bytes()
        assert b"rejected" not in data and b"error" not in data, data
        return data.count(b"accepted")


class Fix:
    async def open(self, stack, session, market):
        self.market, self.account, self.seq, self.tail = market, unique("fix"), 0, b""
        self.reader, self.writer = await asyncio.open_connection("127.0.0.1", stack.fix_port)
        self.now = now()
        self.send("A", f"98=0|108=300|554={stack.join(self.account)}|")
        await self.reader.readuntil(b"\x0110=")
        return self

    def send(self, kind, body):
        self.seq += 1
        head = f"35={kind}|49={self.account}|56=WALRAS|34={self.seq}|52={self.now}|"
        self.writer.write(framed((head + body).replace("|", "\x01")))

    async def order(self, id):
        if self.seq % 1000 == 0:
            self.now = now()
        self.send("D", f"11={id}|55={self.market}|54={1 + id % 2}|60={self.now}|38=1|40=2|44=100|")

    async def accepted(self):
        data, _, self.tail = (self.tail + await self.reader.read(1 << 20)).rpartition(b"\x0110=")
        assert not self.reader.at_eof() and b"\x0158=" not in data, data
        return data.count(b"\x01150=0\x01")


_SIDES = ("buy", "sell")


async def trade(client, window, seconds):
    """Keep `window` orders unanswered for a time. Gives how many were accepted."""
    end, flying, done = time.perf_counter() + seconds, 0, 0
    while (running := time.perf_counter() < end) or flying:
        while running and flying < window:
            await client.order(next(_ids))
            flying += 1
        answered = await client.accepted()
        flying, done = flying - answered, done + answered
    return done


async def rate(clients, in_flight=IN_FLIGHT):
    start, window = time.perf_counter(), in_flight // len(clients)
    done = sum(await asyncio.gather(*(trade(each, window, ROUND_SECONDS) for each in clients)))
    return done, done / (time.perf_counter() - start)


async def measure(stack, session):
    stack.fix_port = stack.free_port()
    stack.start("fix", fix=stack.fix_port)
    teams, rounds = {}, {WebSocket: [], Fix: []}
    for kind in rounds:
        market = stack.market()
        teams[kind] = [await kind().open(stack, session, market) for _ in range(CONNECTIONS)]
    spent = dict.fromkeys(rounds, 0.0)
    for _ in range(ROUNDS):
        for kind, service in ((WebSocket, "gateway"), (Fix, "fix")):
            before = cpu_seconds(stack)[service]
            rounds[kind].append(await rate(teams[kind]))
            spent[kind] += cpu_seconds(stack)[service] - before
            await asyncio.sleep(0.5)  # The ledger and the others finish before the next starts.
    for kind, results in rounds.items():
        median = statistics.median(each for _, each in results)
        cost = spent[kind] / sum(done for done, _ in results) * 1e6
        _, lone = await rate(teams[kind][:1], 1)
        print(
            f"{kind.__name__:10} {median:,.0f}/s; its service takes {cost:.0f} µs of CPU ", end=""
        )
        print(f"an order; a lone order takes {1000 / lone:.2f} ms")
    ratios = sorted(a / b for (_, a), (_, b) in zip(rounds[Fix], rounds[WebSocket], strict=True))
    print(f"FIX has {ratios[ROUNDS // 2]:.2f} of the WebSocket's rate", end=" ")
    print(f"({ratios[0]:.2f} to {ratios[-1]:.2f})")


async def main():
    with exchange() as stack:
        async with aiohttp.ClientSession() as session:
            await measure(stack, session)


if __name__ == "__main__":
    uvloop.run(main())
