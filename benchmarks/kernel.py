"""The compiled kernel beside `bourse`, `hftbacktest` and the Python engine.

    python benchmarks/kernel.py [LOBSTER_MESSAGES.csv]

All times are CPU time after compilation, with the recording already in memory, and the best of
several rounds that take turns. No contender writes tables.
"""

import gc
import sys
import time
from pathlib import Path

import book as python_book
import numpy as np
from msgspec.structs import replace
from quoting import QuotingBot, QuotingCrowd, peer_backtest

from walras.clients.crowds import Replay
from walras.files import read_scenario
from walras.files.feeds import read_tape
from walras.kernel.crowd import groups_of
from walras.kernel.layout import DONE, TRADE
from walras.kernel.state import Kernel
from walras.lab import Simulation
from walras.protocol import BotSpec
from walras.protocol.designs.book import BookSettings

ROOT = Path(__file__).resolve().parents[1]
MARKET = BookSettings(name="AAPL")
ROUNDS = 7


def best_of(runs, rounds=ROUNDS):
    """By name: the least CPU seconds, and what the run gave. The first round compiles."""
    best = {}
    for _ in range(rounds + 1):
        for name, run in runs.items():
            gc.collect()
            began = time.process_time()
            result = run()
            seconds = time.process_time() - began
            best[name] = min(seconds, best.get(name, (seconds,))[0]), result
    return best


def report(work, ours, theirs, target):
    verdict = "met" if theirs / ours >= target else "missed"
    times = f"{1e3 * ours:,.1f} | {1e3 * theirs:,.1f} | {theirs / ours:.2f}"
    print(f"| {work} | {times} | {target:g}: {verdict} |")


def replay(tape):
    """Every event stays in the kernel's log, as `bourse` keeps its orders and trades."""
    start = tape.rows["time"][0]
    kernel = Kernel(start)
    (group,) = groups_of(Replay(tape=tape, own_time=True), "feed", MARKET, start, 0)
    kernel.enrol(kernel.open(MARKET), group, start)
    kernel.keep(3 * len(tape.rows))
    while kernel.advance(np.inf)[0] != DONE:
        kernel.make_room()
    return kernel.events(0, kernel.position)


def backtest(tape, quoter):
    start, end = tape.rows["time"][[0, -1]]
    simulation = Simulation([MARKET], engine="compiled", start=start, keep_ledger=False)
    simulation.add_crowd("feed", Replay(tape=tape, own_time=True), "AAPL")
    if isinstance(quoter, QuotingBot):
        simulation.add("me", quoter, latency=0.001)
    else:
        simulation.add_crowd("me", quoter, "AAPL")
    simulation.run(end)
    return simulation.commands - int((tape.rows["kind"] > 0).sum())


def hour(scenario, engine):
    simulation = Simulation.of(scenario, engine=engine, keep_ledger=False)
    simulation.run(3600)
    return simulation.commands


def with_own_latencies(scenario):
    bots = [
        BotSpec(spec.kind, account, 1, spec.latency + 1e-6 * n, spec.jitter, params=spec.params)
        for spec in scenario.bots
        for n, account in enumerate(spec.accounts)
    ]
    return replace(scenario, bots=bots)


def main():
    path = Path(sys.argv[1]) if sys.argv[1:] else ROOT.parent / python_book.AAPL
    tape, operations = read_tape(path), python_book.for_bourse(python_book.load(path))
    print("| Work | Ours, ms | The peer's, ms | Times its speed | Target |\n|---|---|---|---|---|")

    runs = best_of(
        {"ours": lambda: replay(tape), "peer": lambda: python_book.run_bourse(operations)}
    )
    report("The hour, every event kept, beside bourse", runs["ours"][0], runs["peer"][0], 5)
    events = runs["ours"][1]
    notes = [f"{len(events):,} events, {events['lots'][events['kind'] == TRADE].sum():,} shares"]

    runs = best_of(
        {
            "crowd": lambda: backtest(tape, QuotingCrowd()),
            "bot": lambda: backtest(tape, QuotingBot()),
            "peer": peer_backtest(tape),
        }
    )
    report("A backtest as a crowd, beside hftbacktest", runs["crowd"][0], runs["peer"][0], 1)
    report("The same as a Python bot", runs["bot"][0], runs["peer"][0], 0.1)
    notes.append(", ".join(f"the {name} sent {each[1]:,}" for name, each in runs.items()))

    rmsc04, like = read_scenario("rmsc04"), read_scenario(ROOT / "examples" / "abides_like.toml")
    runs = best_of(
        {"ours": lambda: hour(rmsc04, "compiled"), "peer": lambda: hour(like, "python")}, 3
    )
    ours, theirs = (1e4 * seconds / commands for seconds, commands in runs.values())
    report("10,000 commands of rmsc04, beside abides_like on Python", ours, theirs, 30)
    notes.append(
        f"an hour of rmsc04 is {runs['ours'][1]:,} commands in {1e3 * runs['ours'][0]:.1f} ms"
    )

    own = with_own_latencies(like)
    for engine in ("python", "compiled"):
        runs = best_of(
            {"own": lambda e=engine: hour(own, e), "shared": lambda e=engine: hour(like, e)}, 2
        )
        report(
            f"Own latencies beside shared ones, {engine}", runs["own"][0], runs["shared"][0], 0.5
        )
    print("\n" + "; ".join(notes))


if __name__ == "__main__":
    main()
