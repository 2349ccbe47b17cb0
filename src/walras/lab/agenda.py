"""Virtual time: what is to happen, in order."""

from collections.abc import Callable
from heapq import heappush
from typing import Any


class SimulationError(Exception):
    """A run cannot go on. The text says who failed, and at what virtual time."""


class Agenda:
    """A heap of actions. Those of one instant run in the order in which they were put."""

    def __init__(self, now: float = 0.0) -> None:
        self.now = now
        self.step = 0
        """Rises whenever what anyone sees may have changed."""
        self.heap: list[tuple[float, int, Callable[[Any], object], Any]] = []
        self._turns = 0

    def put(self, when: float, action: Callable[[Any], object], argument: object) -> None:
        """Have `action(argument)` run at `when`, or at once if that has passed."""
        now = self.now
        self._turns = turn = self._turns + 1
        heappush(self.heap, (when if when > now else now, turn, action, argument))
