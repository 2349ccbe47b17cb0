import asyncio
import runpy
from pathlib import Path

import numpy as np
import pytest

from tests.learning.episodes import SHORT, TASKS, make
from tests.support.live import eventually
from walras.clients import run_bot
from walras.gym import Execution, MarketMaking, as_bot
from walras.lab import Simulation
from walras.lab.scenarios import as_scenario
from walras.lab.variants import varied


@pytest.mark.parametrize("design", ["book", "call", "dark"])
@pytest.mark.parametrize("task", TASKS)
def test_a_bot_sees_and_does_what_its_policy_did_in_the_environment(task, design):
    env, seen = make(task, design=design, **SHORT), []

    def policy(observation):
        seen.append(observation)
        env.action_space.seed(int(np.abs(observation).sum() * 100))
        return env.action_space.sample()

    (observation, info), done = env.reset(options={"window": 5}), False
    start = info["time"]
    while not done:
        observation, _, terminated, truncated, info = env.step(policy(observation))
        done = terminated or truncated
    in_training, seen = seen, []

    simulation = Simulation.of(varied(as_scenario("rmsc04"), {"design": design}), seed=5)
    bot = simulation.add("me", as_bot(policy, env, market="ABM", delay=start, repeat=False))
    simulation.run(info["time"])
    np.testing.assert_allclose(seen, in_training, atol=1e-5)
    assert float(simulation.ledger.balances["me"].cash) == pytest.approx(info["cash"])
    simulation.run(info["time"] + 60)
    assert len(seen) == len(in_training) and not bot.open_orders()


async def test_policies_trade_on_a_live_exchange_beside_a_person(exchange):
    name = exchange.market()
    maker = as_bot(lambda seen: (1, 0), MarketMaking(interval=0.05, steps=3), market=name)
    twap = as_bot(lambda seen: Execution.TWAP, Execution(qty=6, steps=3, interval=0.2), market=name)
    async with exchange.client() as person, exchange.client() as a, exchange.client() as b:
        book = await person.subscribe(name)
        await person.buy(name, 100, 99)
        await person.sell(name, 100, 101)
        runs = [asyncio.create_task(run_bot(*pair)) for pair in ((maker, a), (twap, b))]
        try:
            await eventually(lambda: float(book.best_bid or 0) == 99.01, "the maker's bid")
            await person.sell(name, 4, 99)
            await eventually(lambda: (maker.position(), twap.position()) == (4, 6), "their fills")
            assert (float(maker.cash), float(twap.cash)) == (-396.04, -606)
        finally:
            for run in runs:
                run.cancel()
            await asyncio.wait(runs)
        await eventually(lambda: book.best_bid == 99, "the maker to withdraw")


def test_the_example_trains_and_its_model_becomes_a_bot(capsys):
    pytest.importorskip("stable_baselines3", reason="needs torch and Stable-Baselines3")
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "learn_execution.py"))
    model = example["main"](steps=1, episodes=4)
    rows = capsys.readouterr().out.splitlines()[2:]
    assert [row.split()[0] for row in rows] == ["PPO", "TWAP", "Random"]

    simulation = Simulation.of("rmsc04")
    bot = simulation.add("me", as_bot(model, Execution(qty=50, steps=5), delay=300))
    simulation.run(400)
    assert bot.position() == 50
