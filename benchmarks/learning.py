"""The learning environments on the AAPL hour at 100 messages a step, beside `bourse`.

    python benchmarks/learning.py [LOBSTER_MESSAGES.csv]

Learners act at random. Observations, rewards and resets are timed, and a step that begins an
episode counts no message. Rates are by the wall clock, the best of rounds that take turns.
"""

import gc
import sys
import time
from pathlib import Path

import book as python_book
import gymnasium
import numpy as np
import psutil

import walras.gym  # noqa: F401
from walras.files.feeds import read_tape

ROOT = Path(__file__).resolve().parents[1]
MESSAGES, STEPS, MARKETS = 100, 64, 1000
ROUNDS, TARGET = 3, 2


def many(task, options, threads=None):
    markets = gymnasium.make_vec(task, MARKETS, threads=threads, **options)
    markets.reset(seed=0)
    markets.action_space.seed(0)
    actions = [markets.action_space.sample() for _ in range(STEPS + 1)]
    ended = np.zeros(MARKETS, bool)

    def run():
        steps = 0
        for each in actions:
            steps += MARKETS - ended.sum()
            _, _, terminated, truncated, _ = markets.step(each)
            ended[:] = terminated | truncated
        return steps * MESSAGES

    return run


def one(task, options):
    market = gymnasium.make(task, **options)
    market.reset(seed=0)
    market.action_space.seed(0)
    actions = [market.action_space.sample() for _ in range(30 * STEPS)]

    def run():
        for action in actions:
            if any(market.step(action)[2:4]):
                market.reset()
        return len(actions) * MESSAGES

    return run


def main():
    path = Path(sys.argv[1]) if sys.argv[1:] else ROOT.parent / python_book.AAPL
    tape, operations = read_tape(path), python_book.for_bourse(python_book.load(path))
    options = {"feed": tape, "messages": MESSAGES, "steps": STEPS, "split": "all"}
    making, execution = "walras/MarketMaking-v0", "walras/Execution-v0"

    def bourse():
        gc.disable()  # The collector would walk its results again and again.
        python_book.run_bourse(operations)
        gc.enable()
        return len(operations)

    runs = {"bourse": bourse, "Market making, one environment": one(making, options)}
    runs["Market making, one environment"]()  # So that compiling is not counted as memory.
    before = psutil.Process().memory_info().rss
    runs["Market making, vector"] = many(making, options)
    runs["Market making, vector"]()
    megabytes = (psutil.Process().memory_info().rss - before) / 1e6
    runs["Market making, vector on one core"] = many(making, options, threads=1)
    runs["Execution, vector"] = many(execution, options)

    rates = dict.fromkeys(runs, 0.0)
    for _ in range(ROUNDS):
        for name, run in runs.items():
            gc.collect()
            began = time.perf_counter()
            messages = run()
            rates[name] = max(rates[name], messages / (time.perf_counter() - began))
    print("| Run | Steps a second | Messages a second | Of `bourse` |\n|---|---|---|---|")
    for name, rate in rates.items():
        steps = "" if name == "bourse" else f"{rate / MESSAGES:,.0f}"
        print(f"| {name} | {steps} | {rate:,.0f} | {rate / rates['bourse']:.2f} |")
    ratio = min(rates["Market making, vector"], rates["Execution, vector"]) / rates["bourse"]
    print(
        f"\nTarget, {TARGET} times bourse: {'met' if ratio >= TARGET else 'missed'} at {ratio:.2f}"
    )
    print(f"{MARKETS:,} environments take {megabytes:,.0f} MB, beside one tape of", end=" ")
    print(f"{tape.rows.nbytes / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
