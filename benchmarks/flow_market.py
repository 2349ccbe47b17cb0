"""The base case of Flow Trading as a live market: does a batch clear every second?

    python benchmarks/flow_market.py [--orders N] [--assets N] [--accounts N] [--churn SHARE]
                                     [--batches N] [--interval SECONDS] [--beside CHECKOUT]

It starts `walras up`, and sends the paper's simulated order book over one WebSocket an account.
For each batch it cancels the share `churn` of the orders and sends others. A batch's lateness runs
from its tick until a subscriber has its prices. One account's fills are audited.

With `--beside`, the same clients then load the servers of another checkout, which has its own
`.venv`, and the two are compared by their CPU time a batch.
"""

import argparse
import asyncio
import contextlib
import gc
import itertools
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter, deque
from pathlib import Path

import psutil
import uvloop

from walras.clearing import generate
from walras.clients import Client, ExchangeError, flow
from walras.protocol import Batch, number
from walras.services.ports import free_port

MARKET = "BASE"
LOADING_CHUNK = 10_000
SETTLING_BATCHES = 3
TARGET = 0.25


def scenario_of(book, interval):
    def table(names, values):
        pairs = zip(names, values.tolist(), strict=True)
        return "{" + ", ".join(f"{name} = {json.dumps(each)}" for name, each in pairs if each) + "}"

    lines = ["[[markets]]", f'name = "{MARKET}"', 'design = "flow"']
    lines += [f"interval = {interval}", f"deadline = {2 * interval}"]
    lines.append(f"assets = {table(book.assets, book.base_prices)}")
    for basket, weights in zip(book.baskets, book.basket_weights, strict=True):
        lines.append(f"baskets.{basket} = {table(book.assets, weights)}")
    return "\n".join(lines)


def schedules_of(book):
    """The book's orders, without end. Every other one has a total, too large to be reached."""
    names = [*book.assets, *book.baskets]
    for row in itertools.cycle(range(len(book))):
        legs = range(book.indptr[row], book.indptr[row + 1])
        weights = {names[book.columns[leg]]: number(book.weights.item(leg)) for leg in legs}
        terms = book.p_low.item(row), book.p_high.item(row), max(book.rate.item(row), 1e-9)
        yield flow.Schedule(weights, *map(number, terms), number(10**8) if row % 2 else None)


@contextlib.contextmanager
def exchange(python, book, interval):
    """Gives its address and its process."""
    with tempfile.TemporaryDirectory() as folder:
        scenario, port = Path(folder, "base.toml"), free_port("127.0.0.1", 0)
        scenario.write_text(scenario_of(book, interval))
        command = ["walras", "up", scenario, "--port", str(port), "--data", Path(folder, "data")]
        command += ["--limits", "answer_seconds=60"]  # A busy machine should show as lateness.
        command = [python, "-m", *command]
        with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=folder) as process:
            try:
                if not any(b"is ready" in line for line in process.stdout):
                    sys.exit("The exchange did not start.")
                yield f"http://127.0.0.1:{port}", psutil.Process(process.pid)
            finally:
                process.terminate()


def cpu_seconds(supervisor):
    spent = Counter({"the clients": time.process_time()})
    for child in supervisor.children(recursive=True):
        words = child.cmdline()
        name = words[words.index("service") + 1] if "service" in words else "bus"
        spent[name] += sum(child.cpu_times()[:2])
    return spent


class Traders:
    """Deals the orders out among the accounts, and cancels the oldest first."""

    def __init__(self, clients, book):
        self._clients = itertools.cycle(clients)
        self._schedules = schedules_of(book)
        self._ids = itertools.count()
        self._standing = deque()
        self.answers = Counter()
        self.replaced = 0

    async def change(self, cancelled, added):
        sent = []
        self.replaced += cancelled
        for _ in range(cancelled):
            client, order_id = self._standing.popleft()
            sent.append(client.cancel(MARKET, order_id))
        for _ in range(added):
            client, order_id = next(self._clients), next(self._ids)
            sent.append(client.send(next(self._schedules).order(MARKET, order_id)))
            self._standing.append((client, order_id))
        self.answers.update(answer[0].type for answer in await asyncio.gather(*sent))

    async def churn(self, count, interval):
        """On a timetable, so that slow answers do not lighten the load."""
        began = time.monotonic()
        async with asyncio.TaskGroup() as tasks:
            for turn in itertools.count(1):
                tasks.create_task(self.change(count, count))
                await asyncio.sleep(began + turn * interval - time.monotonic())


async def measure(url, supervisor, book, options):
    async with contextlib.AsyncExitStack() as stack:
        clients = [
            await stack.enter_async_context(Client(url, f"trader{each}"))
            for each in range(options.accounts)
        ]
        watcher, events, arrivals = clients[0], [], []

        def note(arrived):
            events.extend(arrived)
            arrivals.extend((each, watcher.now) for each in arrived if isinstance(each, Batch))

        async def wait_for_batches(count):
            wanted = len(arrivals) + count
            await watcher.until(lambda: len(arrivals) >= wanted)

        watcher.on_event.append(note)
        await watcher.subscribe(MARKET)
        traders, began = Traders(clients, book), time.monotonic()
        for loaded in range(0, len(book), LOADING_CHUNK):
            await traders.change(0, min(LOADING_CHUNK, len(book) - loaded))
        print(f"Sent the orders in {time.monotonic() - began:.1f} s, while batches ran.")

        changes = round(options.churn * len(book))
        churning = asyncio.create_task(traders.churn(changes, options.interval))
        await wait_for_batches(SETTLING_BATCHES)
        first, began, spent = len(arrivals) - 1, time.monotonic(), cpu_seconds(supervisor)
        traders.answers.clear()
        traders.replaced = 0
        await wait_for_batches(options.batches)
        seconds, spent = time.monotonic() - began, cpu_seconds(supervisor) - spent
        if churning.done():
            churning.result()
        churning.cancel()
        await asyncio.wait([churning])

    print(f"Replaced {traders.replaced / len(book) / seconds:.2%} of the orders a second.")
    print(f"Answers in {seconds:.0f} s: {dict(traders.answers)}")
    scale = 1000 / options.batches
    shares = ", ".join(f"{name} {each * scale:.0f}" for name, each in spent.most_common())
    print(f"CPU time a batch: {spent.total() * scale:.0f} ms ({shares})")
    on_time = report_batches(arrivals[first:], options.interval)
    audit = flow.audit(watcher.book(MARKET).settings, watcher.account, events)
    print(f"Audit: {audit.fills:,} fills, {len(audit.discrepancies)} discrepancies")
    servers = (spent.total() - spent["the clients"]) * scale
    print(f"The servers' share: {servers:.0f} ms")
    return on_time and audit.ok and not traders.answers["rejected"], servers


def report_batches(arrivals, interval):
    """Says whether every tick had its batch, before the next tick."""
    lateness = [heard - before.next for (before, _), (_, heard) in itertools.pairwise(arrivals)]
    ticks = round((arrivals[-1][0].next - arrivals[0][0].next) / interval)
    cleared = sum(batch.failure is None for batch, _ in arrivals[1:])
    print(f"Cleared {cleared} batches in {ticks} ticks, and {len(lateness) - cleared} failed.")
    median, worst = statistics.median(lateness), max(lateness)
    print(f"Lateness: median {median * 1000:.0f} ms, worst {worst * 1000:.0f} ms")
    return cleared == ticks and worst < interval


def run(python, book, options):
    gc.collect()
    with exchange(python, book, options.interval) as (url, supervisor):
        try:
            return uvloop.run(measure(url, supervisor, book, options))
        except ExchangeError as error:
            sys.exit(f"The exchange did not keep up: {error}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--orders", type=int, default=100_000)
    parser.add_argument("--assets", type=int, default=500)
    parser.add_argument("--accounts", type=int, default=200)
    parser.add_argument("--churn", type=float, default=0.01)
    parser.add_argument("--batches", type=int, default=30)
    parser.add_argument("--interval", type=float, default=1.0)
    parser.add_argument("--beside", type=Path)
    options = parser.parse_args()
    book = generate(assets=options.assets, orders=options.orders)
    print(f"{options.assets} assets, {len(book):,} orders, {options.accounts} accounts")
    gc.disable()  # Walking the load generator's own orders and positions would count as lateness.
    passed, ours = run(sys.executable, book, options)
    if options.beside:
        print(f"\nThe servers of {options.beside}")
        _, theirs = run(options.beside.absolute() / ".venv/bin/python", book, options)
        met = ours <= TARGET * theirs
        print(f"\nOur servers take {ours / theirs:.2f} of their CPU time a batch.", end=" ")
        print(f"The target beside the first release is {TARGET}: {'met' if met else 'MISSED'}")
        passed &= met
    sys.exit(not passed)


if __name__ == "__main__":
    main()
