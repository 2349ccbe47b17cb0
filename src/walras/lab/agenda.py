"""Virtual time: what is to happen, in order."""

from collections.abc import Callable
from heapq import heappush
from itertools import count
from typing import Any


class SimulationError(Exception):
    """A run cannot go on. The text says who failed, and at what virtual time."""


class Agenda:
    """A heap of actions. Those of one instant run in the order in which they were put."""

    def __init__(self) -> None:
        self.now = 0.0
        self.heap: list[tuple[float, int, Callable[[Any], object], Any]] = []
        self._turns = count()

    def put(self, when: float, action: Callable[[Any], object], argument: object) -> None:
        """Have `action(argument)` run at `when`, or at once if that has passed."""
        now = self.now
        heappush(self.heap, (when if when > now else now, next(self._turns), action, argument))
