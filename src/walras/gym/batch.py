"""Episodes that step together, each with one learner: the inside of both Gymnasium environments."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from walras.gym.course import WISH, Course, TaskSource, Verdict, as_task
from walras.gym.markets.kernels import Kernels
from walras.gym.markets.simulated import Simulations
from walras.gym.markets.sources import SOURCE_OPTIONS, Source, open_source
from walras.gym.sight import Flags, Floats
from walras.gym.tasks.task import Task
from walras.lab.engines.choice import why_python

LATENCY = 0.001

_SPARE = 2e-6  # Beyond a round trip, for the rounding of instants.


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of the source, and those of the task."""
    own = {name: value for name, value in options.items() if name in SOURCE_OPTIONS}
    return own, {name: value for name, value in options.items() if name not in own}


def check_latency(latency: float, task: Task) -> None:
    if not 0 <= latency < math.inf:
        raise ValueError(f"`latency` must be zero or more seconds, not {latency}")
    if task.interval < 2 * latency + _SPARE:
        raise ValueError(
            f"`interval`, {task.interval:g} s, must be longer than a round trip, {2 * latency:g} s,"
            " so that a learner sees what came of one action before it takes the next"
        )


def instants(
    source: Source,
    windows: NDArray[np.int64],
    steps: NDArray[np.int64],
    starts: Floats,
    now: Floats,
    interval: float,
    latency: float,
) -> Floats:
    """When learners look after so many steps. A burst of messages lasts at least a round trip."""
    if (marks := source.marks(windows, steps)) is None:
        return (starts + steps * interval).round(6)
    paced = np.maximum(marks + latency + 1e-6, now + 2 * latency + _SPARE).round(6)
    return np.where(steps == 0, starts, paced)


class Batch:
    """Raises `ValueError` for bad options."""

    def __init__(
        self,
        count: int,
        threads: int,
        task: TaskSource,
        latency: float = LATENCY,
        engine: str = "auto",
        **options: Any,
    ) -> None:
        of_source, of_task = split_options(options)
        self.task = task = as_task(task, of_task)
        check_latency(latency, task)
        self.source = source = open_source(task.steps, task.interval, **of_source)
        self.course, self._latency = Course(task, source.market, count), float(latency)
        why_python(engine, source.scenario.markets)
        self.markets: Kernels | Simulations = (
            Kernels(source, count, task.slots, self._latency, task.steps * task.interval, threads)
            if source.fits_kernel and engine != "python"
            else Simulations(source, self._latency, engine)
        )
        self.windows = np.zeros(count, np.int64)
        self.now, self._starts = np.zeros(count), np.zeros(count)

    def step(self, actions: object, windows: Mapping[int, int]) -> tuple[NDArray[Any], Verdict]:
        """The rows in `windows` begin an episode, and the others act."""
        course, fresh = self.course, np.zeros(len(self.now), bool)
        if len(windows) < len(fresh):
            wishes = course.wishes(actions)
        else:
            wishes = np.zeros((len(fresh), self.task.slots), WISH)
        for row, window in windows.items():
            self.markets.begin(row, window)
            fresh[row], self.windows[row] = True, window
            self._starts[row] = self.source.start(window, self._latency)
        then = self._next_look(fresh)
        self.markets.step(wishes, ~fresh, self.now, then, course.seen)
        self.now = then
        return course.observe(fresh), course.judge(self.markets.accounts)

    def _next_look(self, fresh: Flags) -> Floats:
        steps = np.where(fresh, 0, self.course.sight.step + 1)
        clock = self._starts, self.now, self.task.interval, self._latency
        return instants(self.source, self.windows, steps, *clock)
