"""A bot's timers. They hold no closure, so a copy of a bot rings for the copy."""

import math
from collections.abc import Callable
from random import Random

from walras.clients.seat.contract import Seat
from walras.protocol import instant

_SHORTEST_INTERVAL = 0.001  # Of a market's beats, which fall on whole microseconds.
_NANOSECONDS_FIT = 2.0**21  # Up to this instant, a float tells nanoseconds apart with ease.


def later(now: float, delay: float) -> float:
    """`now + delay` without a float's noise, so that delays add up to a market's very instant.

    It is in whole nanoseconds, or microseconds where time is as large as a Unix time.
    """
    when = now + delay
    if not delay or when == math.inf:
        return when
    steps = 1e9 if when < _NANOSECONDS_FIT else 1e6
    return round(when * steps) / steps


class Timer:
    """A callback that has been scheduled."""

    active = True

    def cancel(self) -> None:
        self.active = False


class Once(Timer):
    def __init__(self, seat: Seat, seconds: float, callback: Callable[[], object]) -> None:
        self._callback = callback
        seat.call_at(later(seat.now, seconds), self._ring)

    def _ring(self) -> None:
        if self.active:
            self._callback()


class Evenly(Timer):
    """Counts beats from its start, as a market does. Those missed while busy are lost."""

    def __init__(self, seat: Seat, seconds: float, callback: Callable[[], object]) -> None:
        self._seat, self._seconds, self._callback = seat, seconds, callback
        self._start, self._beats = seat.now, 0
        self._set()

    def _set(self) -> None:
        start, seconds = self._start, self._seconds
        self._beats = max(self._beats, int((self._seat.now - start) / seconds)) + 1
        gap = self._beats * seconds
        when = instant(start + gap) if seconds >= _SHORTEST_INTERVAL else later(start, gap)
        self._seat.call_at(when, self._ring)

    def _ring(self) -> None:
        if self.active:
            self._set()
            self._callback()


class AtRandom(Timer):
    """A Poisson process."""

    def __init__(
        self, seat: Seat, seconds: float, callback: Callable[[], object], rng: Random
    ) -> None:
        self._seat, self._rate, self._callback, self._rng = seat, 1 / seconds, callback, rng
        self._set()

    def _set(self) -> None:
        self._seat.call_at(self._seat.now + self._rng.expovariate(self._rate), self._ring)

    def _ring(self) -> None:
        if self.active:
            self._set()
            self._callback()
