"""An instrument's true value, which informed bots trade on."""

import math
from collections.abc import Mapping
from random import Random

from walras.protocol.numbers import Number, instant
from walras.protocol.scenario import ValueSpec
from walras.protocol.troupe import Stage


class Fundamental:
    """One instrument's value. Its path depends on the seed alone, not on who looks, or when."""

    def __init__(self, instrument: str, spec: ValueSpec, seed: int, start: float = 0.0) -> None:
        self._spec = spec
        self._value = spec.start
        self._anchor = spec.start
        self._walk = Random(f"{seed}/walk/{instrument}")
        self._jumps = Random(f"{seed}/jumps/{instrument}")
        moves = spec.volatility or spec.reversion
        self._start, self._steps = start, 1
        self._next_step = instant(start + spec.step) if moves else math.inf
        self._shock = spec.volatility * math.sqrt(_variance(spec.reversion, spec.step))
        self._next_jump = self._jump_after(start)
        self._level, self._points = spec.start, 0
        self._next_point = self._point_due()

    @property
    def next_change(self) -> float:
        return min(self._next_step, self._next_jump, self._next_point)

    def at(self, now: float) -> float:
        """The value at `now`, which must not lie before an instant already asked for."""
        while (due := self.next_change) <= now:
            if due == self._next_point:
                self._follow()
            elif due == self._next_step:
                self._step()
            else:
                self._value += self._jumps.choice((-1, 1)) * self._spec.jump_size
                self._next_jump = self._jump_after(self._next_jump)
        return self._value

    def shift(self, now: float, change: float) -> None:
        """News moves the value, and the level that it reverts to."""
        self._value = self.at(now) + change
        self._anchor += change

    def _step(self) -> None:
        spec = self._spec
        self._value -= (self._anchor - self._value) * math.expm1(-spec.reversion * spec.step)
        self._value += self._walk.gauss(0, self._shock)
        self._steps += 1
        self._next_step = instant(self._start + self._steps * spec.step)

    def _follow(self) -> None:
        """The path moves the level, and whatever noise and news have added to it stays."""
        _, level = self._spec.path[self._points]
        self._value = level + (self._value - self._level)
        self._anchor = level + (self._anchor - self._level)
        self._level, self._points = level, self._points + 1
        self._next_point = self._point_due()

    def _point_due(self) -> float:
        path = self._spec.path
        if self._points == len(path):
            return math.inf
        return instant(self._start + path[self._points][0])

    def _jump_after(self, now: float) -> float:
        rate = self._spec.jump_rate
        return now + self._jumps.expovariate(rate) if rate else math.inf


class TrueValues:
    """The values at which a live exchange marks positions: none, unless `mark` is "value".

    They start when its first market `opened`, so every process finds the same ones.
    """

    def __init__(self, stage: Stage, opened: float) -> None:
        self._specs = stage.values if stage.mark == "value" else {}
        self._paths = {
            name: Fundamental(name, spec, stage.seed, opened) for name, spec in self._specs.items()
        }

    def at(
        self, now: float, news: Mapping[str, Number], *, secrets: bool = True
    ) -> dict[str, float]:
        """`news` is how far announcements have moved each. `now` must not go back."""
        return {
            name: path.at(now) + float(news.get(name, 0))
            for name, path in self._paths.items()
            if secrets or not self._specs[name].is_secret
        }


def _variance(reversion: float, seconds: float) -> float:
    """Of an Ornstein-Uhlenbeck process with unit volatility: the pull damps each shock at once."""
    return -math.expm1(-2 * reversion * seconds) / (2 * reversion) if reversion else seconds
