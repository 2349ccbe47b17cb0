"""What a learner sees and earns: by hand, by the ledger, and on both engines."""

import numpy as np
import pytest
from gymnasium.spaces import Box

from tests.learning.episodes import DESIGNS, EXECUTION, MAKING, SHORT, TASKS, make, play, tape
from tests.support.shared import shared_data
from walras.files.feeds import read_tape
from walras.gym import Execution, MarketEnv, MarketMaking, Orders, Task, parallel_env
from walras.protocol import Marks, valuation
from walras.protocol.recorded import ADD, DELETE, EXECUTE, HALT, RESUME

both_engines = pytest.mark.parametrize("engine", ["auto", "python"])
FEES = {"taker_fee": 0.0003, "maker_fee": -0.0001}


@both_engines
def test_the_shortfall_of_an_order_that_walks_the_book(engine):
    """30 at 100.10 and 10 at 100.20, against 100.00, with a fee of a thousandth."""
    options = {"steps": 2, "qty": 40, "settings": {"taker_fee": 0.001}, "engine": engine}
    _, rewards, (*_, info) = play(make(EXECUTION, feed=tape(), **options), actions=[3, 3])
    assert rewards.sum() == pytest.approx(-(3 + 2 + 4.005)) == info["score"]
    assert (info["cash"], info["mark"]) == pytest.approx((-4009.005, 100.20))


@both_engines
def test_what_is_left_undone_is_valued_at_the_last_price(engine):
    """Of 600 to sell, the book takes 500 at 99.90."""
    env = make(EXECUTION, feed=tape(), steps=1, qty=600, side="sell", engine=engine)
    _, rewards, (*_, info) = play(env, actions=[0])
    assert (rewards.sum(), info["position"]) == pytest.approx((-60, -500))


@both_engines
@pytest.mark.parametrize(("age", "spread"), [(0.1001, 15), (0.0999, 20)])
def test_nothing_is_seen_sooner_than_the_latency_allows(engine, age, spread):
    """The first action is at 0.100001 s, and the next look five seconds later."""
    better_bid = 5.100001 - age, ADD, 4, 1, 9995, 7
    env = make(MAKING, feed=tape(better_bid), steps=2, latency=0.1, engine=engine)
    observations, _, _ = play(env, actions=[(0, 0)] * 2, window=0)
    assert np.sinh(observations[:, 4]).round().tolist() == [20, spread, 15]


@both_engines
@pytest.mark.parametrize(("leaves", "paid"), [(0.199, 100.20), (0.201, 100.10)])
def test_an_order_arrives_after_the_latency(engine, leaves, paid):
    feed = tape((leaves, DELETE, 2, -1, 0, 0))
    env = make(EXECUTION, feed=feed, steps=1, qty=1, latency=0.1, engine=engine)
    assert play(env, actions=[0], window=0)[2][-1]["cash"] == pytest.approx(-paid)


@both_engines
def test_a_fill_that_is_still_on_its_way_is_not_traded_again(engine):
    """Its bid for all 10 fills just before it looks, and it then tries to take them."""
    feed = tape((5.05, EXECUTE, 1, 1, 9990, 100))
    env = make(EXECUTION, feed=feed, steps=2, qty=10, latency=0.1, engine=engine)
    observations, _, (*_, info) = play(env, actions=[8, 0], window=0)
    assert observations[1, 1] == 1 and (info["position"], info["cash"]) == (10, -1000)


@both_engines
def test_the_last_reward_counts_a_fill_that_was_not_yet_seen(engine):
    feed = tape((5.05, EXECUTE, 1, 1, 9990, 100))
    env = make(MAKING, feed=feed, steps=1, latency=0.1, engine=engine)
    observations, rewards, (*_, info) = play(env, actions=[(1, 0)], window=0)
    assert observations[1, 0] == 0 and info["position"] == 10
    assert rewards.sum() == pytest.approx(10 * (99.90 - 99.91))


@pytest.mark.parametrize(
    "options",
    [
        SHORT | {"settings": FEES},
        SHORT | {"settings": {"mark": "value"}, "latency": 0},
        {"feed": "sample", "steps": 30, "interval": 2, "latency": 0.9},
        {"feed": "sample", "steps": 30, "messages": 3, "latency": 0.2},
    ],
    ids=["fees", "value", "slow", "messages"],
)
@pytest.mark.parametrize("task", TASKS)
def test_the_kernel_alone_plays_as_the_python_engine_does(task, options):
    assert_engines_agree(task, options, seeds=4)


@pytest.mark.parametrize("task", TASKS)
def test_they_agree_on_a_real_recording(task):
    feed = read_tape(shared_data("lobster/AAPL_2012-06-21_34200000_37800000_message_50.csv"))
    assert_engines_agree(task, {"feed": feed, "messages": 100, "steps": 30}, seeds=3)


def assert_engines_agree(task, options, seeds):
    fast, reference = make(task, **options), make(task, engine="python", **options)
    cash = []
    for seed in range(seeds):
        ours, theirs = play(fast, seed), play(reference, seed)
        np.testing.assert_allclose(ours[0], theirs[0], atol=1e-5)
        np.testing.assert_allclose(ours[1], theirs[1], atol=1e-5)
        assert ours[2][-1] == pytest.approx(theirs[2][-1], abs=1e-5)
        cash.append(ours[2][-1]["cash"])
    assert any(cash) and fast.simulation is None and reference.simulation.engine == "python"


@pytest.mark.parametrize("source", ["rmsc04", "sample", "blocks"])
@pytest.mark.parametrize("design", DESIGNS)
def test_under_every_design_the_spaces_stay_and_rewards_sum_to_the_ledger(design, source):
    options = {"feed": source} if source == "sample" else {"scenario": source, "warmup": 40}
    for task in TASKS:
        env, usual = make(task, design=design, steps=10, engine="python", **options), make(task)
        assert env.observation_space == usual.observation_space
        assert env.action_space == usual.action_space
        env.reset(seed=3)
        env.action_space.seed(3)
        simulation, total, done = env.simulation, 0.0, False
        marks = {name: Marks(book.settings) for name, book in simulation.books.items()}
        simulation.observe(lambda events, m=marks: [m[e.market].apply(e) for e in events])
        while not done:
            _, reward, terminated, truncated, info = env.step(env.action_space.sample())
            total, done = total + reward, terminated or truncated
        assert design in [book.settings.design for book in simulation.books.values()]
        prices = valuation(marks.values())
        balance, [(instrument, mark)] = simulation.ledger.balances["learner"], prices.items()
        wanted = float(balance.profit(prices))
        if task == EXECUTION:
            assert 0 < balance.positions[instrument] <= 600
            wanted -= 600 * (float(mark) - info["arrival"])
        assert total == pytest.approx(wanted, abs=1e-6)


def test_a_pooled_order_trades_at_the_midpoint_and_the_rest_moves_to_the_lit_book():
    tasks = {"buyer": Execution(qty=30, steps=2), "seller": Execution(qty=8, steps=2, side="sell")}
    env = parallel_env(tasks, feed=tape(), design="dark")
    env.reset(seed=0)
    *_, infos = env.step({"buyer": 8, "seller": 8})
    assert infos["seller"]["cash"] == pytest.approx(800) and env.agents == ["buyer"]
    *_, infos = env.step({"buyer": 0})
    assert infos["buyer"]["cash"] == pytest.approx(-800 - 22 * 100.10)


def test_learners_in_one_market_trade_with_each_other():
    tasks = {"maker": MarketMaking(steps=2), "buyer": Execution(qty=10, steps=2)}
    env = parallel_env(tasks, feed=tape(), latency={"buyer": 0.01})
    env.reset(seed=0)
    env.step({"maker": (0, 1), "buyer": 0})
    *_, terminated, truncated, infos = env.step({"maker": (0, 1), "buyer": 0})
    assert infos["maker"]["cash"] == pytest.approx(1000.9) == -infos["buyer"]["cash"]
    assert terminated["buyer"] and truncated["maker"] and not terminated["maker"]


def test_neither_of_two_equal_makers_is_always_first():
    feed, wins = tape((1, EXECUTE, 1, 1, 9990, 10)), set()
    env = parallel_env(dict.fromkeys("ab", MarketMaking(steps=1)), feed=feed)
    for seed in range(8):
        env.reset(seed=seed, options={"window": 0})
        *_, infos = env.step(dict.fromkeys("ab", (1, 0)))
        [winner] = [name for name in infos if infos[name]["position"]]
        wins.add(winner)
    assert wins == {"a", "b"}


def test_no_instant_of_a_recording_is_in_both_splits():
    spans = {}
    for split in ("train", "test"):
        env = make(MAKING, feed=tape(until=1000), steps=4, split=split, latency=0)
        first = env.reset(options={"window": 0})[1]["time"]
        spans[split] = first, play(env, window=env.windows - 1)[2][-1]["time"]
    assert [*spans["train"], *spans["test"]] == pytest.approx([0, 800, 800, 1000], abs=1e-5)


def test_the_splits_of_a_scenario_have_seeds_of_their_own():
    seeds = []
    for split in ("train", "test"):
        env = make(MAKING, split=split, engine="python", warmup=0)
        for window in (0, env.windows - 1):
            env.reset(options={"window": window})
            seeds.append(env.simulation.seed)
    assert seeds == sorted(set(seeds))


@both_engines
def test_no_episode_begins_in_a_halt_and_none_inherits_one(engine):
    feed = tape((7, HALT, 0, 0, 0, 0), (52, RESUME, 0, 0, 0, 0))
    env = make(EXECUTION, feed=feed, steps=2, qty=1, engine=engine)
    starts = [int(env.reset(options={"window": n})[1]["time"]) for n in range(env.windows)]
    assert starts == [0, 5, 55, 60, 65, 70]
    bought = [play(env, actions=[0, 0], window=n)[2][-1]["position"] for n in (1, 2)]
    assert bought == [0, 1]


class Ladder(Task, frozen=True):
    """Bids at three prices below the offer, the first as far as the action says."""

    slots: int = 3
    size: int = 1

    def action_space(self):
        return Box(-1, 1, (1,))

    def act(self, sight, actions):
        prices = sight.ask[:, None] + 10 * actions - np.arange(3)
        return Orders(np.full(prices.shape, self.size), prices)

    def observe(self, sight):
        return sight.working

    def reward(self, before, after):
        return after.position - before.position


@both_engines
def test_observations_actions_and_rewards_can_be_replaced(engine):
    env = MarketEnv(Ladder, feed=tape(), steps=2, size=4, engine=engine)
    observations, rewards, _ = play(env, actions=[[-0.5], [0.125]])
    assert observations.tolist() == [[0, 0, 0], [4, 4, 4], [0, 0, 4]]
    assert rewards.tolist() == [0, 8]
