"""One learner in one market, for Gymnasium."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from walras.gym.batch import Batch
from walras.gym.course import TaskSource
from walras.gym.markets.simulated import Simulations
from walras.lab import Simulation

Observation = NDArray[np.float32]


def check_no_rendering(render_mode: str | None) -> None:
    """A `TypeError`, since that makes Stable-Baselines3 try again without it."""
    if render_mode is not None:
        raise TypeError("A market has no `render_mode`: it draws nothing")


class MarketEnv(gymnasium.Env[Observation, Any]):
    """docs/learning.md has the options. `reset` takes one, `window`: a number below `windows`."""

    metadata = {"render_modes": []}

    def __init__(self, task: TaskSource, render_mode: str | None = None, **options: Any) -> None:
        check_no_rendering(render_mode)
        batch = self._batch = Batch(1, 1, task, **options)
        self.task, self.windows = batch.task, batch.source.count
        self.observation_space = batch.course.observation_space
        self.action_space = batch.course.action_space
        self._is_running = False

    @property
    def simulation(self) -> Simulation | None:
        """The episode's, with its ledger, unless the kernel runs it alone."""
        markets = self._batch.markets
        episode = markets.episodes.get(0) if isinstance(markets, Simulations) else None
        return episode.simulation if episode else None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        window, self._is_running = self._batch.source.pick(self.np_random, options), False
        observations, _ = self._batch.step(None, {0: window})
        self._is_running = True
        return observations[0], self._info()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if not self._is_running:
            raise ResetNeeded("No episode is running: call `reset`")
        observations, (rewards, terminated, truncated, figures) = self._batch.step([action], {})
        self._is_running = not figures
        info = self._info() | {name: float(each[0]) for name, each in figures.items()}
        return observations[0], float(rewards[0]), bool(terminated[0]), bool(truncated[0]), info

    def close(self) -> None:
        self._batch.markets.close()

    def _info(self) -> dict[str, Any]:
        return {"window": int(self._batch.windows[0]), "time": float(self._batch.now[0])}
