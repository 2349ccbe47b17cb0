import copy
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

from tests.learning.episodes import EXECUTION, MAKING, SHORT, TASKS, make, play, tape
from walras.gym import MarketVectorEnv, parallel_env
from walras.protocol.recorded import ADD, DELETE, EXECUTE

pytestmark = pytest.mark.filterwarnings("error")

SOURCES = [SHORT, {"feed": "sample", "steps": 12}, SHORT | {"design": "call", "warmup": 10}]


@pytest.mark.parametrize("options", SOURCES, ids=["scenario", "recording", "call"])
@pytest.mark.parametrize("task", TASKS)
def test_gymnasiums_checker_has_nothing_to_say(task, options):
    env = make(task, **options)
    env.reset(seed=0)  # The checkers draw windows and actions before they set a seed.
    env.action_space.seed(0)
    check_env(env)


@pytest.mark.parametrize("options", SOURCES, ids=["scenario", "recording", "call"])
def test_pettingzoos_checker_has_nothing_to_say(options):
    env = parallel_env(**options)
    for seed, name in enumerate(env.possible_agents):
        env.action_space(name).seed(seed)
    parallel_api_test(env)
    parallel_seed_test(lambda: parallel_env(**options))


@pytest.mark.parametrize("options", SOURCES[:2], ids=["scenario", "recording"])
def test_a_seed_repeats_whatever_came_before(options):
    env = make(MAKING, **options)
    first, other, again = (play(env, seed)[0] for seed in (1, 2, 1))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("count", "options"),
    [(3, SOURCES[0]), (64, SOURCES[1] | {"messages": 20}), (2, SOURCES[2])],
    ids=["scenario", "two threads", "call"],
)
@pytest.mark.parametrize("task", TASKS)
def test_the_vector_environment_is_gymnasiums_own_loop_over_single_ones(task, count, options):
    options = options | {"steps": 5}
    native = gymnasium.make_vec(task, count, threads=2, **options)
    looped = gymnasium.make_vec(task, count, "sync", **options)
    assert isinstance(native, MarketVectorEnv) and native.action_space == looped.action_space
    np.testing.assert_equal(native.reset(seed=7), looped.reset(seed=7))
    native.action_space.seed(0)
    ends = 0
    for _ in range(14):
        actions = native.action_space.sample()
        step = native.step(actions)
        np.testing.assert_equal(step, looped.step(actions))
        ends += (step[2] | step[3]).sum()
    assert ends >= 2 * count
    np.testing.assert_equal(native.reset(), looped.reset())
    native.close()


def test_execution_terminates_when_done_or_due():
    env = make(EXECUTION, feed=tape(), steps=4, qty=20)
    for actions, steps in (([9], 1), ([0] * 4, 4)):
        _, rewards, (*_, terminated, truncated, info) = play(env, actions=actions)
        assert (len(rewards), terminated, truncated, info["position"]) == (steps, True, False, 20)
    with pytest.raises(ResetNeeded):
        env.step(0)


def test_making_is_truncated_by_time_and_terminated_by_loss():
    """It buys 10 at 99.91, and the midpoint falls to 95.05."""
    crash = (1, EXECUTE, 1, 1, 9990, 100), (2, DELETE, 1, 1, 0, 0), (2, ADD, 4, 1, 9000, 5)
    for max_loss, wanted in ((48, (1, True, False)), (49, (3, False, True))):
        env = make(MAKING, feed=tape(*crash), steps=3, max_loss=max_loss)
        _, rewards, last = play(env, actions=[(1, 0), (0, 0), (0, 0)], window=0)
        assert (len(rewards), *last[2:4]) == wanted


def test_a_copy_goes_its_own_way():
    env = make(MAKING, **SHORT)
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    ours = [env.step((1, 1))[0] for _ in range(8)]
    assert np.array_equal(ours, [twin.step((1, 1))[0] for _ in range(8)])


def test_without_the_extra_the_import_says_what_to_install():
    code = "import sys; sys.modules['gymnasium'] = None; import walras.gym"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "needs gymnasium" in done.stderr and "pip install '.[gym]'" in done.stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"desing": "call"}, "design"),
        ({"design": "cds"}, "no design 'cds'"),
        ({"qty": 0}, "Bad `qty`"),
        ({"split": (0.5, 0.2)}, "rising shares"),
        ({"latency": 3}, "round trip"),
        ({"latency": -1}, "zero or more"),
        ({"messages": 10}, "needs a `feed`"),
        ({"feed": "sample", "scenario": "sniping"}, "not both"),
        ({"feed": "sample", "steps": 10**6}, "is shorter"),
        ({"feed": "sample", "messages": 10**6}, "is shorter"),
        ({"feed": "missing.csv"}, "missing.csv"),
        ({"design": "call", "engine": "compiled"}, "only books"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        make(EXECUTION, **options)


@pytest.mark.parametrize("action", [-1, 10, 1.5, [1, 2], None])
def test_a_bad_action_is_refused_and_changes_nothing(action):
    env = make(EXECUTION, feed=tape(), steps=2, qty=20)
    env.reset(seed=0)
    with pytest.raises(ValueError, match=r"Discrete\(10\)"):
        env.step(action)
    assert env.step(0)[0][0] == 0.5
