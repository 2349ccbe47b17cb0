"""Learners' way through their episodes: the same in every environment, and in a live bot."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete
from numpy.typing import NDArray

from walras.gym.sight import Flags, Floats, Rows, Sight, otherwise, seen_dtype
from walras.gym.tasks.execution import Execution
from walras.gym.tasks.making import MarketMaking
from walras.gym.tasks.task import BOUND, Task, configured
from walras.kernel.layout import MAX_LOTS
from walras.protocol import Settings
from walras.protocol.designs.flow import FlowSettings
from walras.protocol.numbers import largest_on
from walras.protocol.words import unknown

TaskSource = Task | type[Task] | str

WISH = np.dtype([("lots", "f8"), ("price", "f8"), ("pooled", "?")], align=True)
"""An order that its market can take, or no `lots`."""

_TASKS = {task.__name__: task for task in (Execution, MarketMaking)}


def as_task(task: TaskSource, options: dict[str, Any]) -> Task:
    """Raises `ValueError`."""
    if isinstance(task, str):
        if task not in _TASKS:
            raise ValueError(unknown("task", task, _TASKS))
        task = _TASKS[task]
    if not issubclass(task if isinstance(task, type) else type(task), Task):
        raise ValueError(f"A task is a subclass of `Task`, an instance or a name, not {task!r}")
    return configured(task, options)


class Verdict(NamedTuple):
    """`figures` are those of the episodes that have ended, and mean nothing in other rows."""

    rewards: Floats
    terminated: Flags
    truncated: Flags
    figures: dict[str, Floats]


class Course:
    """`count` learners with one task. A market fills in `seen`, and carries out the wishes."""

    def __init__(self, task: Task, market: Settings, count: int) -> None:
        self.task, self.seen = task, np.zeros(count, seen_dtype(task.slots))
        self._tick, self._lot = float(market.tick), float(market.lot)
        self._is_flow, self._has_pool = isinstance(market, FlowSettings), bool(market.follows)
        self._most_price = min(float(largest_on(market.tick) / market.tick), 2.0**53)
        self._least_price = -self._most_price if getattr(market, "negative_prices", False) else 1
        self._most_lots = min(float(largest_on(market.lot) / market.lot), MAX_LOTS)
        self._fresh = np.ones(count, bool)
        self.sight = self._before = Sight.of(self.seen, None, self._fresh, self._tick * self._lot)
        self.action_space = task.action_space()
        shape = np.shape(task.observe(self.sight))
        if len(shape) < 2 or shape[0] != count:
            raise ValueError(f"`observe` must give a row for each learner, not the shape {shape}")
        self.observation_space = Box(-BOUND, BOUND, shape[1:], np.float32)

    def observe(self, fresh: Flags) -> NDArray[np.float32]:
        """Take in `seen`. The `fresh` learners begin an episode with it."""
        self._before, self._fresh = self.sight, fresh
        self.sight = Sight.of(self.seen, self._before, fresh, self._before.worth)
        observations = otherwise(np.asarray(self.task.observe(self.sight)), 0.0)
        return observations.clip(-BOUND, BOUND).astype(np.float32, order="C")

    def wishes(self, actions: object) -> Rows:
        """Raises `ValueError` for an action outside the space."""
        lots, prices, pooled = self.task.act(self.sight, self._checked(np.asarray(actions)))
        lots, prices = np.asarray(lots, float), np.asarray(prices, float)
        wishes = np.zeros((len(self.seen), self.task.slots), WISH)
        if not lots.shape == prices.shape == wishes.shape:
            shapes = f"{wishes.shape}, not {lots.shape} and {prices.shape}"
            raise ValueError(f"`act` must give lots and prices of (learners, `slots`): {shapes}")
        sides = np.sign(lots)
        if not self._is_flow:
            toward = sides
            if self._has_pool:  # Its price may lie between two ticks.
                wishes["pooled"] = pooled
                toward = np.where(wishes["pooled"], -sides, sides)
            lots, prices = np.trunc(lots), toward * np.floor(toward * prices)
        limits = prices.clip(self._least_price, self._most_price)
        is_sound = sides * (prices - limits) >= 0  # Not NaN, nor cut to a worse price.
        wishes["lots"] = np.where(is_sound, lots.clip(-self._most_lots, self._most_lots), 0)
        wishes["price"] = np.where(is_sound, limits, 0)
        return wishes

    def ends(self) -> tuple[Flags, Flags]:
        """Who is terminated, and who truncated."""
        terminated = self.task.terminated(self.sight) & ~self._fresh
        return terminated, (self.sight.step >= self.task.steps) & ~terminated

    def judge(self, accounts: Callable[[NDArray[np.intp]], Rows]) -> Verdict:
        """After `observe`. `accounts` reads the ledger, for those whose episode has ended."""
        (terminated, truncated), after, figures = self.ends(), self.sight, {}
        if len(ended := np.flatnonzero(terminated | truncated)):
            after = after.settled(ended, accounts(ended))
            figures = {
                "score": self.task.score(after),
                "profit": after.profit * after.worth,
                "cash": after.cash * after.worth,
                "position": after.position * self._lot,
                "mark": after.mid * self._tick,
                "arrival": after.arrival * self._tick,
            }
        rewards = np.where(self._fresh, 0.0, self.task.reward(self._before, after))
        return Verdict(rewards, terminated, truncated, figures)

    def _checked(self, actions: NDArray[Any]) -> NDArray[Any]:
        space = self.action_space
        fits = actions.shape == (len(self.seen), *(space.shape or ()))
        if isinstance(space, Discrete | MultiDiscrete):
            end = space.start + (space.n if isinstance(space, Discrete) else space.nvec)
            fits = fits and actions.dtype.kind in "iu"
            fits = fits and bool(((space.start <= actions) & (actions < end)).all())
        elif isinstance(space, Box):
            fits = fits and actions.dtype.kind in "iuf" and not np.isnan(actions).any()
            actions = actions.clip(space.low, space.high) if fits else actions
        if not fits:
            raise ValueError(f"Each learner needs one action from {space}, and got {actions!r}")
        return actions
