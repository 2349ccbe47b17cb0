"""Where episodes come from: runs of a scenario, or windows of a recording."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from walras.clients.crowds import Replay
from walras.files.feeds import read_tape
from walras.files.packed import version_of
from walras.gym.markets.casting import Cast, cast
from walras.gym.markets.windows import Window, windows_of
from walras.gym.sight import Floats
from walras.lab import Simulation
from walras.lab.backtests.stage import market_of
from walras.lab.engines.choice import why_python
from walras.lab.scenarios import ScenarioSource, as_scenario
from walras.protocol import Scenario, Settings, ValueSpec
from walras.protocol.plugins import load_module
from walras.protocol.recorded import RecordedTape
from walras.protocol.words import unknown

log = logging.getLogger("walras.gym")

Split = str | tuple[float, float]
Recast = Callable[[Scenario], Cast]

_SPLITS = {"train": (0.0, 0.8), "test": (0.8, 1.0), "all": (0.0, 1.0)}
_SEEDS = 10**9
_LONGEST_WARMUP = 300.0


class Source(ABC):
    """Numbered windows. An episode's window and its actions decide all that happens in it."""

    scenario: Scenario
    market: Settings
    count: int

    @abstractmethod
    def begins(self, window: int) -> float:
        """The instant that the first observation shows."""

    @abstractmethod
    def simulation(self, window: int, engine: str) -> Simulation:
        """It has yet to run."""

    def marks(self, windows: NDArray[np.int64], steps: NDArray[np.int64]) -> Floats | None:
        """The instants that later observations show, if messages set the pace."""
        return None

    @property
    def fits_kernel(self) -> bool:
        """Whether nothing in it needs Python."""
        scenario = self.scenario
        if scenario.schedule or any(spec.autostart for spec in scenario.bots):
            return False
        return len(scenario.markets) == 1 and not why_python("auto", scenario.markets)

    def start(self, window: int, latency: float) -> float:
        """Of the first action: a whole microsecond, by which the learner has seen the beginning."""
        return round(self.begins(window) + latency + 1e-6, 6)

    def pick(self, rng: np.random.Generator, options: Mapping[str, Any] | None = None) -> int:
        window = (options or {}).get("window")
        if window is None:
            return int(rng.integers(self.count))
        if not isinstance(window, int | np.integer) or not 0 <= window < self.count:
            raise ValueError(f"A window is a whole number below {self.count}, not {window!r}")
        return int(window)


class Runs(Source):
    """A window is a run with a seed of its own, and each split has its own seeds."""

    def __init__(self, cast: Cast, shares: tuple[float, float], warmup: float) -> None:
        self.scenario, self.market, _ = self._cast = cast
        self._warmup = warmup
        self.first_seed, end = (round(share * _SEEDS) for share in shares)
        self.count = max(end - self.first_seed, 1)

    def begins(self, window: int) -> float:
        return self._warmup

    def simulation(self, window: int, engine: str) -> Simulation:
        return self._cast.simulation(self.first_seed + window, engine)


class Recording(Source):
    """A window begins with the recorded book as it then stood, whatever the design."""

    def __init__(
        self, tape: RecordedTape, recast: Recast, windows: list[Window], beats: Floats | None
    ) -> None:
        self.tape, self.windows, self.count = tape, windows, len(windows)
        self._recast, self._beats, self._book = recast, beats, market_of(tape)
        self._first_beats = np.array([window.beat for window in windows])
        self.scenario, self.market, _ = self._cast(windows[0])

    def begins(self, window: int) -> float:
        return self.windows[window].time

    def marks(self, windows: NDArray[np.int64], steps: NDArray[np.int64]) -> Floats | None:
        return None if self._beats is None else self._beats[self._first_beats[windows] + steps]

    def simulation(self, window: int, engine: str) -> Simulation:
        own = self.windows[window]
        rows = np.concatenate([own.opening, self.tape.rows[own.row : own.end]])
        crowd = Replay(tape=RecordedTape(rows, self.tape.tick, len(rows)), own_time=True)
        return self._cast(own).simulation(window, engine, own.time, feed=crowd)

    def _cast(self, window: Window) -> Cast:
        """Some designs open at a price, which they take from a value."""
        book = self._book
        value = ValueSpec(start=window.mid * float(book.tick))
        scenario, market, crowds = self._recast(Scenario([book], values={book.symbol: value}))
        if market.tick != book.tick or market.lot != book.lot:
            raise ValueError("A recording has its own tick and lot: give `tick` to `read_tape`")
        return Cast(replace(scenario, mark="last"), market, crowds)


def open_source(
    steps: int,
    interval: float,
    *,
    scenario: ScenarioSource | None = None,
    feed: RecordedTape | Path | str | None = None,
    design: str | None = None,
    market: str | None = None,
    settings: Mapping[str, Any] | None = None,
    split: Split = "train",
    warmup: float | None = None,
    messages: int | None = None,
) -> Source:
    """For episodes of `steps`, each of `interval` seconds or `messages`. Raises `ValueError`."""
    shares = _shares(split)
    recast = partial(cast, design=design, market=market, settings=settings or {})
    if warmup is not None and not 0 <= warmup < math.inf:
        raise ValueError(f"`warmup` must be zero or more seconds, not {warmup}")
    if messages is not None and (feed is None or not isinstance(messages, int) or messages < 1):
        raise ValueError("`messages` is a whole number above zero, and needs a `feed`")
    if feed is None:
        given = as_scenario("rmsc04" if scenario is None else scenario)
        for plugin in given.plugins:
            load_module(plugin)
        usual = min(given.duration / 10, _LONGEST_WARMUP)
        return Runs(recast(given), shares, usual if warmup is None else warmup)
    if scenario is not None:
        raise ValueError("Give a `scenario` or a `feed`, not both")
    tape = feed if isinstance(feed, RecordedTape) else _read(Path(feed), version_of(feed))
    return Recording(
        tape, recast, *windows_of(tape, shares, warmup or 0.0, steps, interval, messages)
    )


SOURCE_OPTIONS = frozenset(open_source.__kwdefaults__ or ())


def _shares(split: Split) -> tuple[float, float]:
    if isinstance(split, str):
        if split not in _SPLITS:
            raise ValueError(unknown("split", split, _SPLITS))
        return _SPLITS[split]
    if np.shape(split) != (2,) or not 0 <= split[0] < split[1] <= 1:
        raise ValueError(f"A split is a name, or two rising shares from 0 to 1, not {split!r}")
    return split[0], split[1]


@lru_cache(maxsize=2)
def _read(path: Path, version: object) -> RecordedTape:
    """So that the environments of one process share it."""
    tape = read_tape(path)
    for warning in tape.warnings:
        log.warning("%s", warning)
    return tape
