"""A trained policy as a `Bot`."""

from collections.abc import Callable
from typing import Any, ClassVar

import gymnasium
import numpy as np

from walras.clients.seat.bot import Bot
from walras.gym.course import Course, TaskSource, as_task
from walras.gym.markets.hand import Hand
from walras.gym.tasks.task import Task


class PolicyBot(Hand):
    """Plays an episode from `delay` seconds after its start, and then withdraws its orders.

    With `repeat` it begins another, unless the task has terminated. It keeps its position.
    """

    delay: float = 0.0
    repeat: bool = True

    _task: ClassVar[Task]
    _policy: ClassVar[Callable[[Any], Any]]

    def on_start(self) -> None:
        super().on_start()
        self._course = Course(self._task, self.book().settings, 1)
        self.after(self.delay, self._open)

    def on_stop(self) -> None:
        self.withdraw()

    def _open(self) -> None:
        self.begin()
        self._timer = self.every(self._task.interval, self._decide)
        self._decide(fresh=True)

    def _decide(self, fresh: bool = False) -> None:
        course = self._course
        self.look(course.seen[0])
        observation = course.observe(np.array([fresh]))[0]
        terminated, truncated = course.ends()
        if terminated[0] or (truncated[0] and not self.repeat):
            self._timer.cancel()
            self.withdraw()
            return
        if truncated[0]:
            observation = course.observe(np.array([True]))[0]
        self.carry_out(course.wishes([type(self)._policy(observation)])[0])


def bot_class(policy: Any, task: TaskSource | gymnasium.Env[Any, Any]) -> type[Bot]:
    """A class, for a scenario or `walras bots` to name.

    `policy` maps an observation to an action, or has `predict` as in Stable-Baselines3. `task` is
    the one that it was trained on, or its environment.
    """
    own: Any = getattr(getattr(task, "unwrapped", None), "task", task)
    if not (hasattr(policy, "predict") or callable(policy)):
        raise ValueError(f"A policy is a function, or has `predict`, and this is {policy!r}")

    def act(observation: Any) -> Any:
        if hasattr(policy, "predict"):
            return policy.predict(observation, deterministic=True)[0]
        return policy(observation)

    return type("Trained", (PolicyBot,), {"_task": as_task(own, {}), "_policy": staticmethod(act)})


def as_bot(policy: Any, task: TaskSource | gymnasium.Env[Any, Any], **parameters: Any) -> Bot:
    """An instance of `bot_class`, whose parameters are `market`, `delay` and `repeat`."""
    return bot_class(policy, task)(**parameters)
