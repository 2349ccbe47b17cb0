"""Playing episodes, and markets small enough to work by hand."""

import gymnasium
import numpy as np

import walras.gym  # noqa: F401
from walras.protocol import Number
from walras.protocol.recorded import ADD, NOTHING, ROW, RecordedTape

EXECUTION, MAKING = TASKS = "walras/Execution-v0", "walras/MarketMaking-v0"
SHORT = {"steps": 12, "warmup": 120}
DESIGNS = "book", "call", "dark", "flow", "session", "specialist", "workup"


def make(task, **options):
    return gymnasium.make(task, **options).unwrapped


def play(env, seed=0, actions=None, **options):
    """The observations, the rewards and the last step, under random actions or those given."""
    observations, rewards = [env.reset(seed=seed, options=options)[0]], []
    env.action_space.seed(seed)
    while True:
        last = env.step(env.action_space.sample() if actions is None else actions[len(rewards)])
        observations.append(last[0])
        rewards.append(last[1])
        if last[2] or last[3]:
            return np.array(observations), np.array(rewards), last


def tape(*rows, until=100.0):
    """Rows are (time, kind, order, side, price in cents, lots). It opens 99.90 at 100.10."""
    opening = [(0, ADD, 1, 1, 9990, 500), (0, ADD, 2, -1, 10010, 30), (0, ADD, 3, -1, 10020, 500)]
    table = np.zeros(len(opening) + len(rows) + 1, ROW)
    columns = zip(*opening, *rows, (until, NOTHING, 0, 0, 0, 0), strict=True)
    for name, column in zip(
        ("time", "kind", "order", "side", "price", "lots"), columns, strict=True
    ):
        table[name] = column
    table["last"] = True
    return RecordedTape(table, Number("0.01"), len(table))
