"""Each service's memory, and Redis's, under a steady load on a book, a call and a flow market.

    python benchmarks/soak.py [--minutes 10] [--rate 6000]

Each minute ends as a load test does, with every account cancelling all its orders at once.
Memory has levelled off if the last third adds to its peak at most 2 MB, or a fifth of what the time
before added: a steady leak adds half. Peaks are compared since streams are trimmed in steps.
"""

import argparse
import asyncio
import sys
from collections import defaultdict

import uvloop
from redis import Redis
from rig import exchange, megabytes, verdict

from walras.clients.load import LoadTest, Plan

COLUMNS = 10
SAMPLES = 300


async def watch(stack, seconds, series):
    with Redis.from_url(stack.redis) as redis:
        while True:
            await asyncio.to_thread(stack.http, "GET", "/v1/account")  # As an open terminal does.
            used = redis.info("memory")["used_memory"] / 1e6
            for name, size in (megabytes(stack) | {"bus's data": used}).items():
                series[name].append(size)
            await asyncio.sleep(max(seconds / SAMPLES, 0.5))


def has_levelled_off(sizes):
    split = len(sizes) * 2 // 3
    before, after = max(sizes[:split]), max(sizes[split:])
    return after - before <= max(2, (before - sizes[0]) / 5)


def show(series, minutes):
    ends = (f"{minutes * (n + 1) / COLUMNS:6.1f}" for n in range(COLUMNS))
    print(f"{'Peak MB, by minute':20}", *ends, " Levels off")
    for name, sizes in series.items():
        cuts = [len(sizes) * n // COLUMNS for n in range(COLUMNS + 1)]
        peaks = (max(sizes[cuts[n] : cuts[n + 1] + 1]) for n in range(COLUMNS))
        print(
            f"{name:20}", *(f"{peak:6.0f}" for peak in peaks), "", verdict(has_levelled_off(sizes))
        )


async def main(minutes, rate):
    series, seconds = defaultdict(list), minutes * 60

    def progress(sample):
        if sys.stderr.isatty():
            print(f"{sample.t:.0f} of {seconds:.0f} s", end="\r", file=sys.stderr)

    with exchange() as stack:
        flow = stack.market("flow", assets={f"A{n}": 100 for n in range(20)})
        markets = {stack.market(): 2, stack.market("call"): 1, flow: 1}
        plan = Plan(stack.url, markets=markets, max_orders=10**9)
        watching = asyncio.create_task(watch(stack, seconds, series))
        async with LoadTest(plan, progress) as test:
            for _ in range(minutes):
                await test.driver.step(rate, 60)
                if stayed := await test.cancel_all():
                    sys.exit("\n".join(stayed))
            report = await test.finish()
        watching.cancel()
    show(series, minutes)
    late = sum(each.late for each in report.batches)
    print(f"{report.sent:,} orders at {report.throughput:,.0f}/s, and {late} late batches.")
    print(f"Reconciled: {verdict(report.reconciled)}", *report.problems)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--minutes", type=int, default=10)
    parser.add_argument("--rate", type=float, default=6_000, help="orders a second")
    uvloop.run(main(**vars(parser.parse_args())))
