"""What a study finds: rows that set the paper, the formula and the simulation side by side."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from random import Random
from statistics import fmean
from typing import Literal, NamedTuple

from msgspec import Struct

from walras.lab.compare.estimates import Estimate, estimate
from walras.lab.report import Chart

Verdict = Literal["agrees", "borderline", "differs from paper", "differs from formula", "measured"]

BORDERLINE = 2.0
"""One row in twenty misses its interval by chance, but hardly any by this many half-widths."""


class Trial(NamedTuple):
    """How to run an experiment."""

    seed: int = 0
    quick: bool = False

    def size(self, full: int, quick: int) -> int:
        return quick if self.quick else full

    def rng(self, purpose: str) -> Random:
        """A stream of its own, so that no experiment shifts another."""
        return Random(f"{self.seed}/reproduce/{purpose}")

    def seeds(self, purpose: str, full: int, quick: int) -> list[int]:
        rng = self.rng(purpose)
        return [rng.getrandbits(48) for _ in range(self.size(full, quick))]


class Printed(Struct, frozen=True, tag="printed"):
    """A number in a paper, which stands for any within `rounding` of it."""

    text: str
    value: float
    rounding: float


class Claim(Struct, frozen=True, tag="claim"):
    """What a paper says in words, and whether the simulation bears it out, if it can."""

    text: str
    holds: bool | None


def printed(text: str, rounding: float | None = None) -> Printed:
    """By default, the rounding is half of the last digit."""
    if rounding is None:
        rounding = 0.5 * 10.0 ** int(Decimal(text).as_tuple().exponent)
    return Printed(text, float(text), rounding)


class Row(Struct, frozen=True):
    """`resolution` is how far ticks and lots alone can move the simulated value."""

    label: str
    paper: Printed | Claim | None
    formula: float | None
    simulated: Estimate
    resolution: float
    verdict: Verdict


def row(
    label: str,
    simulated: Estimate | float,
    formula: float | None = None,
    paper: Printed | Claim | None = None,
    resolution: float = 0.0,
) -> Row:
    """A simulated value that is a plain number involves no chance, and so has no interval."""
    if not isinstance(simulated, Estimate):
        simulated = Estimate(float(simulated), None, None)
    from_formula = None if formula is None else _distance(simulated, formula, resolution)
    from_paper = None
    if isinstance(paper, Printed):
        from_paper = _distance(simulated, paper.value, resolution + paper.rounding)
    elif paper and paper.holds is not None:
        from_paper = 0.0 if paper.holds else math.inf
    return Row(label, paper, formula, simulated, resolution, _verdict(from_formula, from_paper))


def _distance(simulated: Estimate, target: float, slack: float) -> float:
    """From the target, in half-widths of the interval."""
    if simulated.mean is None:
        return math.inf
    gap = abs(simulated.mean - target) - slack
    if gap <= 0:
        return 0.0
    return gap / simulated.margin if simulated.margin else math.inf


def _verdict(from_formula: float | None, from_paper: float | None) -> Verdict:
    if from_formula is None and from_paper is None:
        return "measured"
    if (from_formula or 0) > BORDERLINE:
        return "differs from formula"
    if (from_paper or 0) > BORDERLINE:
        return "differs from paper"
    return "borderline" if max(from_formula or 0, from_paper or 0) > 1 else "agrees"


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
    """A paper's experiments. Those that are `timed` must have the machine to themselves."""

    title: str
    paper: str
    experiments: tuple[Experiment, ...]
    timed: bool = False
