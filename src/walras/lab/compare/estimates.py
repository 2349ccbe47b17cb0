"""Means over seeds, with Student's intervals, and tests that allow for how many there are."""

import math
from collections.abc import Iterable, Mapping
from statistics import fmean, stdev
from typing import TypeVar

from msgspec import Struct
from scipy.special import stdtr, stdtrit

K = TypeVar("K")

CONFIDENCE = 0.95

_ROUNDING = 1e-9


class Estimate(Struct, frozen=True):
    """Without a run that gave the metric there is no mean, and without two no interval."""

    mean: float | None
    low: float | None
    high: float | None

    @property
    def margin(self) -> float | None:
        return None if self.high is None or self.low is None else (self.high - self.low) / 2

    @property
    def sign(self) -> int:
        """The side of zero on which the whole interval lies, or 0."""
        if self.low is None or self.high is None:
            return 0
        return (self.low > 0) - (self.high < 0)

    def within(self, least: float, most: float) -> "Estimate":
        """Cut to what the true value can be, which costs the interval none of its confidence."""
        ends = self.mean, self.low, self.high
        return Estimate(*(None if end is None else min(max(end, least), most) for end in ends))


def estimate(samples: Iterable[float], confidence: float = CONFIDENCE) -> Estimate:
    """Samples that are NaN are left out."""
    known = _known(samples)
    if len(known) < 2:
        return Estimate(known[0] if known else None, None, None)
    quantile = float(stdtrit(len(known) - 1, (1 + confidence) / 2))
    mean, margin = fmean(known), quantile * stdev(known) / math.sqrt(len(known))
    return Estimate(mean, mean - margin, mean + margin)


def p_value(differences: Iterable[float]) -> float | None:
    """Of the two-sided t-test. None where there is nothing to test."""
    known = _known(differences)
    if len(known) < 2 or max(map(abs, known)) < _ROUNDING:
        return None
    error = stdev(known) / math.sqrt(len(known))
    return 2 * float(stdtr(len(known) - 1, -abs(fmean(known)) / error)) if error else 0.0


def holm(p_values: Mapping[K, float]) -> dict[K, float]:
    """Holm's (1979) adjustment: the chance that any below a level is a fluke is at most that."""
    adjusted, floor = {}, 0.0
    for rank, key in enumerate(sorted(p_values, key=p_values.__getitem__)):
        floor = adjusted[key] = min(max(floor, (len(p_values) - rank) * p_values[key]), 1.0)
    return adjusted


def _known(samples: Iterable[float]) -> list[float]:
    return [sample for sample in samples if not math.isnan(sample)]
