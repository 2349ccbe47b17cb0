"""Many markets with a learner each, for Gymnasium's `make_vec`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from walras.gym.batch import Batch
from walras.gym.course import TaskSource
from walras.gym.sight import Flags, Floats
from walras.gym.single import Observation, check_no_rendering
from walras.lab.cores import cores


class MarketVectorEnv(VectorEnv[Observation, Any, NDArray[Any]]):
    """Row `i` after `reset(seed=s)` is a `MarketEnv` after `reset(seed=s + i)`.

    The step after an episode's last ignores that row's action, and begins its next episode.
    """

    metadata = {"render_modes": [], "autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int,
        task: TaskSource,
        threads: int | None = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        check_no_rendering(render_mode)
        if num_envs < 1 or (threads is not None and threads < 1):
            raise ValueError("`num_envs` and `threads` must be one or more")
        batch = self._batch = Batch(num_envs, threads or cores(), task, **options)
        self.num_envs, self.task, self.windows = num_envs, batch.task, batch.source.count
        self.single_observation_space = batch.course.observation_space
        self.single_action_space = batch.course.action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._rngs: dict[int, np.random.Generator] = {}
        self._ended: Flags | None = None

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        """The option `window` is one for all, or one for each."""
        if options and "reset_mask" in options:
            raise ValueError("Episodes begin by themselves here, so there is no `reset_mask`")
        if isinstance(seed, int):
            super().reset(seed=seed)
            seed = range(seed, seed + self.num_envs)
        seeds = self._for_each("seed", seed)
        wanted, windows = self._for_each("window", (options or {}).get("window")), {}
        for row, own in enumerate(seeds):
            if own is not None or row not in self._rngs:
                self._rngs[row], _ = seeding.np_random(own)
            windows[row] = self._batch.source.pick(self._rngs[row], {"window": wanted[row]})
        self._ended = None
        observations, _ = self._batch.step(None, windows)
        self._ended = np.zeros(self.num_envs, bool)
        return observations, self._info({}, self._ended)

    def step(self, actions: Any) -> tuple[Observation, Floats, Flags, Flags, dict[str, Any]]:
        if self._ended is None:
            raise ResetNeeded("No episode is running: call `reset`")
        pick, rows = self._batch.source.pick, np.flatnonzero(self._ended).tolist()
        observations, verdict = self._batch.step(
            actions, {row: pick(self._rngs[row]) for row in rows}
        )
        rewards, terminated, truncated, figures = verdict
        self._ended = terminated | truncated
        return observations, rewards, terminated, truncated, self._info(figures, self._ended)

    def close_extras(self, **options: Any) -> None:
        self._batch.markets.close()

    def _for_each(self, name: str, given: Any) -> list[Any]:
        each = list(given) if np.ndim(given) else [given] * self.num_envs
        if len(each) != self.num_envs:
            raise ValueError(f"Give one `{name}`, or {self.num_envs}, not {len(each)}")
        return each

    def _info(self, figures: dict[str, Floats], ended: Flags) -> dict[str, Any]:
        """As Gymnasium has it: `_key` says which rows have a `key`."""
        info: dict[str, Any] = {
            "window": self._batch.windows.copy(),
            "time": self._batch.now.copy(),
        }
        info |= {f"_{name}": np.ones(self.num_envs, bool) for name in info}
        for name, values in figures.items():
            info[name], info[f"_{name}"] = np.where(ended, values, 0.0), ended.copy()
        return info
