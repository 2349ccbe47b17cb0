"""Trains PPO to buy 3,000 shares in five minutes of `rmsc04`, and tries it on unseen episodes.

pip install -e '.[gym]' stable-baselines3
python examples/learn_execution.py [STEPS [EPISODES]]
"""

import sys

import gymnasium
import numpy as np
import torch
from scipy import stats
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from walras.gym import Execution

TASK, QTY = "walras/Execution-v0", 3000
SAVED = "ppo_execution.zip"


def train(steps):
    torch.set_num_threads(1)  # More only slow so small a network.
    markets = DummyVecEnv([lambda: gymnasium.make(TASK, qty=QTY, split="train")] * 16)
    scaled = VecNormalize(markets, norm_obs=False, gamma=1)
    options = {"n_steps": 256, "batch_size": 512, "learning_rate": 1e-3, "gae_lambda": 0.8}
    return PPO("MlpPolicy", scaled, gamma=1, seed=0, device="cpu", **options).learn(steps)


def shortfalls(policy, episodes):
    """In cents a share, on the first windows of the test split."""
    markets = gymnasium.make_vec(TASK, episodes, qty=QTY, split="test")
    observations, _ = markets.reset(seed=0, options={"window": range(episodes)})
    totals, running = np.zeros(episodes), np.ones(episodes, bool)
    while running.any():
        observations, rewards, terminated, truncated, _ = markets.step(policy(observations))
        totals += rewards * running
        running &= ~(terminated | truncated)
    markets.close()
    return -100 * totals / QTY


def interval(samples):
    margin = stats.t.ppf(0.975, len(samples) - 1) * stats.sem(samples)
    return f"{samples.mean():.2f} ± {margin:.2f}"


def main(steps=400_000, episodes=1000):
    model, rng = train(steps), np.random.default_rng(0)
    policies = {
        "PPO": lambda seen: model.predict(seen, deterministic=True)[0],
        "TWAP": lambda seen: np.full(len(seen), Execution.TWAP),
        "Random": lambda seen: rng.integers(model.action_space.n, size=len(seen)),
    }
    costs = {name: shortfalls(policy, episodes) for name, policy in policies.items()}
    print(f"Cents a share on {episodes:,} unseen episodes, with 95% intervals. Lower is better.")
    print(f"{'Policy':8}{'Shortfall':>16}{'Less that of PPO':>20}")
    for name, cost in costs.items():
        paired = "" if name == "PPO" else interval(cost - costs["PPO"])
        print(f"{name:8}{interval(cost):>16}{paired:>20}")
    return model


if __name__ == "__main__":
    print("Training. In full, that takes a few minutes.", flush=True)
    main(*map(int, sys.argv[1:])).save(SAVED)
    print(f"To trade with it: walras.gym.as_bot(PPO.load({SAVED!r}), Execution(qty={QTY}))")
