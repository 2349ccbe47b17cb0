"""What an order and a subscriber cost the servers, beside another checkout's in the same run.

    python benchmarks/beside.py CHECKOUT [single] [hundreds] [subscribers]

The targets are for a checkout of the first release. Both exchanges are up throughout and take
turns under this checkout's load tester, so each round gives a ratio. `single` is the workload of
`throughput.py speed`.
"""

import asyncio
import gc
import sys
import time
from collections import Counter
from contextlib import AsyncExitStack
from statistics import median

import aiohttp
import msgspec
import numpy as np
import uvloop
from rig import cpu_seconds, exchange, verdict
from throughput import IN_FLIGHT, ROUND_SECONDS, ROUNDS, echo_round, plan_for

from walras.clients.load import LoadTest
from walras.protocol import pack
from walras.protocol.frames import SPEAKS, Login, Subscribe
from walras.protocol.sockets import allow_open_files

NAMES = ("This checkout", "The other")
SETTLING_SECONDS = 1.1  # The ledger and the recorder have then stored their share.
HUNDREDS_IN_FLIGHT, HUNDREDS_ROUNDS = 2_000, 5
SUBSCRIBERS, TIMED_SUBSCRIBERS = 1_000, 10
BUSY_RATE, BUSY_SECONDS = 1_000, 5


async def measured(stack, step):
    """A step's result, and the CPU seconds that it cost each service."""
    before = cpu_seconds(stack)
    result = await step
    await asyncio.sleep(SETTLING_SECONDS)
    return result, Counter(cpu_seconds(stack)) - Counter(before)


async def take_turns(stacks, per_frame, window, rounds, echoes=None):
    """Each exchange's rates by round, and its CPU microseconds an order."""
    rates, orders, spent = [[], []], [0, 0], [Counter(), Counter()]
    async with AsyncExitStack() as open_tests:
        plans = [plan_for(stack, stack.market(), per_frame=per_frame) for stack in stacks]
        tests = [await open_tests.enter_async_context(LoadTest(plan)) for plan in plans]
        for stack, test in zip(stacks, tests, strict=True):
            await measured(stack, test.driver.step(None, 1, window))
        for turn in range(rounds):
            if echoes is not None:
                echoes.append((await echo_round(stacks[0]))[0])
            for n in (turn % 2, 1 - turn % 2):  # Neither is always the first.
                stepping = tests[n].driver.step(None, ROUND_SECONDS, window)
                step, cpu = await measured(stacks[n], stepping)
                rates[n].append(step.throughput)
                orders[n] += step.sent
                spent[n] += cpu
        reports = [await test.finish() for test in tests]
    costs = [cpu.total() / count * 1e6 for cpu, count in zip(spent, orders, strict=True)]
    for n, report in enumerate(reports):
        shares = (f"{name} {cpu / orders[n] * 1e6:.1f}" for name, cpu in spent[n].most_common(6))
        print(f"  {NAMES[n]}: {median(rates[n]):,.0f}/s, {costs[n]:.1f} CPU µs an order")
        print(f"    {', '.join(shares)}")
        print(f"    Reconciled: {verdict(report.reconciled)}", *report.problems)
    return rates, costs


def paired(these, those):
    """The median of the rounds' ratios, and that with their range in words."""
    ratios = [this / that for this, that in zip(these, those, strict=True)]
    return median(ratios), f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


async def single(stacks):
    print(f"Orders one to a frame, {IN_FLIGHT} in flight")
    echoes = []
    rates, (ours, theirs) = await take_turns(stacks, 1, IN_FLIGHT, ROUNDS, echoes)
    ratio, words = paired(rates[0], echoes)
    print(
        f"  Of the echo's {median(echoes):,.0f}/s: {words}. Target 0.45: {verdict(ratio >= 0.45)}"
    )
    print(f"    The other: {paired(rates[1], echoes)[1]}")
    print(f"  Of the other's CPU: {ours / theirs:.2f}. Target 0.6: {verdict(ours <= 0.6 * theirs)}")


async def hundreds(stacks):
    print(f"Orders a hundred to a frame, {HUNDREDS_IN_FLIGHT:,} in flight")
    rates, _ = await take_turns(stacks, 100, HUNDREDS_IN_FLIGHT, HUNDREDS_ROUNDS)
    ratio, words = paired(*rates)
    print(f"  Times the other's rate: {words}. Target 2.5: {verdict(ratio >= 2.5)}")


class Heard(msgspec.Struct):
    seq: int = 0
    t: float = 0.0


class Subscriber:
    """Takes every public event, in lists. One that is not `timed` reads only its last frame."""

    decode = msgspec.msgpack.Decoder(list[Heard]).decode

    def __init__(self, timed):
        self.timed, self.delays, self.frame = timed, [], pack([{}])

    async def join(self, session, url, market):
        self.socket = await session.ws_connect(f"{url}/v1/ws", headers=SPEAKS, max_msg_size=0)
        for message in (Login(batch=True), Subscribe(market)):
            await self.socket.send_bytes(pack(message))
            await self.socket.receive()

    async def listen(self):
        async for frame in self.socket:
            self.frame = frame.data
            if self.timed:
                now = time.time()
                self.delays += [now - event.t for event in self.decode(frame.data)]

    @property
    def seq(self):
        return self.decode(self.frame)[-1].seq


async def broadcast(name, stack):
    """A delay runs from an order's entry in the inbox until a subscriber has its price."""
    market = stack.market()
    crowd = [Subscriber(n % (SUBSCRIBERS // TIMED_SUBSCRIBERS) == 0) for n in range(SUBSCRIBERS)]
    async with LoadTest(plan_for(stack, market)) as test:
        first, alone = await measured(stack, test.driver.step(BUSY_RATE, BUSY_SECONDS))
        async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as session:
            for each in crowd:
                await each.join(session, stack.url, market)
            readers = [asyncio.create_task(each.listen()) for each in crowd]
            step, watched = await measured(stack, test.driver.step(BUSY_RATE, BUSY_SECONDS))
            for reader in readers:
                reader.cancel()
    newest = max(each.seq for each in crowd)
    served = sum(each.seq == newest for each in crowd)
    delays = [delay * 1e3 for each in crowd for delay in each.delays]
    p50, p99 = np.percentile(delays, [50, 99])
    shares = alone["gateway"] / first.seconds, watched["gateway"] / step.seconds
    cost = (watched["gateway"] - alone["gateway"]) / SUBSCRIBERS
    print(f"  {name}: a price takes p50 {p50:.0f} ms, p99 {p99:.0f} ms; ", end="")
    print(f"an order p50 {step.latency_ms.p50:.0f} ms. {served:,} have the last event")
    print(f"    The gateway takes {shares[0]:.0%} of a core without them, and {shares[1]:.0%} with")
    print(f"    A subscriber costs {cost / step.seconds:.3%} of a core, ", end="")
    print(f"{cost / (len(delays) / TIMED_SUBSCRIBERS) * 1e6:.2f} CPU µs an event")


async def subscribers(stacks):
    print(f"{SUBSCRIBERS:,} subscribers to a book that takes {BUSY_RATE:,} orders a second")
    for name, stack in zip(NAMES, stacks, strict=True):
        await broadcast(name, stack)


PARTS = {part.__name__: part for part in (single, hundreds, subscribers)}


async def main(checkout, names):
    allow_open_files(2 * SUBSCRIBERS)
    with exchange(checkout) as theirs, exchange() as ours:
        gc.freeze()
        for name in names:
            await PARTS[name]([ours, theirs])
            sys.stdout.flush()


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= PARTS.keys():
        sys.exit(__doc__)
    uvloop.run(main(sys.argv[1], sys.argv[2:] or PARTS))
