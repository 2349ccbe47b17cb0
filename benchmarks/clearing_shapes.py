"""Books of other shapes than the paper's, beside PIQP: `python benchmarks/clearing_shapes.py`.

Times are CPU seconds on one thread. Exits with status 1 if PIQP is quicker on any book.
"""

import argparse
import multiprocessing
import resource
import signal
import time

import numpy as np
from clearing import row, table, uncleared
from clearing_peers import program_of, with_piqp
from threadpoolctl import threadpool_limits

from walras.clearing import FlowBook, clear, warm_up

PEER_SECONDS = 3


def anywhere(rng, assets, count, legs):
    steps = rng.integers(1, assets // legs, (count, legs)).cumsum(axis=1)
    return (rng.integers(assets, size=(count, 1)) + steps) % assets


def neighbours(rng, assets, count, legs):
    return rng.integers(assets - legs + 1, size=(count, 1)) + np.arange(legs)


def in_sectors(rng, assets, count, legs):
    return anywhere(rng, 50, count, legs) + 50 * rng.integers(assets // 50, size=(count, 1))


def against_one(rng, assets, count, legs):
    columns = 1 + anywhere(rng, assets - 1, count, legs)
    columns[:, 0] = 0
    return columns


SHAPES = {
    # Each part is a rule for the columns, the legs of an order, and the orders for each asset.
    "Three legs, anywhere": [(anywhere, 3, 10)],
    "Three legs, and single assets": [(anywhere, 3, 5), (anywhere, 1, 5)],
    "Three legs, a thin book": [(anywhere, 3, 1)],
    "Three neighbours": [(neighbours, 3, 4)],
    "Three legs in a sector of 50": [(in_sectors, 3, 4)],
    "Three legs, one always the same": [(against_one, 3, 4)],
    "Ten legs, anywhere": [(anywhere, 10, 4)],
    "Pairs, anywhere": [(anywhere, 2, 4)],
    "Pairs of neighbours": [(neighbours, 2, 4)],
    "Single assets": [(anywhere, 1, 4)],
}


def book_of(shape, assets):
    rng = np.random.default_rng(1)
    parts = [rule(rng, assets, each * assets, legs) for rule, legs, each in SHAPES[shape]]
    columns = np.concatenate([part.ravel() for part in parts])
    sizes = np.concatenate([np.full(len(part), part.shape[1]) for part in parts])
    indptr = np.concatenate([[0], sizes.cumsum()])
    weights = rng.choice([-1, 1], len(columns)) * rng.uniform(0.5, 1.5, len(columns))
    values = rng.normal(100, 1, assets)
    limits = np.add.reduceat(weights * values[columns], indptr[:-1]) + rng.normal(0, 1, len(sizes))
    return FlowBook(
        assets=[f"A{each}" for each in range(assets)],
        base_prices=np.full(assets, 100.0),
        epsilon=np.full(assets, 0.01),
        indptr=indptr,
        columns=columns,
        weights=weights,
        p_low=limits - rng.lognormal(-3, 1, len(sizes)),
        p_high=limits,
        rate=rng.lognormal(1, 1, len(sizes)),
    )


def best_of_three(solve):
    """Or of one that is long. Under a CPU limit, the process's clock would move only in ticks."""
    seconds = []
    while len(seconds) < 3 and sum(seconds) < 0.3:
        began = time.thread_time()
        result = solve()
        seconds.append(time.thread_time() - began)
    return min(seconds), result


def piqp_seconds(book):
    """Infinity if it takes too long, and None if it crashes. So a child does the work."""

    def solve():
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (PEER_SECONDS, PEER_SECONDS))
        best.value, _ = best_of_three(lambda: with_piqp(program))

    context, program = multiprocessing.get_context("fork"), program_of(book)
    best = context.Value("d", np.inf, lock=False)
    child = context.Process(target=solve)
    child.start()
    child.join()
    return best.value if child.exitcode in (0, -signal.SIGKILL, -signal.SIGXCPU) else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, nargs="+", default=[500, 2000, 5000])
    sizes = parser.parse_args().assets
    warm_up()
    with_piqp(program_of(book_of("Single assets", 10)))
    table("Orders", "Assets", "Seconds", "Uncleared share", "PIQP seconds", "")
    missed = False
    for shape in SHAPES:
        for assets in sizes:
            book = book_of(shape, assets)
            with threadpool_limits(1):
                ours, result = best_of_three(lambda book=book: clear(book))
                theirs = piqp_seconds(book)
            peer = {None: "crashed", np.inf: f"over {PEER_SECONDS}"}.get(theirs) or f"{theirs:.3g}"
            verdict = theirs and ("met" if ours <= min(theirs, PEER_SECONDS) else "missed")
            left = f"{uncleared(book, result.prices):.0e}"
            row(shape, f"{assets:,}", f"{ours:.3g}", left, peer, verdict or "")
            missed |= verdict == "missed"
    raise SystemExit(int(missed))


if __name__ == "__main__":
    main()
