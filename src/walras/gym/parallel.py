"""Several learners in one market, for PettingZoo."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from gymnasium import Space
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from pettingzoo import ParallelEnv

from walras.gym.batch import LATENCY, check_latency, instants, split_options
from walras.gym.course import Course, TaskSource, as_task
from walras.gym.markets.simulated import Episode
from walras.gym.markets.sources import open_source
from walras.gym.sight import ACCOUNT, Rows
from walras.gym.single import Observation, check_no_rendering
from walras.lab.engines.choice import why_python

Infos = dict[str, dict[str, Any]]

_USUAL = {"maker": "MarketMaking", "buyer": "Execution"}


class ParallelMarket(ParallelEnv[str, Observation, Any]):  # type: ignore[misc]
    """`tasks` are by account, and `latency` is for all or by account. A task's options go to all.

    Of orders that arrive at one instant, a draw from the seed says whose come first.
    """

    metadata = {"name": "walras_market_v0", "render_modes": []}

    def __init__(
        self,
        tasks: Mapping[str, TaskSource] | None = None,
        latency: float | Mapping[str, float] = LATENCY,
        engine: str = "auto",
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        check_no_rendering(render_mode)
        of_source, of_tasks = split_options(options)
        given = _USUAL if tasks is None else tasks
        self.tasks = {name: as_task(task, of_tasks) for name, task in given.items()}
        if len(intervals := {task.interval for task in self.tasks.values()}) != 1:
            raise ValueError("Give one or more `tasks`, all with the same `interval`")
        own = latency if isinstance(latency, Mapping) else dict.fromkeys(self.tasks, latency)
        for name in own.keys() - self.tasks.keys():
            raise ValueError(f"{name!r} has a latency and no task")
        self._latencies = {name: own.get(name, LATENCY) for name in self.tasks}
        for name, task in self.tasks.items():
            check_latency(self._latencies[name], task)
        (self._interval,), steps = intervals, max(task.steps for task in self.tasks.values())
        source = self._source = open_source(steps, self._interval, **of_source)
        why_python(engine, source.scenario.markets)
        self._courses = {name: Course(task, source.market, 1) for name, task in self.tasks.items()}
        self.possible_agents = list(self.tasks)
        self.agents: list[str] = []
        self.windows, self.render_mode, self._engine = source.count, None, engine
        self._rng, _ = seeding.np_random()

    def observation_space(self, agent: str) -> Space[Observation]:
        return self._courses[agent].observation_space

    def action_space(self, agent: str) -> Space[Any]:
        return self._courses[agent].action_space

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], Infos]:
        if seed is not None:
            self._rng, _ = seeding.np_random(seed)
        self._window, self._step = self._source.pick(self._rng, options), 0
        self._episode = Episode(self._source, self._window, self._engine, self._latencies)
        self.simulation, self.agents = self._episode.simulation, list(self.possible_agents)
        self._start = self._source.start(self._window, max(self._latencies.values()))
        self.simulation.run(self._start)
        return self._observe(fresh=True), {name: self._info() for name in self.agents}

    def step(
        self, actions: dict[str, Any]
    ) -> tuple[dict[str, Observation], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        if not self.agents:
            raise ResetNeeded("No episode is running: call `reset`")
        for name in set(self.agents) - actions.keys():
            raise ValueError(f"{name!r} is in the episode, and was given no action")
        wishes = [(name, self._courses[name].wishes([actions[name]])) for name in self.agents]
        for turn in self._rng.permutation(len(wishes)):
            name, own = wishes[turn]
            self._episode.hand(name).carry_out(own[0])
        self._step += 1
        window, step = np.array([[self._window], [self._step]])
        start, now = np.array([[self._start], [self.simulation.now]])
        slowest = max(self._latencies.values())
        then = instants(self._source, window, step, start, now, self._interval, slowest)
        self.simulation.run(float(then[0]))

        observations = self._observe(fresh=False)
        rewards, terminated, truncated, infos = {}, {}, {}, {}
        for name in observations:
            verdict = self._courses[name].judge(partial(self._account, name))
            rewards[name] = float(verdict.rewards[0])
            terminated[name], truncated[name] = verdict.terminated.item(), verdict.truncated.item()
            infos[name] = self._info() | {key: each.item() for key, each in verdict.figures.items()}
            if verdict.figures:
                self.agents = [other for other in self.agents if other != name]
                self._episode.hand(name).withdraw()
        return observations, rewards, terminated, truncated, infos

    def _observe(self, *, fresh: bool) -> dict[str, Observation]:
        for name in self.agents:
            self._episode.hand(name).look(self._courses[name].seen[0])
        return {name: self._courses[name].observe(np.array([fresh]))[0] for name in self.agents}

    def _account(self, name: str, rows: object) -> Rows:
        return np.array([self._episode.account(name)], ACCOUNT)

    def _info(self) -> dict[str, Any]:
        return {"window": self._window, "time": self.simulation.now}


parallel_env = ParallelMarket
