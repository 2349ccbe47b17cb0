"""The live exchange with every service on, beside a bare WebSocket echo in the same run.

    python benchmarks/throughput.py [speed] [clients] [idle] [restart]

Both get the load tester's usual mix, one order a frame with 500 in flight. The exchange logs in
with `batch`, so it may put several answers in a frame. The two take turns, and each round gives a
ratio, since a shared machine's speed drifts.
"""

import asyncio
import gc
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import psutil
import uvloop
from rig import cpu_seconds, exchange, verdict

from walras.clients import Api
from walras.clients.load import LoadTest, Plan
from walras.clients.load.driver import Driver
from walras.clients.load.script import Venue, write_script
from walras.clients.load.trader import Trader
from walras.protocol.sockets import allow_open_files

IN_FLIGHT = 500
CONNECTIONS = 4
ROUNDS, ROUND_SECONDS = 9, 2
CLIENTS = 1_000
RESTING = 10_000
STRETCH = 60_000
LONG_HISTORY_SECONDS = 35


class EchoTrader(Trader):
    """Takes the echo of a command as its acceptance."""

    def receive(self, replies, now):
        for reply in replies:
            reply.type, reply.reason = self.pending[reply.id][1], "requested"
        super().receive(replies, now)


def plan_for(stack, market, **wishes):
    return replace(Plan(stack.url, None, CONNECTIONS, markets={market: 1}, patience=60), **wishes)


async def echo_round(stack):
    """The echo's rate, and the microseconds of CPU that an order costs it and the tester."""
    port = stack.free_port()
    command = [sys.executable, "-u", Path(__file__).with_name("echo.py"), str(port)]
    plan = Plan(f"http://127.0.0.1:{port}", connections=CONNECTIONS)
    market = {"name": "ECHO", "instrument": "ECHO", "tick": "0.01", "lot": "1"}
    venue = Venue(market, {"bids": [], "asks": [], "prices": {}})
    driver = Driver(plan, write_script({venue: 1}, plan.mix, 0), lambda sample: None, EchoTrader)
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            server.stdout.readline()
            async with Api(plan.url) as api:
                for trader in driver.traders:
                    await trader.open(api)
                process = psutil.Process(server.pid)
                before = sum(process.cpu_times()[:2])
                step = await driver.step(None, ROUND_SECONDS, IN_FLIGHT)
                spent = sum(process.cpu_times()[:2]) - before
                await asyncio.gather(*(trader.close() for trader in driver.traders))
        finally:
            server.kill()
    return step.throughput, spent / step.sent * 1e6, step.tester_cpu / step.throughput * 1e6


async def speed(stack):
    async with LoadTest(plan_for(stack, stack.market())) as test:
        await test.driver.step(None, 1, IN_FLIGHT)
        before, echoes, steps = cpu_seconds(stack), [], []
        for _ in range(ROUNDS):
            echoes.append(await echo_round(stack))
            steps.append(await test.driver.step(None, ROUND_SECONDS, IN_FLIGHT))
            await asyncio.sleep(0.5)  # The ledger and the others finish before the echo starts.
        spent = {name: seconds - before[name] for name, seconds in cpu_seconds(stack).items()}
        spent["tester"] = sum(step.tester_cpu * step.seconds for step in steps)
        echo, server_cost, tester_cost = sorted(echoes)[ROUNDS // 2]
        rate = sorted(step.throughput for step in steps)[ROUNDS // 2]
        quarter = (await test.driver.step(rate / 4, 10)).latency_ms
        lone = (await test.driver.step(None, 2, window=1)).latency_ms
        report = await test.finish()
    orders = sum(step.sent for step in steps)
    costs = sorted(
        ((seconds / orders * 1e6, name) for name, seconds in spent.items()), reverse=True
    )
    print(
        f"Echo         {echo:,.0f}/s; CPU µs an order: {server_cost:.1f}, tester {tester_cost:.1f}"
    )
    ratios = sorted(step.throughput / each[0] for step, each in zip(steps, echoes, strict=True))
    ratio, spread = ratios[ROUNDS // 2], f"{ratios[0]:.2f} to {ratios[-1]:.2f}"
    print(f"Saturation   {rate:,.0f}/s: {ratio:.2f} of the echo ({spread}). ", end="")
    print(f"Target 0.45: {verdict(ratio >= 0.45)}")
    print(f"CPU µs/order {', '.join(f'{name} {cost:.1f}' for cost, name in costs)}")
    print(
        f"A quarter    {rate / 4:,.0f}/s: p50 {quarter.p50:.1f} ms, p99 {quarter.p99:.1f} ms, ",
        end="",
    )
    print(f"p99.9 {quarter.p999:.1f} ms. Target p99 50 ms: {verdict(quarter.p99 < 50)}")
    print(f"Lone order   p50 {lone.p50:.2f} ms, p99 {lone.p99:.2f} ms")
    print(f"Reconciled   {report.sent:,} orders: {verdict(report.reconciled)}", *report.problems)


async def clients(stack):
    async with LoadTest(plan_for(stack, stack.market(), connections=CLIENTS)) as test:
        step = await test.driver.step(2 * CLIENTS, 5)
        report = await test.finish()
    met = report.reconciled and not step.saturated
    print(f"Clients      {CLIENTS:,} send {step.throughput:,.0f}/s: ", end="")
    print(f"p99 {step.latency_ms.p99:.1f} ms. Target all served: {verdict(met)}", *report.problems)


async def idle(stack, seconds=5):
    await asyncio.sleep(3)
    before = sum(cpu_seconds(stack).values())
    await asyncio.sleep(seconds)
    share = (sum(cpu_seconds(stack).values()) - before) / seconds
    print(f"Idle         {share:.1%} of a core in all. Target 5%: {verdict(share < 0.05)}")


async def restart(stack):
    """Both histories end in the same resting orders and a full resend window.

    What is replayed grows between snapshots, so each is timed at three points and the worst counts.
    """
    market = stack.market()
    bid = {"type": "order", "market": market, "side": "buy", "qty": 1, "price": 1}
    ask = bid | {"side": "sell", "price": 199}
    stack.call("POST", "/v1/commands", [(bid, ask)[n % 2] | {"id": n} for n in range(RESTING)])

    async def trade(orders, seconds=60):
        async with LoadTest(plan_for(stack, market, per_frame=250, max_orders=orders)) as test:
            return (await test.driver.step(None, seconds, 2_000)).sent

    async def worst_restart():
        times, sent = [], 0
        for _ in range(3):
            sent += await trade(STRETCH)
            stack.kill("book", "bus")
            start = time.perf_counter()
            stack.start("bus", "book", wait=False)
            while (
                stack.http("POST", "/v1/commands", {"type": "cancel", "market": market, "id": "x"})[
                    0
                ]
                != 200
            ):
                await asyncio.sleep(0.02)
            took, cpu = time.perf_counter() - start, cpu_seconds(stack)
            times.append((took, cpu["bus"], cpu["book"]))
        return max(times), sent

    short, few = await worst_restart()
    many = few + await trade(8 * few, LONG_HISTORY_SECONDS)
    long, more = await worst_restart()
    for (took, bus, book), orders in ((short, few), (long, many + more)):
        cpu = f"CPU s: bus {bus:.1f}, book {book:.1f}"
        print(f"Restart      {took:.1f} s after {orders:,} orders; {cpu}")
    print(f"             Target at most twice as long: {verdict(long[0] <= 2 * short[0])}")


PARTS = {part.__name__: part for part in (speed, clients, idle, restart)}


async def main(names):
    allow_open_files(2 * CLIENTS)
    with exchange() as stack:
        gc.freeze()
        for name in names:
            await PARTS[name](stack)
            sys.stdout.flush()


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= PARTS.keys():
        sys.exit(__doc__)
    uvloop.run(main(sys.argv[1:] or PARTS))
