"""The true values of a simulation, with as much of their past as any bot has yet to see."""

from collections import deque

from walras.clients.seat.timers import later


class Values:
    def __init__(self) -> None:
        self.current: dict[str, float] = {}
        self._past: dict[str, deque[tuple[float, float]]] = {}

    def set(self, instrument: str, value: float, now: float, reach: float) -> None:
        """`reach` is the greatest latency of any bot."""
        self.current[instrument] = value
        past = self._past.setdefault(instrument, deque())
        past.append((now, value))
        while len(past) > 1 and later(past[1][0], reach) < now:
            past.popleft()

    def seen(self, instrument: str, now: float, latency: float) -> tuple[float, float] | None:
        """The time and the value of the newest change that is `latency` old."""
        for change in reversed(self._past.get(instrument, ())):
            if later(change[0], latency) <= now:
                return change
        return None
