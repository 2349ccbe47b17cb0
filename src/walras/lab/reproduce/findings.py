"""What a study is, and what it finds. The rows, and how each is judged, are in `rows`."""

from collections.abc import Callable, Iterable, Sequence
from random import Random
from statistics import fmean
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from msgspec import Struct
from scipy.stats import qmc

from walras.lab.compare.estimates import Estimate, estimate
from walras.lab.report import Chart
from walras.lab.reproduce.rows import Claim, Printed, Row, printed, row

__all__ = ["Claim", "Draws", "Finding", "Row", "Study", "Trial", "printed", "ratio", "row"]

E = TypeVar("E")

BLOCKS = 16


class Draws:
    """Points of the unit cube, in independent blocks that each cover it evenly (Sobol's).

    A block's mean is far steadier than that of random points. Intervals come from the blocks.
    In the first `tilted` dimensions the points crowd toward 0 and weigh less there. That tames a
    quantity which grows without bound, as an exponential size does.
    """

    def __init__(self, dimensions: int, per_block: int, rng: Random, tilted: int = 0) -> None:
        blocks = (qmc.Sobol(dimensions, seed=rng.getrandbits(48)) for _ in range(BLOCKS))
        cube = np.concatenate([block.random(per_block) for block in blocks])
        self._weights = (2 * cube[:, :tilted]).prod(axis=1)
        cube[:, :tilted] **= 2
        self.points: list[list[float]] = cube.clip(1e-12, 1 - 1e-12).tolist()
        self.per_block = per_block

    def __len__(self) -> int:
        return len(self.points)

    def mean(self, values: Iterable[float]) -> Estimate:
        """Of one value for each point."""
        return estimate(self._by_block(values))

    def lead(self, first: Iterable[float], second: Iterable[float]) -> Estimate:
        """The mean of the differences, point by point."""
        return self.mean(one - other for one, other in zip(first, second, strict=True))

    def ratio(self, tops: Iterable[float], bottoms: Iterable[float]) -> Estimate:
        return ratio(self._by_block(tops), self._by_block(bottoms))

    def _by_block(self, values: Iterable[float]) -> list[float]:
        table = (self._weights * np.fromiter(values, np.float64)).reshape(BLOCKS, self.per_block)
        means: list[float] = table.mean(axis=1).tolist()
        return means


class Trial(NamedTuple):
    """How to run an experiment. `economy` is the reader's own, if it is not the paper's."""

    seed: int = 0
    quick: bool = False
    economy: object = None

    @property
    def is_papers(self) -> bool:
        return self.economy is None

    def economy_or(self, papers: E) -> E:
        return papers if self.is_papers else cast(E, self.economy)

    def printed(self, text: str, rounding: float | None = None) -> Printed | None:
        """A paper's figure, which says nothing of another economy."""
        return printed(text, rounding) if self.is_papers else None

    def remark(self, text: str) -> str:
        """Words about the paper's own example."""
        return text if self.is_papers else ""

    def size(self, full: int, quick: int) -> int:
        return quick if self.quick else full

    def rng(self, purpose: str) -> Random:
        """A stream of its own, so that no experiment shifts another."""
        return Random(f"{self.seed}/reproduce/{purpose}")

    def seeds(self, purpose: str, full: int, quick: int) -> list[int]:
        rng = self.rng(purpose)
        return [rng.getrandbits(48) for _ in range(self.size(full, quick))]

    def draws(self, purpose: str, dimensions: int, full: int, quick: int, tilted: int = 0) -> Draws:
        """`full` and `quick` are the points in a block, and powers of two."""
        return Draws(dimensions, self.size(full, quick), self.rng(purpose), tilted)


def ratio(tops: Sequence[float], bottoms: Sequence[float]) -> Estimate:
    """The ratio of two means over the same independent runs, by the delta method."""
    scale = fmean(bottoms)
    if not scale:
        return Estimate(None, None, None)
    middle = fmean(tops) / scale
    pairs = zip(tops, bottoms, strict=True)
    return estimate(middle + (top - middle * bottom) / scale for top, bottom in pairs)


class Finding(Struct, frozen=True):
    """One result of a paper. `note` says what does not reproduce, and why."""

    title: str
    method: str
    rows: list[Row]
    charts: list[Chart]
    note: str = ""


Experiment = Callable[[Trial], list[Finding]]


class Study(NamedTuple):
    """A paper's experiments. Those that are also `timed` must have the machine to themselves.

    `economy` is the paper's: a dataclass whose fields a reader may set. `check` raises
    `ValueError` for one that the study cannot play.
    """

    title: str
    paper: str
    economy: Any
    check: Callable[[Any], object]
    experiments: tuple[Experiment, ...]
    timed: tuple[Experiment, ...] = ()
