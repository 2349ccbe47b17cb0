"""Flow clearing beside PIQP, Clarabel and OSQP: `python benchmarks/clearing.py [--quick]`.

Times are CPU seconds on one thread, from a book in memory to its prices. They leave out compiling
our kernels and building the peers' matrices. Every solver's uncleared share is worked out here,
from the prices that it returns. Exits with status 1 if a target is missed.
"""

import argparse
import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import replace
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from clearing_peers import PEERS, legs_of, program_of
from threadpoolctl import threadpool_limits

from walras.clearing import FlowBook, clear, generate, warm_up
from walras.clearing.generator import EXTREMES

ORDERS = (1000, 10_000, 100_000, 1_000_000)
ASSETS = (10, 100, 500, 2000, 10_000)
BATCHES = 9
# A peer is stopped after this much CPU time.
PEER_SECONDS = 30


class Run(NamedTuple):
    seconds: float
    uncleared: float
    megabytes: float


def uncleared(book: FlowBook, prices: np.ndarray) -> float:
    """Net demand by equation (2), with the exchange's, as a share of volume."""
    legs, baskets, assets = legs_of(book), book.basket_weights, len(book.assets)
    gains = book.p_high - legs @ np.concatenate([prices, baskets @ prices])
    rates = book.rate * np.clip(gains / (book.p_high - book.p_low), 0, 1)
    net, gross = rates @ legs, rates @ abs(legs)
    exchange = book.epsilon * (book.base_prices - prices)
    excess = net[:assets] + net[assets:] @ baskets + exchange
    turnover = gross[:assets] + gross[assets:] @ abs(baskets) + abs(exchange)
    return 2 * abs(excess).sum() / turnover.sum()


def timed(solve: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        result = solve()
        seconds.append(time.process_time() - began)
    return statistics.median(seconds), result


def measure(method: str, repeats: int, parameters: dict[str, Any]) -> Run:
    book = generate(**parameters)
    if method in PEERS:
        resource.setrlimit(resource.RLIMIT_CPU, (PEER_SECONDS, PEER_SECONDS))
        program = program_of(book)
        with threadpool_limits(1):
            seconds, prices = timed(lambda: PEERS[method](program), repeats)
    else:
        warm_up(method, "cpu")
        with threadpool_limits(1):
            seconds, prices = timed(
                lambda: clear(book, backend=method, device="cpu").prices, repeats
            )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Run(seconds, uncleared(book, prices), megabytes)


def in_child(method: str, repeats: int, **parameters: Any) -> Run | None:
    """A process of its own gives each run its own peak memory, and lets a peer crash or hang."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        try:
            return pool.submit(measure, method, repeats, parameters).result()
        except (BrokenExecutor, MemoryError):
            return None


def table(*headings: str) -> None:
    print()
    row(*headings)
    row(*["---"] * len(headings))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def cells(run: Run | None) -> list[str]:
    return (
        [f"{run.seconds:.3g}", f"{run.uncleared:.0e}"]
        if run
        else [f"crashed, or over {PEER_SECONDS}", ""]
    )


def base_case(quick: bool) -> dict[str, Run | None]:
    methods = {} if quick else {"OSQP": ("OSQP", 1), "Clarabel": ("Clarabel", 1)}
    if find_spec("torch") and not quick:
        methods["Walras, PyTorch on the CPU"] = "torch", 3
    methods |= {"PIQP": ("PIQP", 5), "Walras": ("cpu", 41)}
    table("500 assets, 100,000 orders", "Seconds", "Uncleared share")
    runs = {}
    for label, (method, repeats) in methods.items():
        runs[label] = in_child(method, repeats)
        row(label, *cells(runs[label]))
    return runs


def scaling(name: str, sizes: tuple[int, ...], quick: bool) -> dict[int, tuple[Any, Any]]:
    table(name.title(), "Seconds", "Uncleared share", "Peak MB", "PIQP seconds", "PIQP uncleared")
    runs = {}
    for size in sizes:
        ours = in_child("cpu", 15, **{name: size})
        if ours is None:
            raise SystemExit(f"Walras crashed with {size:,} {name}.")
        skipped = quick and size != 2000
        peer = None if skipped else in_child("PIQP", 1 if size == sizes[-1] else 3, **{name: size})
        theirs = ["", ""] if skipped else cells(peer)
        row(f"{size:,}", *cells(ours), f"{ours.megabytes:.0f}", *theirs)
        runs[size] = ours, peer
    return runs


def window(stream: FlowBook, first: int, count: int) -> FlowBook:
    """The book of `count` orders of a longer one."""
    indptr = stream.indptr[first : first + count + 1]
    legs, orders = slice(indptr[0], indptr[-1]), slice(first, first + count)
    by_leg = {name: getattr(stream, name)[legs] for name in ("columns", "weights")}
    by_order = {name: getattr(stream, name)[orders] for name in ("p_low", "p_high", "rate")}
    return replace(stream, indptr=indptr - indptr[0], **by_leg, **by_order)


def next_batches() -> float:
    """Each batch drops the oldest 1% of the orders, and gains as many. Returns warm over cold."""
    stream = generate(orders=100_000 + 1000 * BATCHES)
    last = clear(window(stream, 0, 100_000)).prices
    cold, warm = [], []
    for batch in range(1, BATCHES + 1):
        book = window(stream, 1000 * batch, 100_000)
        cold.append(timed(lambda book=book: clear(book), 5)[0])
        seconds, result = timed(lambda book=book, last=last: clear(book, start=last), 5)
        warm.append(seconds)
        last = result.prices
    tiny = generate(assets=5, orders=30)
    table("Batch", "Seconds")
    row("1% of orders changed, cold", f"{statistics.median(cold):.3g}")
    row("1% of orders changed, from the last prices", f"{statistics.median(warm):.3g}")
    row("5 assets, 30 orders", f"{timed(lambda: clear(tiny), 501)[0]:.3g}")
    return statistics.median(warm) / statistics.median(cold)


def worst_extreme() -> float:
    table("Table 2", "Low", "Seconds", "Uncleared share", "High", "Seconds", "Uncleared share")
    worst = 0.0
    for name, values in EXTREMES.items():
        low, high = (measure("cpu", 3, {name: value}) for value in values)
        row(name, values[0], *cells(low), values[1], *cells(high))
        worst = max(worst, low.uncleared, high.uncleared)
    return worst


def lead(ours: Run | None, peer: Run | None) -> float:
    return peer.seconds / ours.seconds if ours and peer else float("nan")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="run only the peers that targets need")
    quick = parser.parse_args().quick
    warm_up()
    base = base_case(quick)
    orders, assets = scaling("orders", ORDERS, quick), scaling("assets", ASSETS, quick)
    with threadpool_limits(1):
        warm, extreme = next_batches(), worst_extreme()
    million, usual = orders[1_000_000][0], orders[100_000][0]
    targets = [
        ("Times PIQP's speed, base case", lead(base["Walras"], base["PIQP"]), "at least", 5),
        ("Times PIQP's speed, 2,000 assets", lead(*assets[2000]), "at least", 2),
        ("A million orders, over the base case", lead(usual, million), "at most", 12),
        ("A million orders, peak MB", million.megabytes, "at most", 1000),
        ("10,000 assets, over 2,000", lead(assets[2000][0], assets[10_000][0]), "at most", 10),
        ("The next batch, over a cold one", warm, "at most", 0.5),
        ("Uncleared share, base case", usual.uncleared, "at most", 1e-9),
        ("Uncleared share, worst extreme of Table 2", extreme, "at most", 1e-8),
    ]
    table("Target", "Measured", "Wanted", "")
    missed = False
    for label, value, bound, limit in targets:
        met = value >= limit if bound == "at least" else value <= limit
        row(label, f"{value:.3g}", f"{bound} {limit:g}", "met" if met else "missed")
        missed |= not met
    raise SystemExit(int(missed))


if __name__ == "__main__":
    main()
